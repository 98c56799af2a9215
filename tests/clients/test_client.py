"""Tests of the Python clients against a real server, over sound and faulty connections."""

import asyncio
import itertools
import pickle
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from http.client import HTTPConnection
from time import sleep

import httpx
import numpy as np
import pytest
from websockets.asyncio.server import serve

from tests.support.processes import eventually, free_port
from tests.support.relay import Relay
from tests.support.scenes import configure, harbour, track
from tests.support.sockets import open_socket, receive, send_all, without_sensor
from tracker_client import AsyncClient, Client, ServiceError, servers
from tracker_service import ConfigError, ScanError, SnapshotError, TrackerError


@contextmanager
def flaky_link(server, budgets):
    """Yield the URL of a relay to the server, and the list of the cuts that it has made.

    It cuts each WebSocket once the replies on it reach the next number of bytes in `budgets`.
    """
    with Relay(server.port, budgets) as relay:
        yield f"http://127.0.0.1:{relay.port}", relay.cuts


def test_the_asyncio_client_feeds_subscribes_and_reads_history(server, sensor):
    config, scans = harbour(50)
    expected = track(config, scans)

    async def watch(client):
        frames = client.subscribe(sensor, after=0)
        return [await anext(frames) for _ in scans]

    async def main():
        async with AsyncClient(server.url) as client:
            await client.create_sensor(sensor, config)
            watching = asyncio.create_task(watch(client))
            async with client.feed(sensor) as feed:
                for scan in scans:
                    await feed.send(scan)
            assert (feed.accepted, feed.duplicates, feed.refused) == (50, 0, 0)
            assert without_sensor(await watching) == expected
            since = datetime.fromtimestamp(1045, UTC)
            recent = [each async for each in client.frames(sensor, since=since)]
            assert without_sensor(recent) == expected[45:]
            assert without_sensor([await client.latest_frame(sensor)]) == expected[-1:]

    asyncio.run(main())


def test_a_feed_through_cut_connections_applies_and_answers_each_scan_once(server, client, sensor):
    config, scans = harbour(200)
    client.create_sensor(sensor, config)
    replies = []
    with (
        flaky_link(server, itertools.cycle([100, 900, 3000])) as (url, cuts),
        Client(url) as relayed,
    ):
        with relayed.feed(sensor, on_reply=replies.append) as feed:
            for scan in scans:
                feed.send(scan)
        assert len(cuts) > 5
    assert [reply["frame"] for reply in replies] == list(range(1, 201))
    assert feed.duplicates > 0
    assert without_sensor(client.frames(sensor)) == track(config, scans)


def test_a_request_whose_connection_is_cut_is_made_again(server, sensor):
    config, scans = harbour(2)
    with Relay(server.port) as relay, Client(f"http://127.0.0.1:{relay.port}") as relayed:
        relay.cut_after = b"filter"
        relayed.create_sensor(sensor, config)
        relay.cut_after = b"detections"
        frames = [relayed.post_scan(sensor, scan) for scan in scans]
        relay.cut_after = b"GET"
        assert (
            without_sensor(frames) == without_sensor(relayed.frames(sensor)) == track(config, scans)
        )
        relay.cut_after = b"DELETE"
        relayed.delete_sensor(sensor)
        assert len(relay.cuts) == 4
        with pytest.raises(ServiceError, match="no sensor"):
            relayed.delete_sensor(sensor)


def test_the_server_keeps_an_idle_connection_for_longer_than_the_client_would(server):
    with closing(HTTPConnection("127.0.0.1", int(server.port))) as connection:
        for pause in (httpx.Limits().keepalive_expiry + 0.5, 0):
            connection.request("GET", "/healthz")
            assert connection.getresponse().read() == b'{"status":"ok"}'
            sleep(pause)


def test_a_subscription_through_cut_connections_misses_and_repeats_nothing(server, client, sensor):
    config, scans = harbour(100)
    client.create_sensor(sensor, config)
    send_all(client, sensor, scans)
    with flaky_link(server, itertools.cycle([300, 40_000])) as (url, cuts), Client(url) as relayed:
        frames = list(itertools.islice(relayed.subscribe(sensor, after=0), 100))
        assert len(cuts) > 5
    assert without_sensor(frames) == track(config, scans)


def test_a_subscription_cannot_resume_in_a_recreated_session(server, client, sensor):
    client.create_sensor(sensor, configure())
    session = client.sensor(sensor)["session"]
    client.delete_sensor(sensor)
    client.create_sensor(sensor, configure())
    client.post_scan(sensor, {"time": 1, "detections": []})
    with open_socket(server, f"{sensor}/live?after=0&session={session}") as viewer:
        assert receive(viewer)["code"] == "conflict"


def test_a_slow_reader_in_latest_mode_is_not_given_the_backlog(client, sensor):
    client.create_sensor(sensor, configure())
    client.post_scan(sensor, {"time": 0, "detections": []})
    frames = client.subscribe(sensor, mode="latest")
    assert next(frames)["frame"] == 1
    for time in range(1, 100):
        client.post_scan(sensor, {"time": time, "detections": []})
    assert next(frames)["frame"] > 50
    client.delete_sensor(sensor)
    with pytest.raises(ServiceError, match="no sensor"):
        list(frames)


