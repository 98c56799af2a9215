"""Bad configurations and scans are refused, with the field at fault and what would be right."""

import math

import numpy as np
import pytest

from tests.support.scenes import configure, gaussian_birth
from tracker_service import ConfigError, ScanError, Tracker

PART = {"weight": 1, "std": [5, 1]}
SPREADS = {"position_std": 1, "velocity_std": 1}


def mixed(*parts):
    return radar(sensor={"noise_std": None, "noise_mixture": list(parts)})


def radar(**changes):
    return configure(sensor_type="range-bearing", **changes)


def test_only_the_sensor_is_required_and_the_rest_is_filled_in():
    sensor = {"type": "position", "noise_std": [1, 1], "region": [[0, 9], [0, 9]]}
    config = Tracker({"sensor": sensor, "filter": {"transform": "unscented"}}).config
    assert (config["filter"]["type"], config["birth"]["type"]) == ("gm-cphd", "uniform")
    assert Tracker(config).config == config


@pytest.mark.parametrize(
    ("config", "field", "hint"),
    [
        ([], None, "object"),
        ({}, "sensor", "required"),
        ({"sensor": {}}, "sensor.type", "required"),
        ({"sensors": {}}, "sensors", "filter, motion, sensor"),
        (radar(filter={"type": "kalman"}), "filter.type", "'gm-cphd', 'aco-gmphd'"),
        (radar(filter={"type": ["gm-cphd"]}), "filter.type", "'gm-cphd'"),
        (radar(filter="gm-cphd"), "filter", "object"),
        (radar(filter={"birth_weight": 0.1}), "filter.birth_weight", "max_targets"),
        (radar(filter={"transform": "ukf"}), "filter.transform", "'extended' or 'unscented'"),
        (configure("aco-gmphd", filter={"keep_weight": 0.9}), "filter.promotion_weight", "0.9"),
        (radar(motion={"acceleration_std": -1}), "motion.acceleration_std", "got -1"),
        (radar(motion={"turn_acceleration_std": 1}), "motion.turn_acceleration_std", "known"),
        (radar(sensor={"noise_std": [5]}), "sensor.noise_std", "[range, bearing]"),
        (radar(sensor={"noise_std": 5}), "sensor.noise_std", "list"),
        (radar(sensor={"noise_std": [5, 0]}), "sensor.noise_std[1]", "0.000001"),
        (radar(sensor={"noise_std": [5, math.nan]}), "sensor.noise_std[1]", "nan"),
        (radar(sensor={"region": [[0, 2], [0, 360]]}), "sensor.noise_std[0]", "same unit"),
        (radar(sensor={"region": [[900, 0], [0, 360]]}), "sensor.region[0]", "low to high"),
        (radar(sensor={"region": [[0, 900], [330, 30]]}), "sensor.region[1]", "[-30, 30]"),
        (radar(sensor={"region": [[-9, 900], [0, 360]]}), "sensor.region[0]", "negative"),
        (radar(sensor={"region": [[0, 900], [0, 720]]}), "sensor.region[1]", "360"),
        (radar(sensor={"region": [[0, 900], [0, 6.28]]}), "sensor.region[1]", "radians"),
        (radar(sensor={"region": [[0, 900], [-math.pi, math.pi]]}), "sensor.region[1]", "-180"),
        (radar(sensor={"region": [[0, 900], [0]]}), "sensor.region[1]", "at least 2"),
        (radar(sensor={"detection_probability": 90}), "sensor.detection_probability", "1"),
        (radar(sensor={"detection_probability": True}), "sensor.detection_probability", "number"),
        (radar(sensor={"clutter_rate": "5"}), "sensor.clutter_rate", "number"),
        (radar(survival_probability=0), "survival_probability", "above 0"),
        (radar(birth={"range_mean": 5}), "birth.range_mean", "only to a bearing sensor"),
        (radar(birth=gaussian_birth(weight=-1)), "birth.components[0].weight", "above 0"),
        (radar(birth={"type": "gaussian", "components": []}), "birth.components", "at least 1"),
        (
            configure("gm-cphd", "bearing", birth={"type": "uniform"}),
            "birth.range_mean",
            "required",
        ),
        (configure("aco-gmphd", "bearing", birth=gaussian_birth()), "birth.type", "uniform"),
        (configure("gnn", "bearing", birth=gaussian_birth()), "birth.type", "gnn starts"),
        (configure("ismc-phd", "bearing", birth=gaussian_birth()), "birth.type", "range_mean"),
        (configure("gm-phd", "bearing", birth={"type": "measurement"}), "birth.range_mean", "req"),
        (configure("smc-phd", filter={"transform": "extended"}), "filter.transform", "gm-phd, gnn"),
        (configure(filter={"spawning": []}), "filter.spawning", "only to gm-phd"),
        (configure("gmp-phd", filter={"bandwidth": 1}), "filter.bandwidth", "only to gsc-phd"),
        (configure("gsc-phd", filter={"particles": 5}), "filter.particles", "32"),
        (configure("gnn", filter={"confirm_hits": 5}), "filter.confirm_scans", "at least"),
        (configure("gnn", filter={"delete_scans": 2}), "filter.delete_scans", "at least"),
        (
            configure("gm-phd", filter={"spawning": [{"weight": 10, **SPREADS}]}),
            "filter.spawning",
            "less than 9",
        ),
        (radar(sensor={"noise_std": None}), "sensor.noise_std", "noise_mixture"),
        (radar(sensor={"noise_mixture": [PART]}), "sensor.noise_mixture", "only one"),
        (mixed(), "sensor.noise_mixture", "at least 1"),
        (mixed(PART, PART), "sensor.noise_mixture", "add up to 1, got 2"),
        (mixed({**PART, "std": [5]}), "sensor.noise_mixture[0].std", "[range, bearing]"),
        (mixed({**PART, "mean": [5]}), "sensor.noise_mixture[0].mean", "[range, bearing]"),
        (mixed({**PART, "std": [5, 0]}), "sensor.noise_mixture[0].std[1]", "0.000001"),
        (mixed({**PART, "sigma": 1}), "sensor.noise_mixture[0].sigma", "weight, mean, std"),
        (radar(motion={"noise_mixture": [PART]}), "motion.noise_mixture", "only one"),
        (radar(motion={"acceleration_std": None}), "motion.acceleration_std", "number"),
        (
            radar(motion={"acceleration_std": None, "noise_mixture": [{**PART, "std": [1]}]}),
            "motion.noise_mixture[0].std",
            "[east, north]",
        ),
    ],
)
def test_a_bad_configuration(config, field, hint):
    with pytest.raises(ConfigError) as refusal:
        Tracker(config)
    assert refusal.value.field == field
    assert hint in str(refusal.value)


