"""Tests of recovery from crashes and outages, with real server and store processes."""

import json
import os
from contextlib import ExitStack
from pathlib import Path
from signal import SIGHUP, SIGINT, SIGKILL, SIGTERM

import httpx
import psutil
import pytest
import redis
from websockets.exceptions import ConnectionClosed

from tests.support.json_lines import write_lines
from tests.support.processes import (
    PATIENCE,
    Server,
    background,
    command,
    eventually,
    free_port,
    has_exited,
)
from tests.support.scenes import harbour, long_except, track
from tests.support.sockets import open_socket, receive, send_all, without_sensor
from tests.support.stores import DURABLE, served_from_valkey, valkey
from tracker_client import Client, ServiceError
from tracker_service.tracking.filters import FILTERS
from tracker_service.tracking.migrations import VERSION


@pytest.mark.parametrize("filter_name", long_except(FILTERS, "gm-cphd"))
def test_a_feed_finishes_by_itself_through_kill_9_of_server_and_store(tmp_path, filter_name):
    config, scans = harbour(240, filter_name)
    source, expected = write_lines(tmp_path / "scans", scans), track(config, scans)
    # A restart takes seconds, so only one filter is put through a second crash.
    starts = (0, 80) if filter_name == "gm-cphd" else (0,)

    with Server(tmp_path) as server, Client(server.url) as client:
        client.create_sensor("a", config)
        # The scans go through a pipe, so that the feed is unfinished at each crash on any machine.
        os.mkfifo(tmp_path / "pipe")
        feeding = "feed", "a", tmp_path / "pipe", "--url", server.url
        watching = "watch", "a", "--url", server.url, "--format", "jsonl", "--after", 0
        with (
            background(*feeding, output=tmp_path / "feed") as feed,
            background(*watching, "--count", 240, output=tmp_path / "watch") as watch,
        ):
            client.post_scan("a", scans[0])
            eventually(lambda: (tmp_path / "watch").stat().st_size)
            lines = source.read_text().splitlines(keepends=True)
            with (tmp_path / "pipe").open("w") as pipe:
                for start in starts:
                    pipe.writelines(lines[start : start + 80])
                    eventually(lambda start=start: client.sensor("a")["frame"] > start + 1)
                    committed = client.sensor("a")["frame"]
                    server.crash()
                    server.start()
                    assert client.sensor("a")["frame"] >= committed
                pipe.writelines(lines[start + 80 :])
            assert feed.wait(PATIENCE) == watch.wait(PATIENCE) == 0

        assert (tmp_path / "feed").read_text().count("Waiting for") == len(starts)
        assert without_sensor(client.frames("a")) == expected
    lines = (tmp_path / "watch").read_text().splitlines()
    assert without_sensor(json.loads(line) for line in lines if line.startswith("{")) == expected


def test_every_acknowledged_scan_outlives_a_crash(tmp_path):
    config, scans = harbour(200)
    with Server(tmp_path) as server, Client(server.url) as client:
        client.create_sensor("a", config)
        with open_socket(server, "a/scans", max_queue=None) as socket:
            receive(socket)
            for scan in scans:
                socket.send(json.dumps(scan))
            acknowledged = [receive(socket)["frame"] for _ in range(70)][-1]
            server.crash()
        server.start()
        stored = without_sensor(client.frames("a"))
    assert len(stored) >= acknowledged == 70
    assert stored == track(config, scans)[: len(stored)]


def test_a_full_store_refuses_a_scan_and_lets_none_overtake_it(tmp_path):
    config, scans = harbour(30)
    with served_from_valkey(tmp_path) as (server, client, store):
        assert "appendonly no, not yes" in server.log
        client.create_sensor("a", config)
        send_all(client, "a", scans[:10])
        store.config_set("maxmemory", 1)
        ready = httpx.get(f"{server.url}/readyz", trust_env=False)
        assert (ready.status_code, ready.json()["message"]) == (503, "the store is full")
        assert len(list(client.frames("a"))) == 10
        with open_socket(server, "a/scans") as socket:
            receive(socket)
            socket.send(json.dumps(scans[10]))
            assert receive(socket)["code"] == "store_unavailable"
            with pytest.raises(ConnectionClosed) as closed:
                socket.recv()
        assert closed.value.rcvd.code == 1013
        store.config_set("maxmemory", 0)
        send_all(client, "a", scans[10:])
        assert without_sensor(client.frames("a")) == track(config, scans)


