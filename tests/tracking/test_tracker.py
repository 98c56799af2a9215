"""The Python interface, and tracking as its users see it."""

import copy
import itertools
import math
from datetime import UTC, datetime

import numpy as np
import pytest

from tests.support.scenes import (
    SAMPLED,
    SENSORS,
    WITH_MODES,
    all_ids,
    assert_valid_frames,
    configure,
    gaussian_birth,
    harbour,
    nearest,
    polar,
    track,
)
from tracker_service import Tracker
from tracker_service.evaluation.scenarios import built_in
from tracker_service.evaluation.simulator import simulate_endlessly
from tracker_service.tracking.jit.cache import cached_only
from tracker_service.tracking.warmup import warm_up


def test_a_frame_reads_the_same_as_objects_and_as_a_dict(filter_name):
    tracker = Tracker(configure(filter_name, site={"latitude": 60, "longitude": 5}))
    for t in range(5):
        frame = tracker.update(t, [[900, 900 * t], [3 * t, 0]])
    message = frame.to_dict()
    assert list(message) == ["type", "frame", "time", "cardinality", "tracks", "ended"]
    assert [vars(each) for each in frame.tracks] == [
        each | dict.fromkeys(("bearing", "bearing_rate", "altitude")) for each in message["tracks"]
    ]
    assert vars(frame.cardinality) == message["cardinality"]
    assert (frame.frame, frame.time) == (tracker.frame, tracker.time) == (5, 4)
    assert nearest(message, (12, 0))["detection"] == 1


def test_arrays_tuples_and_dates_are_taken_like_lists_and_numbers():
    start = datetime(2021, 5, 4, tzinfo=UTC).timestamp()
    plain = Tracker(configure()).update(start, [[1, 2], [3, 400]], [start - 1, start]).to_dict()
    for time, detections in [
        ("2021-05-04T02:00:00+02:00", np.array([[1, 2], [3, 400]])),
        (datetime(2021, 5, 4, tzinfo=UTC), ((1, 2), (3, 400))),
        (np.float64(start), [np.float32([1, 2]), np.int64([3, 400])]),
        (np.datetime64("2021-05-04", "ns"), [[1, 2], [3, 400]]),
        (np.int64(start), np.array([[1.0, 3], [2, 400]]).T),
    ]:
        times = np.array([start - 1, start])
        assert Tracker(configure()).update(time, detections, times).to_dict() == plain
    assert Tracker(configure()).update(0, np.empty((0, 2))).tracks == []


def test_a_copy_is_independent_and_earlier_frames_stay_as_they_were(filter_name):
    config, scans = harbour(30, filter_name)
    tracker = Tracker(config)
    frames = [tracker.update(**scan) for scan in scans[:20]]
    before, other = tracker.snapshot(), copy.copy(tracker)
    frames += [other.update(**scan) for scan in scans[20:]]
    assert tracker.snapshot() == before
    assert [frame.to_dict() for frame in frames] == track(config, scans)


def test_uneven_intervals_give_the_true_velocity(filter_name):
    times = np.cumsum(np.random.default_rng(1).uniform(0.05, 4, 40))
    frames = track(
        configure(filter_name), [{"time": t, "detections": [[7 * t, -3 * t]]} for t in times]
    )
    assert all_ids(frames) == {1}
    assert frames[-1]["tracks"][0]["velocity"] == pytest.approx(
        [7, -3], abs=0.7 if filter_name in SAMPLED else 0.01
    )


def test_survival_is_per_second():
    config = configure(sensor={"detection_probability": 0.5}, survival_probability=0.9)
    seen = [{"time": t, "detections": [[0, 0]]} for t in range(-20, 1)]
    for gap in (0.5, 3):
        before, after = track(config, [*seen, {"time": gap, "detections": []}])[-2:]
        prior = before["tracks"][0]["existence"] * 0.9**gap
        hit = 0.5 * (1 - math.exp(-(5**2) / 2))  # The detection must also fall inside the gate.
        expected = (1 - hit) * prior / (1 - hit * prior)
        assert after["tracks"][0]["existence"] == pytest.approx(expected)


@pytest.mark.parametrize("sensor_type", ["position", "range-bearing"])
def test_tracks_hold_at_the_frames_time_from_a_moving_platform(variant, sensor_type):
    config = configure(sensor_type=sensor_type, filter=variant)
    config["birth"]["velocity_std"], sampled = 40, variant["type"] in SAMPLED
    if sampled:
        config["filter"] = {**variant, "particles": 5000}
        config["filter"] |= {"birth_particles": 5000} if "smc" in variant["type"] else {}
    if sensor_type == "position":
        config["sensor"]["relative"] = True
    scans, own, velocity = [], np.array([9, 2]), np.array([-40, 25])
    for t, lag in zip(range(0, 120, 4), itertools.cycle([3.9, 0.3, 2]), strict=False):
        offset, heading = [1500, -900] + (velocity - own) * (t - lag), 3 * t
        distance, bearing = polar(*offset)
        plot = offset if sensor_type == "position" else [distance, bearing - heading]
        platform = {"position": own * t, "velocity": own, "heading": heading}
        scans.append(
            {"time": t, "detections": [plot], "detection_times": [t - lag], "platform": platform}
        )
    frames = track(config, scans)
    assert all_ids(frames) == {1}
    assert frames[-1]["tracks"][0]["position"] == pytest.approx(
        [1500, -900] + velocity * t, abs=3 if sampled else 1
    )