@pytest.mark.parametrize(
    ("change", "field", "hint"),
    [
        ({"time": None}, "time", "number"),
        ({"time": math.inf}, "time", "finite"),
        ({"time": True}, "time", "number"),
        ({"time": "noon"}, "time", "ISO 8601"),
        ({"time": "2021-05-04T07:54:53"}, "time", "offset"),
        ({"detections": None}, "detections", "list"),
        ({"detections": [100, 20]}, "detections[0]", "list"),
        ({"detections": [[100, 20], [100]]}, "detections[1]", "[range, bearing]"),
        ({"detections": [[100, 20, 3]]}, "detections[0]", "got 3 numbers"),
        ({"detections": [[100, math.nan]]}, "detections[0][1]", "nan"),
        ({"detections": np.ma.masked_all((1, 2))}, "detections[0][0]", "number"),
        ({"detections": [["100", 20]]}, "detections[0][0]", "number"),
        ({"detections": [[1e300, 20]]}, "detections[0][0]", "1000000000"),
        ({"detections": [[100, 20], [-100, 20]]}, "detections[1][0]", "negative"),
        ({"detection_times": [1, 2]}, "detection_times", "each of the 1"),
        ({"detection_times": [1001]}, "detection_times[0]", "at or before"),
        ({"detection_times": [0.5]}, "detection_times[0]", "same clock"),
        ({"platform": {"position": [1]}}, "platform.position", "at least 2"),
        ({"platform": {"course": 1}}, "platform.course", "position, velocity, heading"),
    ],
)
def test_a_bad_scan_changes_nothing(change, field, hint):
    tracker = Tracker(radar())
    tracker.update(999, [[100, 20]])
    before = tracker.snapshot()
    with pytest.raises(ScanError) as refusal:
        tracker.update(**{"time": 1000, "detections": [[100, 20]], **change})
    assert refusal.value.field == field
    assert hint in str(refusal.value)
    assert tracker.snapshot() == before