def test_service_resumes_when_its_redis_comes_back(tmp_path):
    config, scans = harbour(20)
    port = free_port()
    server = Server(tmp_path, "--redis-url", f"redis://127.0.0.1:{port}")
    with ExitStack() as stack:
        with valkey(tmp_path, *DURABLE, port=port):
            stack.enter_context(server)
            client = stack.enter_context(Client(server.url))
            client.create_sensor("a", config)
            send_all(client, "a", scans[:10])
            frames = client.subscribe("a")
            feed = stack.enter_context(client.feed("a"))
            assert next(frames)["frame"] == 10

        assert httpx.get(f"{server.url}/readyz", trust_env=False).status_code == 503
        assert httpx.get(f"{server.url}/healthz", trust_env=False).status_code == 200
        with pytest.raises(ServiceError, match="store is unavailable"):
            client.sensor("a")
        for scan in scans[10:]:
            feed.send(scan)
        with valkey(tmp_path, *DURABLE, port=port):
            feed.flush()
            assert without_sensor(next(frames) for _ in range(10)) == track(config, scans)[10:]


def test_a_newer_layout_and_an_absent_store_are_refused_clearly(tmp_path):
    with valkey(tmp_path) as url, redis.Redis.from_url(url) as store:
        store.set("tracker:layout", 2)
        newer = command("serve", "--port", 0, "--redis-url", url)
    absent = command("serve", "--port", 0, "--redis-url", url.replace("//", "//:secret@"))
    assert (newer.returncode, absent.returncode) == (1, 1)
    assert "layout version 2" in newer.stderr
    assert "store is unavailable" in absent.stderr
    assert "secret" not in absent.stderr


def test_an_unusable_session_stops_the_feed_and_is_left_untouched(tmp_path):
    config, scans = harbour(3)
    with served_from_valkey(tmp_path) as (_, client, store):
        client.create_sensor("a", config)
        newer = client.snapshot("a").replace(bytes([10, VERSION]), bytes([10, VERSION + 1]), 1)
        store.hset("tracker:{a}:session", "snapshot", newer)
        with pytest.raises(ServiceError, match=f"format version {VERSION + 1}") as error:
            send_all(client, "a", scans)
        assert (error.value.code, client.snapshot("a")) == ("unusable_session", newer)
        assert client.sensor("a")["warnings"][0]["code"] == "unusable_session"

        for name, field in (("b", "snapshot"), ("c", "config"), ("d", None)):
            client.create_sensor(name, config)
            if field:
                store.hset(f"tracker:{{{name}}}:session", field, "rubbish")
        with pytest.raises(ServiceError, match="cannot be continued"):
            send_all(client, "b", scans)
        client.create_sensor("e", config)
        store.set("tracker:{e}:times", "rubbish")
        with pytest.raises(ServiceError, match="damaged"):
            send_all(client, "e", scans)
        send_all(client, "d", scans)
        assert [(each["id"], each["frame"]) for each in client.sensors()] == [
            ("a", 0),
            ("b", 0),
            ("d", 3),
        ]


def test_the_embedded_store_is_private_and_durable_and_locks_its_folder(tmp_path):
    with Server(tmp_path / ("long " * 30)) as server:
        assert server.url.startswith("http://127.0.0.1:")
        assert server.store.net_connections("inet") == []
        (path,) = {each.laddr for each in server.store.net_connections("unix")} - {""}
        assert Path(path).parent.stat().st_mode & 0o777 == 0o700
        with redis.Redis(unix_socket_path=path) as store:
            assert store.config_get("appendfsync") == {"appendfsync": "always"}
            assert store.info()["aof_enabled"]

        second = command("serve", "--port", 0, "--data-dir", server.data)
        assert (second.returncode, "in use by another server" in second.stderr) == (1, True)
        third = command("serve", "--port", server.port, "--data-dir", tmp_path / "other")
        assert (third.returncode, "cannot listen" in third.stderr) == (1, True)


@pytest.mark.parametrize("signal", long_except([SIGINT, SIGTERM, SIGHUP, SIGKILL], SIGINT, SIGKILL))
def test_the_embedded_store_ends_with_the_server(tmp_path, signal):
    with Server(tmp_path) as server, Client(server.url) as client:
        client.create_sensor("a", harbour(0)[0])
        with open_socket(server, "a/live"), open_socket(server, "a/scans"):
            children = psutil.Process(server.process.pid).children()
            (path,) = {each.laddr for each in server.store.net_connections("unix")} - {""}
            server.process.send_signal(signal)
            assert server.process.wait(PATIENCE) == (-SIGKILL if signal == SIGKILL else 0)
        eventually(lambda: all(map(has_exited, children)) and not Path(path).parent.exists())


def test_the_embedded_store_is_started_again_if_it_dies(tmp_path):
    config, scans = harbour(20)
    with Server(tmp_path) as server, Client(server.url) as client:
        client.create_sensor("a", config)
        with client.feed("a") as feed:
            for number, scan in enumerate(scans):
                feed.send(scan)
                if number == 10:
                    feed.flush()
                    server.store.kill()
        assert without_sensor(client.frames("a")) == track(config, scans)
