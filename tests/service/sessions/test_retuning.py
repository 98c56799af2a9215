"""Tests of changing the configuration of a running session."""

import threading

import pytest

from tests.support.scenes import SITE, harbour, ids
from tests.support.sockets import send_all, without_sensor
from tracker_client import Client, ServiceError
from tracker_service import Tracker


def test_a_retuned_session_keeps_its_tracks_and_its_history(client, http, sensor, filter_name):
    config, scans = harbour(30, filter_name)
    changes, tracker = {"sensor": {"clutter_rate": 30}, "site": SITE}, Tracker(config)
    created = client.create_sensor(sensor, config)
    send_all(client, sensor, scans[:20])
    expected = [tracker.update(**scan).to_dict() for scan in scans[:20]]
    tracker.retune(changes)
    described = client.retune(sensor, changes)
    assert (described["config"], described["session"], described["frame"]) == (
        tracker.config,
        created["session"],
        20,
    )
    with pytest.raises(ServiceError, match="cannot be carried"):
        client.retune(sensor, {"sensor": {"type": "position"}})
    assert client.create_sensor(sensor, config)["config"] == tracker.config
    send_all(client, sensor, scans[20:])
    expected += [tracker.update(**scan).to_dict() for scan in scans[20:]]
    assert without_sensor(client.frames(sensor)) == expected
    assert set(ids(expected[19])) & set(ids(expected[-1]))
    collection = http.get(f"/sensors/{sensor}/frames", params={"format": "geojson"}).json()
    assert len(collection["features"]) == sum(len(frame["tracks"]) for frame in expected)


def test_retuning_in_mid_feed_loses_no_scan_and_no_change(server, client, sensor):
    config, scans = harbour(400)
    client.create_sensor(sensor, config)
    with Client(server.url) as other:
        feeding = threading.Thread(target=send_all, args=(other, sensor, scans))
        feeding.start()
        for rate in range(21, 31):
            client.retune(sensor, {"sensor": {"clutter_rate": rate}})
        feeding.join()
    restored = Tracker.restore(client.snapshot(sensor))
    assert (restored.frame, restored.config) == (400, client.sensor(sensor)["config"])
    assert restored.config["sensor"]["clutter_rate"] == 30


@pytest.mark.parametrize(
    "changes", [{"sensor": {"noise_std": [2, 1]}}, {"max_silence": 5}], ids=["range", "lag"]
)
def test_a_repeat_is_a_duplicate_though_new_settings_would_refuse_it(client, http, sensor, changes):
    radar = {"type": "range-bearing", "noise_std": [10, 1], "region": [[0, 900], [0, 360]]}
    scan = {"time": 10, "detections": [[-20, 5]], "detection_times": [1]}
    client.create_sensor(sensor, {"sensor": radar})
    client.post_scan(sensor, scan)
    client.retune(sensor, changes)
    path = f"/sensors/{sensor}/scans"
    assert http.post(path, json=scan).headers["tracker-duplicate"] == "true"
    assert http.post(path, json=scan | {"time": 11}).status_code == 422
