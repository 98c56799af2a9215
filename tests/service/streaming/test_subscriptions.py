"""Tests of subscribing to a sensor's live frames."""

from contextlib import ExitStack

import pytest

from tests.support.scenes import configure, grid, harbour, track
from tests.support.sockets import (
    connect_with_small_buffer,
    open_socket,
    receive,
    send_all,
    without_sensor,
)


def test_a_subscriber_gets_the_latest_frame_and_then_every_one(server, client, sensor):
    config, scans = harbour(200)
    client.create_sensor(sensor, config)
    send_all(client, sensor, scans[:10])
    with ExitStack() as stack:
        subscribers = [
            stack.enter_context(open_socket(server, f"{sensor}/live")) for _ in range(10)
        ]
        firsts = [receive(subscriber) for subscriber in subscribers]
        send_all(client, sensor, scans[10:])
        expected = track(config, scans)[9:]
        for first, subscriber in zip(firsts, subscribers, strict=True):
            assert first["sensor"] == sensor
            assert without_sensor([first, *(receive(subscriber) for _ in range(190))]) == expected


def test_a_subscriber_resumes_and_may_have_the_scans(server, client, sensor):
    config, scans = harbour(100)
    client.create_sensor(sensor, config)
    send_all(client, sensor, scans)
    with open_socket(server, f"{sensor}/live?after=7&detections=true") as subscriber:
        frames = [receive(subscriber) for _ in range(93)]
    expected = [frame | scan for frame, scan in zip(track(config, scans), scans, strict=True)]
    assert without_sensor(frames) == expected[7:]


def test_a_stalled_subscriber_delays_nobody_and_in_latest_mode_skips_ahead(server, client, sensor):
    detections = grid(200, 200)
    client.create_sensor(sensor, configure())
    with open_socket(
        server, f"{sensor}/live?mode=latest", sock=connect_with_small_buffer(server), max_queue=1
    ) as subscriber:
        for time in range(120):
            client.post_scan(sensor, {"time": time, "detections": detections})
        seen = [receive(subscriber)["frame"]]
        while seen[-1] < 120:
            seen.append(receive(subscriber)["frame"])
    assert seen == sorted(set(seen))
    assert len(seen) < 100


@pytest.mark.parametrize("query", ["after=-1", "after=x", "after=5", "mode=fast", "detection=true"])
def test_the_error_for_a_bad_query_names_the_parameter(server, client, sensor, query):
    client.create_sensor(sensor, configure())
    with open_socket(server, f"{sensor}/live?{query}") as subscriber:
        error = receive(subscriber)
    assert (error["code"], error["field"]) == ("invalid_request", query.split("=")[0])


def test_deleting_a_sensor_ends_its_sockets(server, client, sensor):
    client.create_sensor(sensor, configure())
    client.post_scan(sensor, {"time": 1, "detections": []})
    with (
        open_socket(server, f"{sensor}/live") as subscriber,
        open_socket(server, f"{sensor}/scans") as sender,
    ):
        assert (receive(subscriber)["frame"], receive(sender)["frame"]) == (1, 1)
        client.delete_sensor(sensor)
        sender.send('{"time": 2, "detections": []}')
        assert receive(subscriber)["code"] == receive(sender)["code"] == "unknown_sensor"
