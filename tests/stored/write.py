"""Writes this version's stored formats, which every later one must open.

At a release: python -m tests.stored.write. What earlier releases wrote is never changed.
"""

import gzip
import json
import tempfile
from importlib.metadata import version
from pathlib import Path

import numpy as np

from tests.support.processes import Server, eventually
from tests.support.scenes import SITE, configure, polar
from tests.support.sockets import send_all
from tests.support.stores import DURABLE, Node
from tracker_client import Client
from tracker_service import Tracker
from tracker_service.store.compression import COMPRESSION_THRESHOLD
from tracker_service.tracking.filters import FILTERS

FOLDER = Path(__file__).parent
FOREVER = "--history-days", 1e6
STORED, LATER = range(20), range(20, 23)
STARTS, VELOCITIES = np.array([[300, 400], [-900, 200]]), np.array([[4, 3], [6, -5]])
RADAR = {"noise_std": [5, 0.5], "region": [[0, 2000], [0, 360]]}
CONFIGS = {name: configure(name, "range-bearing") for name in FILTERS} | {
    "marine-radar": {"preset": "marine-radar", "sensor": RADAR, "site": SITE}
}
IN_THE_STORE = {name: CONFIGS[name] for name in ("gm-cphd", "marine-radar")} | {
    "compressed": configure("smc-phd", "range-bearing", filter={"particles": 1_500})
}


def places(time):
    return STARTS + time * VELOCITIES


def scan(time):
    """Two boats, a false alarm that wanders, and for a while a buoy."""
    plots = [polar(*place) for place in places(time)] + [[1500 + time * 37 % 400, time * 97 % 360]]
    return {"time": time, "detections": plots + [[700, 200]] * (time < 6)}


def history(client, sensor):
    """All that the routes tell of it."""
    return {
        "config": client.sensor(sensor)["config"],
        "frames": list(client.frames(sensor, detections=True)),
        "tracks": list(client.tracks(sensor)),
        "points": list(client.track_points(sensor, 1)),
        "cardinality": list(client.cardinality(sensor)),
    }


def write_snapshots(folder):
    described = {}
    for name, config in CONFIGS.items():
        tracker = Tracker(config)
        frames = [tracker.update(**scan(time)) for time in STORED]
        (folder / f"{name}.snapshot").write_bytes(tracker.snapshot())
        shown = [each.id for each in frames[-1].tracks]
        described[name] = {"config": tracker.config, "active": tracker.active, "shown": shown}
    return described


def write_store(folder):
    """As plain commands, which Redis and Valkey both load."""
    with (
        tempfile.TemporaryDirectory() as name,
        Node(Path(name), *DURABLE, "--aof-use-rdb-preamble", "no") as node,
        Server(Path(name), "--redis-url", node.url, *FOREVER) as server,
        Client(server.url) as client,
    ):
        for sensor, config in IN_THE_STORE.items():
            client.create_sensor(sensor, config)
            send_all(client, sensor, map(scan, STORED))
        assert len(client.snapshot("compressed")) >= COMPRESSION_THRESHOLD
        node.ask("BGREWRITEAOF")
        (dump,) = eventually(lambda: list(node.folder.glob("*/*.2.base.aof")))
        (folder / "store.aof.gz").write_bytes(gzip.compress(dump.read_bytes()))
        return {sensor: history(client, sensor) for sensor in IN_THE_STORE}


if __name__ == "__main__":
    release = FOLDER / version("tracker-service")
    release.mkdir()
    expected = {"snapshots": write_snapshots(release), "store": write_store(release)}
    (release / "expected.json.gz").write_bytes(gzip.compress(json.dumps(expected).encode()))
