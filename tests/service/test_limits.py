"""Tests of each limit, from just below and just above, on a server whose memory is capped."""

import json
import resource
import socket as sockets
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from types import SimpleNamespace

import httpx
import numpy as np
import psutil
import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus

from tests.support.processes import PATIENCE, Server, eventually
from tests.support.scenes import configure, grid
from tests.support.sockets import connect_with_small_buffer, open_socket, receive
from tracker_client import Client, ServiceError
from tracker_service import Tracker
from tracker_service.tracking.filters import FILTERS

MEMORY_CAP = 2 * 2**30
LOW_LIMITS = {
    "message-megabytes": 0.05,
    "snapshot-megabytes": 0.01,
    "detections": 500,
    "coordinate": 1e6,
    "components": 2000,
    "particles": 5000,
    "sensors": 5,
    "connections": 12,
    "queued-scans": 4,
    "page-size": 1000,
}


def memory_capped_server(folder, *options):
    """Yield a server whose memory is capped, with a client and an HTTP client for it."""
    with Server(folder, *options, OPENBLAS_NUM_THREADS=1) as server, Client(server.url) as client:
        if sys.platform == "linux":
            resource.prlimit(server.process.pid, resource.RLIMIT_DATA, (MEMORY_CAP, MEMORY_CAP))
        with httpx.Client(base_url=f"{server.url}/v1/", timeout=PATIENCE, trust_env=False) as http:
            yield SimpleNamespace(server=server, client=client, http=http)


@pytest.fixture(scope="module")
def strict_server(tmp_path_factory):
    yield from memory_capped_server(
        tmp_path_factory.mktemp("strict"), *(f"--max-{k}={v}" for k, v in LOW_LIMITS.items())
    )


@pytest.fixture(scope="module")
def default_server(tmp_path_factory):
    yield from memory_capped_server(tmp_path_factory.mktemp("default_server"))


@pytest.fixture
def strict(strict_server):
    """The server with low limits, holding only the sensor "a"."""
    strict_server.client.create_sensor("a", configure())
    yield strict_server
    for each in list(strict_server.client.sensors()):
        strict_server.client.delete_sensor(each["id"])


def assert_refused(reply, option, status=413):
    assert (reply.status_code, f"--max-{option} sets" in reply.json()["message"]) == (status, True)


def padded_scan(time, size):
    """Return an empty scan's JSON, padded with spaces to that many bytes."""
    return json.dumps({"time": time, "detections": []}).ljust(size)


def disconnect(connection):
    """Shut a TCP connection down, unless the server has already reset it."""
    with suppress(OSError):
        connection.shutdown(sockets.SHUT_RDWR)


def metric(http, name):
    text = http.get(http.base_url.join("/metrics")).text
    return float(text.partition(f"\ntracker_{name} ")[2].split()[0])


def test_the_message_size_is_limited(strict):
    assert strict.http.post("sensors/a/scans", content=padded_scan(1, 50_000)).is_success
    for content in (padded_scan(2, 50_001), iter([padded_scan(2, 50_001).encode()])):
        assert_refused(strict.http.post("sensors/a/scans", content=content), "message-megabytes")
    with open_socket(strict.server, "a/scans") as socket:
        assert receive(socket)["max_bytes"] == 50_000
        socket.send(padded_scan(3, 50_000))
        assert receive(socket)["frame"] == 2
        socket.send(padded_scan(4, 50_001))
        with pytest.raises(ConnectionClosed, match="1009"):
            socket.recv(PATIENCE)
    replies = []
    with strict.client.feed("a", on_reply=replies.append) as feed:
        for time, count in ((5, 1), (6, 9000), (7, 1)):
            feed.send({"time": time, "detections": [[1, 2]] * count})
    assert [each.get("frame") or each["code"] for each in replies] == [3, "limit_exceeded", 4]


def test_detections_and_coordinates_are_limited(strict):
    for option, below, above in [
        ("detections", {"detections": [[1, 2]] * 500}, {"detections": [[1, 2]] * 501}),
        ("coordinate", {"detections": [[1, -1e6]]}, {"detections": [[1, -1e6 - 1]]}),
        (
            "coordinate",
            {"platform": {"position": [1e6, 0]}},
            {"platform": {"position": [1e6 + 1, 0]}},
        ),
    ]:
        scan = {"time": strict.client.sensor("a")["frame"], "detections": []}
        assert_refused(strict.http.post("sensors/a/scans", json=scan | above), option)
        assert strict.http.post("sensors/a/scans", json=scan | below).is_success


@pytest.mark.parametrize(
    ("option", "field"),
    [("components", "max_components"), ("particles", "max_particles"), ("particles", "particles")],
)
def test_components_and_particles_are_limited_on_create_retune_and_restore(strict, option, field):
    assert (
        strict.client.create_sensor("b", configure("smc-phd"))["config"]["filter"]["max_particles"]
        == 5000
    )
    caps = {"type": "smc-phd", "max_components": 9, "max_particles": 1000}
    below, above = (configure(filter=caps | {field: LOW_LIMITS[option] + more}) for more in (0, 1))
    assert_refused(strict.http.put("sensors/c", json=above), option)
    assert_refused(strict.http.patch("sensors/b", json={"filter": above["filter"]}), option)
    assert_refused(strict.http.put("sensors/c/snapshot", content=Tracker(above).snapshot()), option)
    assert strict.http.put("sensors/c", json=below).status_code == 201