def test_reconnection_stops_when_patience_runs_out(server, client, sensor):
    client.create_sensor(sensor, configure())
    with flaky_link(server, itertools.repeat(10)) as (url, _), Client(url, patience=0.2) as relayed:
        with pytest.raises(ServiceError) as feeding, relayed.feed(sensor) as feed:
            feed.send({"time": 1, "detections": []})
        with pytest.raises(ServiceError) as watching:
            next(relayed.subscribe(sensor))
    assert feeding.value.code == watching.value.code == "unreachable"


def test_patience_begins_afresh_for_each_outage_of_a_quiet_sensor(server, client, sensor, caplog):
    client.create_sensor(sensor, configure())
    with (
        Relay(server.port) as relay,
        ThreadPoolExecutor() as pool,
        Client(f"http://127.0.0.1:{relay.port}", patience=0.3) as relayed,
    ):
        first = pool.submit(next, relayed.subscribe(sensor))
        for count in (1, 2):
            eventually(lambda: relay.sockets)
            relay.sockets.pop().shutdown(socket.SHUT_RDWR)
            eventually(lambda count=count: caplog.text.count("Carrying on") == count)
        client.post_scan(sensor, {"time": 1, "detections": []})
        assert first.result()["frame"] == 1


def test_a_server_that_sends_acks_but_no_pong_is_not_taken_for_failed(monkeypatch):
    """The mock stops reading, as if the ping were waiting behind scans on a slow link."""
    monkeypatch.setattr(servers, "SINGLE_SERVER_SILENCE_TIMEOUT", 1.5)

    async def answer(socket):
        await socket.send('{"type": "ready", "max_bytes": 9999}')
        await socket.recv()
        socket.transport.pause_reading()
        for _ in range(8):
            await asyncio.sleep(0.5)
            await socket.send('{"type": "ack", "duplicate": false}')
        socket.transport.resume_reading()
        await socket.wait_closed()

    def describe(socket, request):
        return None if request.path.endswith("scans") else socket.respond(200, "{}")

    async def main():
        async with serve(answer, "127.0.0.1", 0, process_request=describe) as mock:
            url = f"http://127.0.0.1:{mock.sockets[0].getsockname()[1]}"
            async with AsyncClient(url, patience=0) as client, client.feed("a") as feed:
                for time in range(8):
                    await feed.send({"time": time})
            assert feed.accepted == 8

    asyncio.run(main())


def test_refusals_are_counted_and_logged_and_the_feed_goes_on(client, sensor, caplog):
    client.create_sensor(sensor, configure())
    with client.feed(sensor) as feed:
        feed.send({"time": np.float32(1), "detections": np.ones((2, 3)).T})
        feed.send({"time": 2, "detections": [[1]]})
        feed.send({"time": datetime.now(UTC), "detections": []})
    assert (feed.accepted, feed.refused) == (2, 1)
    assert "detections[0]" in caplog.text
    with pytest.raises(RuntimeError, match="closed"):
        feed.send({"time": 4, "detections": []})


def test_a_blocking_feed_sends_in_the_background(client, sensor):
    client.create_sensor(sensor, configure())
    with client.feed(sensor) as feed:
        feed.send({"time": 1, "detections": []})
        eventually(lambda: feed.accepted == 1)


def test_an_exception_in_the_callers_block_or_callback_propagates(client, sensor):
    client.create_sensor(sensor, configure())
    with pytest.raises(KeyError), client.feed(sensor):
        raise KeyError
    with pytest.raises(RuntimeError, match="on_reply"), client.feed(sensor, on_reply=open) as feed:
        feed.send({"time": 1, "detections": []})


@pytest.mark.parametrize(
    ("name", "code"), [("nobody", "unknown_sensor"), ("..", "invalid_request")]
)
def test_errors_carry_the_servers_code(client, name, code):
    calls = client.sensor, lambda n: next(client.subscribe(n)), lambda n: client.feed(n).__enter__()
    for call in calls:
        with pytest.raises(ServiceError) as error:
            call(name)
        assert error.value.code == code


def test_a_server_that_is_not_there_fails_at_once():
    with Client(f"http://127.0.0.1:{free_port()}") as client, pytest.raises(ServiceError) as error:
        next(client.subscribe("a"))
    assert error.value.code == "unreachable"
    with pytest.raises(ServiceError, match="expected a URL"):
        Client("localhost:8000")


def test_failover_passes_a_server_that_is_listed_twice(server, client, sensor):
    client.create_sensor(sensor, configure())
    absent = f"http://127.0.0.1:{free_port()}"
    with flaky_link(server, itertools.repeat(10)) as (broken, _):
        urls = [broken, f"{broken}/", absent, absent, server.url]
        with Client(urls, patience=5) as relayed, relayed.feed(sensor) as feed:
            feed.send({"time": 1, "detections": []})
    assert client.sensor(sensor)["frame"] == 1


@pytest.mark.parametrize(
    "error",
    [
        ServiceError("invalid_scan", "time: is required", "time"),
        *(
            kind("is wrong", "time")
            for kind in (TrackerError, ConfigError, ScanError, SnapshotError)
        ),
    ],
)
def test_every_public_error_survives_pickling(error):
    copy = pickle.loads(pickle.dumps(error))
    assert (type(copy), str(copy)) == (type(error), str(error))
    assert (copy.code, copy.field) == (error.code, error.field)


def test_both_clients_have_the_same_methods():
    public = [{name for name in dir(kind) if name[0] != "_"} for kind in (Client, AsyncClient)]
    assert public[0] == public[1]
