"""Small configurations and scenes for tests."""

import itertools
import math

import numpy as np
import pytest

from tracker_service import Tracker
from tracker_service.config.filters import SECTIONS
from tracker_service.config.session import Config
from tracker_service.evaluation.scenarios import built_in
from tracker_service.evaluation.simulator import simulate_endlessly
from tracker_service.tracking import snapshot
from tracker_service.tracking.filters import FILTERS
from tracker_service.tracking.pipeline import Pipeline

# These are `filter` sections for every filter, with each transform that it has.
VARIANTS = [{"type": name} for name in FILTERS] + [
    {"type": name, "transform": "unscented"}
    for name in FILTERS
    if "transform" in SECTIONS[name].model_fields
]
SAMPLED = [name for name in FILTERS if "particles" in SECTIONS[name].model_fields]
KALMAN_BASED = [name for name in FILTERS if name not in SAMPLED]
WITH_MODES = [name for name in FILTERS if SECTIONS[name].follows_modes]
# These filters do not keep their targets apart by themselves.
WITHOUT_KEYS = [name for name, kind in FILTERS.items() if not kind.provides_keys]

SITE = {"latitude": 63.4, "longitude": 10.4}
SENSORS = {
    "position": {"noise_std": [5, 5], "region": [[-2000, 2000], [-2000, 2000]]},
    "range-bearing": {"noise_std": [5, 0.5], "region": [[0, 2000], [0, 360]]},
    "range-bearing-doppler": {
        "noise_std": [5, 0.5, 0.3],
        "region": [[0, 2000], [0, 360], [-30, 30]],
    },
    "range-bearing-elevation": {
        "noise_std": [5, 0.5, 0.5],
        "region": [[0, 2000], [0, 360], [-10, 90]],
    },
    "bearing": {"noise_std": [0.5], "region": [[0, 360]]},
}


def long_except(cases, *usual):
    """Return the cases as pytest parameters, of which all but the `usual` run only with --long."""
    return [
        pytest.param(
            *(each if isinstance(each, tuple) else [each]),
            marks=() if each in usual else pytest.mark.long,
        )
        for each in cases
    ]


def configure(filter_name="gm-cphd", sensor_type="position", **changes):
    """Return a valid configuration. A change is merged into its section, unless it names a type."""
    range_prior = {"range_mean": 1000, "range_std": 300} if sensor_type == "bearing" else {}
    config = {
        "filter": {"type": filter_name},
        "motion": {"type": "constant-velocity", "acceleration_std": 0.5},
        "sensor": {"type": sensor_type, "clutter_rate": 1, **SENSORS[sensor_type]},
        "birth": {"type": "uniform", "rate": 0.05, "velocity_std": 10, **range_prior},
    }
    for name, change in changes.items():
        partial = isinstance(change, dict) and "type" not in change
        config[name] = {**config.get(name, {}), **change} if partial else change
    return config


def gaussian_birth(position=(0, 0), weight=0.1, position_std=20):
    spreads = {"position_std": position_std, "velocity_std": 10}
    return {"type": "gaussian", "components": [{"weight": weight, "position": position, **spreads}]}


def grid(east, north):
    """Return detections all over the position sensor's region, that many metres apart."""
    return [[x, y] for x in range(-2000, 2000, east) for y in range(-2000, 2000, north)]


def straight_line(count, start=(100, 200), velocity=(5, 3)):
    """Return that many scans, each with the exact position of one target."""
    return [[[start[0] + velocity[0] * t, start[1] + velocity[1] * t]] for t in range(count)]


def polar(x, y):
    """Return the range and the bearing of a position."""
    return [math.hypot(x, y), math.degrees(math.atan2(x, y)) % 360]


def track(config, scans):
    """Return the frames for a list of scans. Bare lists of detections are one second apart."""
    tracker = Tracker(config)
    scans = (
        scan if isinstance(scan, dict) else {"time": time, "detections": scan}
        for time, scan in enumerate(scans)
    )
    return [tracker.update(**scan).to_dict() for scan in scans]


def tracker_after(config, scans):
    """Return a tracker that has taken those lists of detections, one second apart."""
    tracker = Tracker(config)
    for time, detections in enumerate(scans):
        tracker.update(time, detections)
    return tracker


def state_of(tracker):
    """Return the tracker's arrays, as its snapshot holds them."""
    template = Pipeline(Config.read(tracker.config)).initial_state
    return snapshot.rebuild(template, snapshot.decode(tracker.snapshot())[1])


def ids(frame):
    return [each["id"] for each in frame["tracks"]]


def all_ids(frames):
    return {number for frame in frames for number in ids(frame)}


def nearest(frame, position):
    """Return the frame's track that is nearest to the position."""
    return min(frame["tracks"], key=lambda each: math.dist(each["position"], position))


def harbour(count, filter_name="gm-cphd", seed=1):
    """Return a configuration, and simulated scans with clutter, turns and detection times."""
    scenario = built_in("harbour").changed(filter={"type": filter_name})
    simulated = itertools.islice(simulate_endlessly(scenario, seed, epoch=999), count)
    return scenario.tracker_config, [step.scan for step in simulated]


def assert_valid_frames(frames):
    """Check what must hold of any session's frames, whatever its input."""
    ended, highest = set(), 0
    for number, frame in enumerate(frames, start=1):
        assert frame["frame"] == number
        assert ids(frame) == sorted(set(ids(frame)))
        fresh = [each for each in ids(frame) if each > highest]
        assert fresh == list(range(highest + 1, highest + 1 + len(fresh)))
        highest += len(fresh)
        assert not ended & set(frame["ended"])
        ended |= set(frame["ended"])
        assert not ended & set(ids(frame))
        assert max(ended, default=0) <= highest
        assert math.isfinite(frame["cardinality"]["mean"])
        if distribution := frame["cardinality"]["distribution"]:
            assert abs(sum(distribution["probabilities"]) - 1) < 1e-4
        used = [each["detection"] for each in frame["tracks"] if each["status"] == "detected"]
        assert None not in used
        assert len(used) == len(set(used))
        for each in frame["tracks"]:
            assert_valid_track(each)


def assert_valid_track(each):
    """Check that a track is finite and consistent, with a positive definite covariance."""
    covariance = np.array(each["covariance"])
    names = ("position", "velocity") if "position" in each else ("bearing", "bearing_rate")
    assert np.isfinite([*np.ravel([each[name] for name in names]), *covariance.flat]).all()
    assert 0 <= each.get("bearing", 0) < 360
    assert (covariance == covariance.T).all()
    np.linalg.cholesky(covariance)
    assert 0 < each["existence"] <= 1
    assert (each["status"] == "coasting") == (each["detection"] is None)
