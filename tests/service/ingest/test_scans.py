"""Tests of sending scans by WebSocket and by POST: order, duplicates and refusals."""

import json
import math
import time

import pytest
from websockets.exceptions import ConnectionClosed

from tests.support.processes import eventually
from tests.support.scenes import configure, harbour, track
from tests.support.sockets import open_socket, receive, send_all, without_sensor

# Each case is a message, and the code and the field of the error that it should get.
BAD_SCANS = [
    ("", "invalid_scan", None),
    ("{", "invalid_scan", None),
    (b"\xff\xfe", "invalid_scan", None),
    ("[]", "invalid_scan", None),
    ('{"time": 9}', "invalid_scan", "detections"),
    ('{"time": 9, "detections": [[1, NaN]]}', "invalid_scan", "detections[0][1]"),
    ('{"time": 9, "detections": [[1, true]]}', "invalid_scan", "detections[0][1]"),
    ('{"time": 9, "detections": [[null, 1]]}', "invalid_scan", "detections[0][0]"),
    ('{"time": 9, "detections": [["1", 2]]}', "invalid_scan", "detections[0][0]"),
    ('{"time": 9, "detections": [[1, 2e9]]}', "invalid_scan", "detections[0][1]"),
    ('{"time": 9, "detections": [1, 2]}', "invalid_scan", "detections[0]"),
    ('{"time": false, "detections": []}', "invalid_scan", "time"),
    ('{"time": 1e999, "detections": []}', "invalid_scan", "time"),
    ('{"time": 9, "detections": [[1, 2, 3]]}', "invalid_scan", "detections[0]"),
    ('{"time": 9, "detections": [], "detection_time": []}', "invalid_scan", "detection_time"),
    ('{"time": 4, "detections": []}', "out_of_order", "time"),
    ('{"time": 5, "detections": []}', "out_of_order", "time"),
    (f'{{"time": {time.time() * 1000}, "detections": []}}', "time_in_future", "time"),
]


def test_pipelined_scans_are_answered_in_order_and_stored_exactly(
    server, client, sensor, filter_name
):
    config, scans = harbour(150, filter_name)
    client.create_sensor(sensor, config)
    with open_socket(server, f"{sensor}/scans", max_queue=None) as socket:
        ready = {"type": "ready", "frame": 0, "time": None, "max_bytes": 32_000_000}
        assert receive(socket) == ready
        for scan in scans:
            socket.send(json.dumps(scan))
        for number, scan in enumerate(scans, start=1):
            ack = {"type": "ack", "frame": number, "time": scan["time"], "duplicate": False}
            assert receive(socket) == ack
    with open_socket(server, f"{sensor}/scans") as socket:
        assert receive(socket) == ready | {"frame": 150, "time": scans[-1]["time"]}
    assert without_sensor(client.frames(sensor)) == track(config, scans)


def test_a_bad_scan_leaves_the_session_untouched_and_the_socket_open(server, client, http, sensor):
    client.create_sensor(sensor, configure())
    client.post_scan(sensor, {"time": 5, "detections": [[1, 2]]})
    before = client.snapshot(sensor)
    with open_socket(server, f"{sensor}/scans") as socket:
        receive(socket)
        for text, code, field in BAD_SCANS:
            socket.send(text)
            error = receive(socket)
            assert (error["type"], error["code"], error["field"]) == ("error", code, field)
            response = http.post(f"/sensors/{sensor}/scans", content=text)
            assert response.status_code == (409 if code == "out_of_order" else 422)
            assert response.json() == error
        assert client.snapshot(sensor) == before
        socket.send(b'{"time": 6, "detections": []}')
        assert receive(socket)["frame"] == 2


def test_good_bad_and_repeated_scans_in_one_burst_each_get_their_answer(server, client, sensor):
    client.create_sensor(sensor, configure())
    with open_socket(server, f"{sensor}/scans") as socket:
        receive(socket)
        for moment in [1, 2, 1, "x", 1.5, 3, 3]:
            socket.send(json.dumps({"time": moment, "detections": []}))
        replies = [receive(socket) for _ in range(7)]
    answers = [reply.get("code") or (reply["frame"], reply["duplicate"]) for reply in replies]
    first, second = [(1, False), (2, False), (1, True)], [(3, False), (3, True)]
    assert answers == [*first, "invalid_scan", "out_of_order", *second]


def test_backlogs_on_two_sockets_give_each_frame_once(server, client, sensor):
    """One socket's commit makes the other's speculative batch stale, which must be discarded."""
    config, scans = harbour(500)
    texts = [*map(json.dumps, scans[:200]), "{", *map(json.dumps, scans[200:])]
    client.create_sensor(sensor, config)
    path = f"{sensor}/scans"
    with (
        open_socket(server, path, max_queue=None) as one,
        open_socket(server, path, max_queue=None) as other,
    ):
        for text in texts:
            one.send(text)
            other.send(text)
        replies = [receive(each) for each in (one, other) for _ in range(1 + len(texts))]
    fresh = [each["frame"] for each in replies if each.get("duplicate") is False]
    assert sorted(fresh) == list(range(1, 501))
    assert [each["code"] for each in replies if "code" in each] == ["invalid_scan"] * 2
    assert without_sensor(client.frames(sensor)) == track(config, scans)


def test_a_duplicate_is_recognised_by_its_exact_time_in_any_notation(client, http, sensor):
    client.create_sensor(sensor, configure())
    moment, path = 1620114893.034, f"/sensors/{sensor}/scans"
    first = http.post(path, json={"time": moment, "detections": [[1, 2]]})
    later = http.post(path, json={"time": math.nextafter(moment, math.inf), "detections": [[1, 2]]})
    before = client.snapshot(sensor)
    again = http.post(path, json={"detections": [[1.0, 2.0]], "time": "2021-05-04T07:54:53.034Z"})
    assert (first.json()["frame"], later.json()["frame"]) == (1, 2)
    assert again.json() == first.json()
    assert [each.headers["tracker-duplicate"] for each in (first, again)] == ["false", "true"]
    assert client.snapshot(sensor) == before


def test_scans_are_applied_even_if_the_sender_disconnects_before_the_acks(server, client, sensor):
    config, scans = harbour(100)
    client.create_sensor(sensor, config)
    with open_socket(server, f"{sensor}/scans", max_queue=None) as socket:
        receive(socket)
        for scan in scans:
            socket.send(json.dumps(scan))
    eventually(lambda: client.sensor(sensor)["frame"] == 100)


@pytest.mark.parametrize("route", ["scans", "live"])
def test_a_socket_to_an_unknown_sensor_says_so_and_closes(server, sensor, route):
    with open_socket(server, f"{sensor}/{route}") as socket:
        assert receive(socket)["code"] == "unknown_sensor"
        with pytest.raises(ConnectionClosed) as closed:
            socket.recv()
    assert closed.value.rcvd.code == 4404


def test_a_session_warns_of_bearings_in_radians(client, sensor):
    config, scans = harbour(5)
    client.create_sensor(sensor, config)
    for scan in scans:
        scan["detections"] = [[distance, math.radians(b)] for distance, b in scan["detections"]]
    send_all(client, sensor, scans)
    assert [each["code"] for each in client.sensor(sensor)["warnings"]] == ["bearings_in_radians"]
