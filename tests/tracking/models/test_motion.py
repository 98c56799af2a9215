"""Multiple modes of motion, and tracks in bearing alone."""

import numpy as np
import pytest

from tests.support.scenes import WITH_MODES, all_ids, assert_valid_frames, configure, track
from tracker_service.config.session import Config
from tracker_service.tracking.models.target_model import TargetModel
from tracker_service.tracking.numerics.mixture import Mixture

MODES = {"type": "multiple-model", "acceleration_std": 3}
IN_BEARING = {
    "sensor_type": "bearing",
    "motion": {"type": "constant-bearing-rate"},
    "birth": {"type": "uniform", "velocity_std": 0.5},
}


@pytest.mark.parametrize("transform", ["extended", "unscented"])
@pytest.mark.parametrize("name", WITH_MODES)
def test_modes_hold_a_turn_that_a_stiff_model_loses_with_less_error_than_a_loose_one(
    name, transform
):
    headings = np.cumsum([0] * 60 + [0.1] * 30 + [0] * 60 + [-0.1] * 15 + [0] * 60)
    path = 30 * np.column_stack((np.cos(headings), np.sin(headings))).cumsum(axis=0)
    scans = np.random.default_rng(1).normal(path, 5)[:, np.newaxis].tolist()
    section = {"type": name, "transform": transform}
    modes, stiff, loose = (
        track(configure(filter=section, motion=motion), scans)
        for motion in (MODES, {"acceleration_std": 0.15}, {"acceleration_std": 3})
    )
    assert_valid_frames(modes)
    assert all_ids(modes) == all_ids(loose) == {1} != all_ids(stiff)
    assert {frame["cardinality"]["estimate"] for frame in modes[5:]} == {1}
    errors = [
        np.square([frame["tracks"][0]["position"] for frame in frames[5:]] - path[5:]).mean()
        for frames in (modes, loose)
    ]
    assert errors[0] < 0.85 * errors[1]


@pytest.mark.jit_off
def test_a_mode_lasts_as_long_as_it_is_said_to_and_turns_as_hard():
    modes = TargetModel(Config.read(configure(motion=MODES))).modes
    means = np.array([[0, 0, 0, 30, 0, mode] for mode in (1.0, 2, 3, 4)])
    mixture = Mixture(np.ones(4), means, np.zeros((4, 6, 6)))
    branched, owners = modes.branch(mixture, np.arange(4), 0.01)
    assert owners.tolist() == np.arange(4).repeat(4).tolist()
    chances = branched.weights.reshape(4, 4)
    assert chances.sum(axis=1) == pytest.approx(1)
    assert 0.01 / (1 - chances.diagonal()) == pytest.approx([60, 40, 40, 5], rel=0.01)
    assert branched.means[:4, 4] * 30 == pytest.approx([0, 1.25 * 3, -1.25 * 3, 0])


@pytest.mark.jit_off
@pytest.mark.parametrize("mode", [0, 1, 2, 4])
def test_each_modes_jacobians_are_those_of_its_values(mode):
    motion = TargetModel(Config.read(configure(motion=MODES))).motion
    state, steps = np.array([5, 7, 20, -10, 0.1, mode]), 1e-6 * np.eye(6)
    values = motion.linearise(
        np.vstack((state + steps, state - steps)), np.full(12, 2.0), 2.0
    ).values
    jacobians = motion.linearise(state[np.newaxis], np.full(1, 2.0), 2.0).jacobians[0]
    assert jacobians == pytest.approx((values[:6] - values[6:]).T / 2e-6, abs=1e-5)


@pytest.mark.parametrize(("start", "rate"), [(100, 0.3), (340, 0.5), (20, -0.5), (0, 0)])
def test_a_bearing_and_its_rate_are_tracked_through_north_from_a_turning_ship(variant, start, rate):
    errors = np.random.default_rng(2).normal(0, 0.5, 100)
    scans = [
        {
            "time": t,
            "detections": [[start + rate * t + error - 7 * t]],
            "platform": {"heading": 7 * t},
        }
        for t, error in enumerate(errors)
    ]
    frames = track(configure(filter=variant, **IN_BEARING), scans)
    assert_valid_frames(frames)
    assert all_ids(frames) == {1}
    (last,) = frames[-1]["tracks"]
    assert "position" not in last
    assert abs((last["bearing"] - start - 99 * rate + 180) % 360 - 180) < 0.7
    assert last["bearing_rate"] == pytest.approx(rate, abs=0.1)


@pytest.mark.jit_off
def test_a_close_passing_target_keeps_its_id_as_its_bearing_swings():
    bearings = np.degrees(np.arctan2(5.0 * np.arange(-400, 400, 2), 250))
    heard = np.random.default_rng(3).normal(bearings, 1)
    scans = [{"time": 2 * k, "detections": [[each]]} for k, each in enumerate(heard)]
    assert all_ids(track({"preset": "passive-sonar"}, scans)) == {1}


@pytest.mark.parametrize("name", WITH_MODES)
def test_with_modes_each_of_many_fast_targets_has_one_track(name):
    random = np.random.default_rng(4)
    starts, velocities = random.uniform(-4000, 4000, (30, 2)), random.normal(0, 120, (30, 2))
    paths = [starts + 4 * scan * velocities for scan in range(25)]
    scans = [
        {"time": 4 * scan, "detections": random.normal(places, 20)}
        for scan, places in enumerate(paths)
    ]
    sensor = {"type": "position", "noise_std": [20, 20], "region": [[-50_000, 50_000]] * 2}
    frames = track({"preset": "air-radar", "filter": {"type": name}, "sensor": sensor}, scans)
    found = np.array([each["position"] for each in frames[-1]["tracks"]])
    assert len(found) == 30
    assert np.linalg.norm(found[:, np.newaxis] - paths[-1], axis=2).min(axis=0).max() < 100


@pytest.mark.parametrize("birth", ["uniform", "measurement"])
def test_bearings_either_side_of_north_are_blended_the_short_way(filter_name, birth):
    config = {"preset": "passive-sonar", "filter": {"type": filter_name}, "birth": {"type": birth}}
    for seed in (3, 13):
        heard = np.random.default_rng(seed).normal(size=(15, 1, 1)) % 360
        bearings = [each["bearing"] for f in track(config, heard.tolist()) for each in f["tracks"]]
        assert all(min(each, 360 - each) < 6 for each in bearings)
