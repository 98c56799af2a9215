"""Tests that a large snapshot is compressed in the store, and nowhere else."""

import numpy as np
import pytest
import zstandard

from tests.support.processes import Server
from tests.support.scenes import configure, track, tracker_after
from tests.support.sockets import send_all, without_sensor
from tests.support.stores import served_from_valkey
from tracker_client import Client, ServiceError
from tracker_service.errors import SnapshotError
from tracker_service.store.compression import COMPRESSION_THRESHOLD, compress, decompress

REGION = [[0, 50_000], [0, 50_000]]
CONFIG = configure(sensor={"region": REGION, "clutter_rate": 1_000})
DETECTIONS = np.random.default_rng(0).uniform(0, 50_000, (4, 1_000, 2))
SCANS = [{"time": time, "detections": points.tolist()} for time, points in enumerate(DETECTIONS)]


def test_a_large_snapshot_is_stored_compressed_served_plain_and_resumed_elsewhere(tmp_path):
    with served_from_valkey(tmp_path) as (_, client, store):
        client.create_sensor("a", CONFIG)
        send_all(client, "a", SCANS[:2])
        plain, stored = (
            tracker_after(CONFIG, DETECTIONS[:2]).snapshot(),
            store.hget("tracker:{a}:session", "snapshot"),
        )
        assert client.snapshot("a") == plain == zstandard.decompress(stored)
        assert len(stored) < len(plain) / 2

        url = f"redis://127.0.0.1:{store.get_connection_kwargs()['port']}"
        with Server(tmp_path / "other", "--redis-url", url) as other, Client(other.url) as second:
            send_all(second, "a", SCANS[2:])
            assert without_sensor(second.frames("a")) == track(CONFIG, SCANS)
            assert second.snapshot("a") == tracker_after(CONFIG, DETECTIONS).snapshot()

        client.create_sensor("b", CONFIG)
        store.hset("tracker:{b}:session", "snapshot", stored[:-9])
        with pytest.raises(ServiceError, match="damaged: it is cut short"):
            send_all(client, "b", SCANS)
        assert client.snapshot("b") == stored[:-9]


def test_only_a_large_snapshot_is_compressed():
    assert compress(bytes(COMPRESSION_THRESHOLD - 1)) == bytes(COMPRESSION_THRESHOLD - 1)
    assert len(compress(bytes(COMPRESSION_THRESHOLD))) < 100


def test_a_compressed_snapshot_that_is_damaged_anywhere_is_refused():
    tracker, random = tracker_after(CONFIG, DETECTIONS[:1]), np.random.default_rng(1)
    stored = compress(tracker.snapshot())
    for place in [*range(16), *random.integers(len(stored), size=100)]:
        with pytest.raises(SnapshotError):
            tracker.restore(decompress(stored[:place]))
        damaged = bytearray(stored)
        damaged[place] ^= 0xFF
        with pytest.raises(SnapshotError):
            tracker.restore(decompress(bytes(damaged)))