def test_the_turn_model_follows_a_circle_that_the_straight_one_cuts(filter_name):
    circle = [[300 * math.sin(t / 15), 300 * math.cos(t / 15)] for t in range(80)]
    errors = {}
    for motion in ("constant-velocity", "constant-turn"):
        config = configure(filter_name, motion={"type": motion, "acceleration_std": 0.7})
        last = track(config, [[place] for place in circle])[-1]
        errors[motion] = math.dist(nearest(last, circle[-1])["position"], circle[-1])
    assert (
        errors["constant-turn"]
        < (2 if filter_name in SAMPLED else 0.5)
        < 3
        < errors["constant-velocity"]
    )


def test_a_manoeuvring_platform_finds_range_from_bearings(filter_name):
    scans = []
    for t in range(200):
        own = [400 * math.sin(t / 25), 0]
        bearing = polar(200 + t - own[0], 1400)[1]
        scans.append({"time": t, "detections": [[bearing]], "platform": {"position": own}})
    config = configure(filter_name, "bearing", motion={"acceleration_std": 0.01})
    (found,) = track(config, scans)[-1]["tracks"]
    assert found["position"] == pytest.approx([399, 1400], abs=40)


@pytest.mark.parametrize(("name", "near"), [("harbour", 40), ("airfield", 800), ("sonar", 1500)])
def test_the_demo_scenes_are_tracked_well(name, near):
    scenario = built_in(name)
    simulated = list(itertools.islice(simulate_endlessly(scenario, seed=7), 600))
    frames = track(scenario.tracker_config, [step.scan for step in simulated])
    assert_valid_frames(frames)
    matches = sum(
        any(math.dist(each["position"], target["position"]) < near for each in frame["tracks"])
        for step, frame in zip(simulated, frames, strict=True)
        for target in step.truth["targets"]
    )
    assert matches > 0.95 * sum(len(step.truth["targets"]) for step in simulated)
    assert matches > 0.95 * sum(len(frame["tracks"]) for frame in frames)


@pytest.mark.parametrize("seed", range(12))
def test_any_configuration_gives_valid_frames_without_compiling_again(variant, seed):
    random = np.random.default_rng(seed)
    sensor_type = ("position", "range-bearing", "bearing")[seed % 3]
    config = configure(
        sensor_type=sensor_type,
        filter=variant,
        motion={
            "type": random.choice(["constant-velocity", "constant-turn"]).item(),
            "acceleration_std": 10 ** random.uniform(-3, 1.5),
        },
        sensor={
            "detection_probability": random.choice([0.2, 0.9, 1]).item(),
            "clutter_rate": random.choice([0, 1, 30]).item(),
        },
        survival_probability=random.choice([0.5, 0.99, 1]).item(),
    )
    if sensor_type != "bearing" and seed % 2:
        config["birth"] = gaussian_birth((50, 50), position_std=100)
    elif seed % 4 == 2:
        config["birth"]["type"] = "measurement"
    elif seed % 4 == 1:
        config["birth"] |= {"type": "ring", "count": 8, "bearing_std": 20}
    if seed % 5 == 0:
        stds = np.array(config["sensor"].pop("noise_std"))
        parts = [{"weight": 0.5, "mean": list(k * stds), "std": list(k * stds)} for k in (1, 5)]
        config["sensor"]["noise_mixture"] = parts
        config["motion"]["noise_mixture"] = [{"weight": 0.5, "std": [k, 1]} for k in (0, 3)]
        del config["motion"]["acceleration_std"]
    if variant["type"] == "gm-phd" and seed % 3 == 0:
        spawn = {"weight": 0.05, "position_std": 10, "velocity_std": 10}
        config["filter"] = {**variant, "spawning": [spawn]}
    if seed % 3 and variant["type"] in WITH_MODES and seed % 5 and seed > 6:
        config["motion"] = {"type": "multiple-model"}
    if seed == 11:
        config |= {"motion": {"type": "constant-bearing-rate"}, "birth": {"type": "uniform"}}
    if seed in (1, 2, 7, 9, 10, 11) and "spawning" not in config["filter"]:
        zone = {"type": "sector", "bearings": [10, 40]}
        if seed == 7:
            zone = {"type": "polygon", "points": [[0, 0], [50, 0], [0, 50]]}
        config["sensor"] |= {"clutter_rate": "auto", "detection_probability": "auto"}
        config["sensor"] |= {"target_size": seed % 2 * 5, "blanking": [zone] * (seed > 2)}
    width, scans = len(SENSORS[sensor_type]["noise_std"]), []
    for time in np.cumsum(10 ** random.uniform(-3, 2.9, 40) * random.choice([0.01, 1], 40)):
        detections = random.uniform(0, 10 ** random.uniform(0, 3), (random.integers(6), width))
        lags = random.uniform(0, 2, len(detections)) * random.integers(2)
        scans.append({"time": time, "detections": detections, "detection_times": time - lags})
    warm_up(Tracker(config).config)
    with cached_only():
        assert_valid_frames(track(config, scans))
