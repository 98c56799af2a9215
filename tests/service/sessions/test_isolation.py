"""Tests that one sensor's work delays no other. They compare the order of events, not times."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import psutil
import pytest

from tests.support.processes import Server, eventually, has_exited
from tests.support.scenes import configure
from tests.support.sockets import open_socket, receive
from tests.support.stores import served_from_valkey
from tracker_client import Client
from tracker_service import Tracker
from tracker_service.tracking.jit.cache import CACHE_FOLDER
from tracker_service.tracking.warmup import PARTS, warm_up


def compiler_of(server, part="whole"):
    """Wait for the child process that compiles that part of the kernels, and return it."""
    children = psutil.Process(server.process.pid).children

    def found():
        with suppress(psutil.NoSuchProcess):
            return next((each for each in children() if part in each.cmdline()), None)

    return eventually(found)


def cache_without(pattern, folder):
    """Return a copy of the kernel cache that lacks the files which match the pattern."""
    warm_up(Tracker(configure("gm-cphd")).config)
    copy = folder / "cache" / CACHE_FOLDER.name
    shutil.copytree(CACHE_FOLDER, copy, ignore=shutil.ignore_patterns(pattern, "*.tmp.*"))
    return copy.parent


@pytest.mark.needs_jit
def test_a_sensor_is_served_while_anothers_kernels_compile(tmp_path):
    cache = cache_without("aco_gmphd*", tmp_path)
    with Server(tmp_path, NUMBA_CACHE_DIR=cache) as server, Client(server.url) as client:
        client.create_sensor("cold", configure("aco-gmphd"))
        compiler = compiler_of(server)
        compiler.suspend()
        try:
            assert "Compiling" in server.log
            client.create_sensor("warm", configure("gm-cphd"))
            assert client.post_scan("warm", {"time": 1, "detections": [[1, 2]]})["frame"] == 1
            assert [each["compiling"] for each in client.sensors()] == [True, False]
        finally:
            compiler.resume()
        assert client.post_scan("cold", {"time": 1, "detections": [[1, 2]]})["frame"] == 1
        assert has_exited(compiler)
        assert not client.sensor("cold")["compiling"]


@pytest.mark.needs_jit
def test_the_server_logs_a_dead_compiler_and_compiles_the_kernels_itself(tmp_path):
    cache = cache_without("frame._summarise*", tmp_path)
    with Server(tmp_path, NUMBA_CACHE_DIR=cache) as server, Client(server.url) as client:
        client.create_sensor("cold", configure())
        compiler_of(server).kill()
        assert client.post_scan("cold", {"time": 1, "detections": [[1, 2]]})["frame"] == 1
        assert "ended with status -9" in server.log


@pytest.mark.needs_jit
def test_shutdown_ends_the_compilers_and_is_not_held_up_by_waiting_scans(tmp_path):
    with (
        Server(tmp_path, NUMBA_CACHE_DIR=tmp_path / "cache") as server,
        Client(server.url) as client,
    ):
        client.create_sensor("cold", configure())
        with open_socket(server, "cold/scans") as socket:
            receive(socket)
            socket.send('{"time": 1, "detections": []}')
            compilers = [compiler_of(server, part) for part in PARTS]
            assert server.stop() == 0
    assert all(map(has_exited, compilers))
    assert "ERROR" not in server.log


def test_a_small_sensor_is_served_during_a_large_ones_step(tmp_path):
    region = [[0, 200_000], [0, 200_000]]
    detections = np.random.default_rng(0).uniform(0, 200_000, (104_000, 2))
    scans = [{"time": time, "detections": detections + 500 * time} for time in range(2)]
    # This store does not fsync, so a slow disk cannot lower the number of small scans served.
    with (
        served_from_valkey(tmp_path) as (server, client, _),
        Client(server.url) as other,
        ThreadPoolExecutor() as pool,
    ):
        client.create_sensor("small", configure())
        client.post_scan("small", {"time": 0, "detections": []})
        client.create_sensor("large", configure(sensor={"region": region, "clutter_rate": 1e5}))
        large, served = pool.submit(lambda: [other.post_scan("large", each) for each in scans]), 0
        while not large.done():
            served += 1
            client.post_scan("small", {"time": served, "detections": []})
    assert large.result()[-1]["frame"] == 2
    assert served > 50