def test_sensors_pages_and_snapshots_are_limited(strict):
    snapshot = strict.client.snapshot("a")
    assert_refused(
        strict.http.put("sensors/b/snapshot", content=snapshot.ljust(10_001)), "snapshot-megabytes"
    )
    assert "damaged" in strict.http.put("sensors/b/snapshot", content=snapshot.ljust(10_000)).text
    for name in "bcde":
        strict.client.restore(name, snapshot)
    assert_refused(strict.http.put("sensors/f", json=configure()), "sensors")
    assert strict.http.put("sensors/a", json=configure()).status_code == 200
    for path in ("sensors", "sensors/a/frames", "sensors/a/tracks"):
        assert strict.http.get(f"{path}?limit=1000").is_success
        assert_refused(strict.http.get(f"{path}?limit=1001"), "page-size")
    assert strict.http.get("sensors/a/frames?limit=1001&format=csv").is_success


def test_connections_are_limited_but_health_probes_are_not(strict):
    eventually(lambda: metric(strict.http, "feeds") == 0)
    with ExitStack() as stack:
        for _ in range(12):
            receive(stack.enter_context(open_socket(strict.server, "a/scans")))
        with pytest.raises(InvalidStatus, match="503"):
            open_socket(strict.server, "a/live")
        assert_refused(strict.http.get("sensors"), "connections", 503)
        assert strict.http.get(f"{strict.server.url}/healthz").is_success
    eventually(lambda: strict.http.get("sensors").is_success)


def test_a_full_queue_refuses_a_post_and_applies_backpressure_to_a_socket(strict):
    def post(time):
        return strict.http.post("sensors/a/scans", json={"time": time, "detections": []})

    post(0)
    store = strict.server.store
    with (
        ThreadPoolExecutor() as pool,
        open_socket(strict.server, "a/scans", max_queue=None) as socket,
    ):
        receive(socket)
        store.suspend()
        try:
            posts = [pool.submit(post, 1) for _ in range(5)]
            (refused,) = eventually(lambda: [each for each in posts if each.done()])
        finally:
            store.resume()
        assert_refused(refused.result(), "queued-scans", 503)
        assert sum(each.result().is_success for each in posts) == 4

        sending = pool.submit(lambda: [socket.send(padded_scan(2 + t, 5000)) for t in range(1000)])
        longest_queue = 0
        for frame in range(3, 1003):
            assert receive(socket)["frame"] == frame
            longest_queue = max(
                longest_queue, frame % 50 == 0 and metric(strict.http, "queued_scans")
            )
        sending.result()
    assert longest_queue <= 8


def test_the_default_limits_take_200000_detections_and_refuse_bloated_json_unparsed(default_server):
    config = configure("gnn", sensor={"region": [[0, 1e6]] * 2, "clutter_rate": 2e5})
    default_server.client.create_sensor("wide", config)
    plots = np.random.default_rng(0).uniform(0, 1e6, (200_001, 2))
    with pytest.raises(ServiceError, match="at most 200,000"):
        default_server.client.post_scan("wide", {"time": 1, "detections": plots})
    scan = {"time": 1, "detections": plots[1:], "detection_times": np.ones(200_000)}
    assert default_server.client.post_scan("wide", scan)["frame"] == 1
    for filler in (b"[],", b"{},", b"0,"):
        text = b'{"time": 2, "detections": [%b0]}' % (filler * 10_000_000)
        assert_refused(default_server.http.post("sensors/wide/scans", content=text), "detections")
        assert "fewer than" in default_server.http.put("sensors/other", content=text).text
    default_server.client.delete_sensor("wide")


@pytest.mark.parametrize("name", [*FILTERS, "marine-radar"])
def test_50000_detections_on_one_spot_stay_within_the_cap(default_server, name):
    config = configure(name, "range-bearing") if name in FILTERS else {"preset": name}
    default_server.client.create_sensor(name, config)
    for time, spread in enumerate((0, 0, 1, 1)[: 4 if name == "pmb" else 2]):
        plots = np.random.default_rng(time).normal([1000, 45], [spread, spread / 10], (50_000, 2))
        assert (
            default_server.client.post_scan(name, {"time": time, "detections": plots})["frame"]
            == time + 1
        )
    default_server.client.delete_sensor(name)


def test_stalled_subscribers_cost_bounded_memory_and_do_not_delay_shutdown(tmp_path):
    detections = grid(200, 200)
    with Server(tmp_path) as server, Client(server.url) as client, ExitStack() as stack:
        client.create_sensor("a", configure())
        for _ in range(10):
            connection = connect_with_small_buffer(server)
            stack.enter_context(open_socket(server, "a/live", sock=connection, max_queue=1))
            stack.callback(disconnect, connection)
        memory = []
        for time in range(130):
            client.post_scan("a", {"time": time, "detections": detections})
            memory.append(psutil.Process(server.process.pid).memory_info().rss)
        # Between these two readings, the stalled subscribers fell another 80 MB behind.
        assert memory[-1] - memory[50] < 30e6

        with open_socket(server, "a/scans", max_queue=None) as socket:
            receive(socket)
            for time in range(130, 150):
                socket.send(json.dumps({"time": time, "detections": detections}))
            replies = [receive(socket)]
            assert server.stop() == 0
            while replies[-1]["type"] == "ack":
                replies.append(receive(socket))
        assert replies[-1]["message"] == "the server is stopping"
        assert "ERROR" not in server.log
        server.start()
        assert client.sensor("a")["frame"] == replies[-2]["frame"]
