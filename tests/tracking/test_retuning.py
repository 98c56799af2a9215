"""Changing a running tracker's settings."""

import math

import pytest

from tests.support.scenes import assert_valid_frames, configure, gaussian_birth, harbour, ids, track
from tracker_service import ConfigError, Tracker

OWN_CHANGES = {
    "gm-cphd": {"max_targets": 7, "transform": "unscented"},
    "aco-gmphd": {"promotion_weight": 0.9},
    "gm-phd": {"spawning": [{"weight": 0.01, "position_std": 5, "velocity_std": 5}]},
    "pmb": {"fading": 0.2},
    "gnn": {"confirm_hits": 6, "confirm_scans": 9, "delete_scans": 5},
}


@pytest.mark.parametrize("birth", [{"rate": 0.1}, {"type": "measurement"}, gaussian_birth()])
def test_tracks_are_kept_and_the_new_settings_are_in_the_snapshot(filter_name, birth):
    config, scans = harbour(30, filter_name)
    tracker = Tracker(config)
    frames = [tracker.update(**scan).to_dict() for scan in scans[:20]]
    own = OWN_CHANGES.get(filter_name, {"particles": 300})
    tracker.retune({"filter": own, "sensor": {"clutter_rate": 25}, "birth": birth})
    restored = Tracker.restore(tracker.snapshot())
    frames += [tracker.update(**scan).to_dict() for scan in scans[20:]]
    assert [restored.update(**scan).to_dict() for scan in scans[20:]] == frames[20:]
    assert_valid_frames(frames)
    assert len(set(ids(frames[19])) & set(ids(frames[-1]))) >= 5
    assert (restored.config["sensor"]["clutter_rate"], restored.config["sensor"]["noise_std"]) == (
        25,
        [8, 0.5],
    )


def test_a_retuned_tracker_acts_as_one_that_was_made_so(filter_name):
    config, scans = harbour(10, filter_name)
    tracker = Tracker(config | {"survival_probability": 0.5, "motion": {"acceleration_std": 9}})
    tracker.retune({name: config[name] for name in ("survival_probability", "motion")})
    assert [tracker.update(**scan).to_dict() for scan in scans] == track(config, scans)


def test_null_restores_a_default_and_lets_a_mixture_in():
    tracker = Tracker(configure(max_silence=5, site={"latitude": 1, "longitude": 2}))
    mixture = [{"weight": 1, "std": [2, 3]}]
    tracker.retune(
        {"max_silence": None, "site": None, "sensor": {"noise_std": None, "noise_mixture": mixture}}
    )
    assert (tracker.config["max_silence"], tracker.config["sensor"]["noise_mixture"]) == (
        600,
        mixture,
    )
    assert "site" not in tracker.config
    tracker.retune({"motion": None, "site": {"latitude": 1, "longitude": 2, "altitude": None}})
    assert (tracker.config["motion"]["acceleration_std"], tracker.config["site"]["altitude"]) == (
        1,
        0,
    )


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ([], None),
        ({"filter": {"type": "gnn"}}, "filter.type"),
        ({"motion": {"type": "constant-turn"}}, "motion.type"),
        ({"sensor": None}, "sensor.region"),
        ({"sensor": {"type": None}}, "sensor.type"),
        ({"sensor": 4}, "sensor"),
        ({"sensor": {"clutter_rate": 3, "region": None}}, "sensor.region"),
        ({"sensor": {"clutter": 3}}, "sensor.clutter"),
        ({"sensor": {"clutter": None}}, "sensor.clutter"),
        ({"site": {"latitude": 91, "longitude": 0}}, "site.latitude"),
    ],
)
def test_a_refused_change_changes_nothing(changes, field):
    tracker = Tracker(configure())
    before = tracker.snapshot()
    with pytest.raises(ConfigError) as refusal:
        tracker.retune(changes)
    assert (refusal.value.field, tracker.snapshot()) == (field, before)


@pytest.mark.parametrize("latitude", [0, 63.4, -33.9])
def test_a_site_gives_latitude_and_longitude(latitude):
    """Against the ellipsoid's radii of curvature, good to a decimetre at this distance."""
    config = configure(site={"latitude": latitude, "longitude": 179.999})
    (found,) = track(config, [[[300, -400]]] * 4)[-1]["tracks"]
    squared = 6.69437999014e-3
    flattened = 1 - squared * math.sin(math.radians(latitude)) ** 2
    across, along = 6378137 / flattened**0.5, 6378137 * (1 - squared) / flattened**1.5
    east = math.degrees(300 / across / math.cos(math.radians(latitude)))
    expected = latitude - math.degrees(400 / along), 179.999 + east - 360
    assert (found["latitude"], found["longitude"]) == pytest.approx(expected, abs=1e-6)
