"""What each release stored opens whole, and carries on."""

import gzip
import json
import math

import httpx
import pytest

from tests.stored.write import FOLDER, FOREVER, LATER, STORED, history, places, scan
from tests.support.processes import PATIENCE, Server
from tests.support.scenes import ids, nearest
from tracker_client import Client
from tracker_service import Tracker
from tracker_service.tracking.filters import FILTERS

RELEASES = sorted(each.parent.name for each in FOLDER.glob("*/expected.json.gz"))


def expected(release, part):
    return json.loads(gzip.decompress((FOLDER / release / "expected.json.gz").read_bytes()))[part]


def holds(found, stored):
    """A later release may tell more."""
    if isinstance(stored, dict):
        return all(name in found and holds(found[name], each) for name, each in stored.items())
    if isinstance(stored, list):
        return len(found) == len(stored) and all(map(holds, found, stored))
    return found == stored


def assert_carries_on(frames, shown):
    assert [each["frame"] for each in frames] == [time + 1 for time in LATER]
    assert ids(frames[-1]) == shown
    for place in places(LATER[-1]):
        assert math.dist(nearest(frames[-1], place)["position"], place) < 10


def test_every_filter_has_a_snapshot():
    assert set(FILTERS) <= {each.stem for each in FOLDER.glob("*/*.snapshot")}


@pytest.mark.parametrize("release", RELEASES)
def test_its_snapshots_keep_their_settings_and_tracks(release):
    for name, stored in expected(release, "snapshots").items():
        tracker = Tracker.restore((FOLDER / release / f"{name}.snapshot").read_bytes())
        assert (tracker.time, tracker.active) == (STORED[-1], stored["active"]), name
        assert holds(tracker.config, stored["config"]), name
        frames = [tracker.update(**scan(time)).to_dict() for time in LATER]
        assert_carries_on(frames, stored["shown"])


@pytest.mark.parametrize("release", RELEASES)
def test_its_store_keeps_all_history(release, tmp_path):
    server = Server(tmp_path, *FOREVER)
    server.data.mkdir()
    dump = gzip.decompress((FOLDER / release / "store.aof.gz").read_bytes())
    (server.data / "appendonly.aof").write_bytes(dump)
    sensors = expected(release, "store")
    with server, Client(server.url) as client:
        assert [each["id"] for each in client.sensors()] == sorted(sensors)
        for sensor, stored in sensors.items():
            assert holds(history(client, sensor), stored), sensor
            # Uploading the stored snapshot again is no conflict, though its format is an older one.
            url = f"{server.url}/v1/sensors/{sensor}/snapshot"
            again = httpx.put(
                url, content=client.snapshot(sensor), timeout=PATIENCE, trust_env=False
            )
            assert again.status_code == 200, again.text
            assert client.post_scan(sensor, scan(STORED[-1])) == client.latest_frame(sensor)
            frames = [client.post_scan(sensor, scan(time)) for time in LATER]
            assert_carries_on(frames, ids(stored["frames"][-1]))
