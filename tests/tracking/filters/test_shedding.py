"""A storm of false alarms: bounded components and pairs, the warning, and the recovery."""

import numpy as np
import pytest

from tests.support.scenes import WITH_MODES, configure, long_except, state_of
from tests.tracking.filters.storm import README_CONFIG, STORM, storm_scans, target_ids
from tracker_service import Tracker
from tracker_service.config.session import Config
from tracker_service.tracking.filters import FILTERS
from tracker_service.tracking.filters.shedding import heaviest_by_owner
from tracker_service.tracking.gaussian import capacity, kalman, transforms
from tracker_service.tracking.numerics.mixture import Mixture
from tracker_service.tracking.numerics.spatial_index import BoxCapacity
from tracker_service.tracking.particles import sampler
from tracker_service.tracking.pipeline import Pipeline

MAIN_FILTERS = ["pmb", "gm-cphd", "aco-gmphd"]


@pytest.fixture
def small_capacity(monkeypatch):
    """Lower the capacity, so that a storm which is quick to track exceeds it."""
    monkeypatch.setattr(capacity, "MAX_COMPONENTS", 4_000)
    monkeypatch.setattr(capacity, "MAX_PAIRS", 3_000)
    monkeypatch.setattr(kalman, "FEW_COMPONENTS", 10)
    monkeypatch.setattr(sampler, "MAX_SAMPLED_TERMS", 300)


@pytest.fixture
def pair_counts(monkeypatch):
    """A list that gets the number of pairs in each Kalman update."""
    counts, update = [], kalman.KalmanFilter.predict_and_update

    def counting(*arguments):
        predicted, updates = update(*arguments)
        counts.append(len(updates.weights))
        return predicted, updates

    monkeypatch.setattr(kalman.KalmanFilter, "predict_and_update", counting)
    return counts


def weather(config, scans, pair_counts):
    """Track a storm, check the bounds and the warning, and return each frame's `target_ids`."""
    tracker, pipeline, ids, warned = Tracker(config), Pipeline(Config.read(config)), [], []
    for number, scan in enumerate(scans):
        frame = tracker.update(**scan)
        ids.append(target_ids(frame))
        warned.append("shedding_load" in [each["code"] for each in tracker.warnings])
        if number in STORM:
            components = state_of(tracker).filter[0]
            assert len(getattr(components, "weights", components)) <= pipeline.max_components
            tracker = Tracker.restore(tracker.snapshot())
    most_pairs = capacity.max_pairs(pipeline.config.sensor, pipeline.targets.state_size)
    assert max(pair_counts) < most_pairs + kalman.MAX_DETECTIONS_IN_GATE
    assert not any(warned[: STORM.start])
    assert warned[STORM[-1]]
    assert tracker.warnings == []
    assert len(ids[-1]) == 6
    assert len(frame.tracks) <= 7
    return ids


@pytest.mark.parametrize(
    ("name", "seed"),
    long_except(
        [(name, seed) for name in FILTERS for seed in range(3)],
        *[(name, 0) for name in FILTERS],
        *[(name, seed) for name in MAIN_FILTERS for seed in (1, 2)],
    ),
)
@pytest.mark.usefixtures("small_capacity")
def test_a_storm_is_bounded_and_tracking_recovers(name, seed, pair_counts):
    section = {"type": name} | ({"max_particles": 20_000} if name.endswith("smc-phd") else {})
    config = README_CONFIG | {"filter": section}
    scans = storm_scans(Tracker(config).config, 1_000, seed, has_detection_times=seed == 1)
    ids = weather(config, scans, pair_counts)
    if name in MAIN_FILTERS:
        before = ids[STORM.start - 1]
        assert len(before) == 5
        assert before.items() <= ids[-1].items()


@pytest.mark.long
@pytest.mark.parametrize("name", MAIN_FILTERS)
@pytest.mark.parametrize("seed", range(3))
def test_a_storm_of_full_size_is_bounded_and_tracking_recovers(name, seed, pair_counts):
    config = README_CONFIG | {"filter": {"type": name}}
    weather(config, storm_scans(Tracker(config).config, 20_000, seed), pair_counts)


@pytest.mark.parametrize("name", ["pmb", "gm-cphd"])
@pytest.mark.usefixtures("small_capacity")
def test_births_that_wait_for_the_next_scan_are_bounded_too(name):
    tracker = Tracker(configure(name, birth={"type": "measurement"}))
    tracker.update(0, np.random.default_rng(0).uniform(-2000, 2000, (5_000, 2)))
    assert len(state_of(tracker).filter.pending_births.weights) == 4_003


@pytest.mark.parametrize("name", WITH_MODES)
@pytest.mark.usefixtures("small_capacity")
def test_a_stated_clutter_rate_makes_room_for_a_large_scene(name):
    random = np.random.default_rng(0)
    tracker = Tracker(configure(name, sensor={"clutter_rate": 2_000, "region": [[0, 3e4]] * 2}))
    targets = random.uniform(0, 3e4, (100, 2))
    for time in range(8):
        frame = tracker.update(time, np.vstack((targets, random.uniform(0, 3e4, (2_000, 2)))))
        assert tracker.warnings == []
    assert len(frame.tracks) == pytest.approx(100, abs=5)


@pytest.mark.parametrize("has_detection_times", [False, True])
def test_the_ways_of_working_on_a_large_scan_change_no_result(monkeypatch, has_detection_times):
    config = README_CONFIG | {"filter": {"transform": "unscented"}}
    scans = storm_scans(Tracker(config).config, 100, 0, has_detection_times)[12:18]

    def snapshot():
        tracker = Tracker(config)
        for scan in scans:
            tracker.update(**scan)
        return tracker.snapshot()

    expected = snapshot()
    monkeypatch.setattr(kalman, "FEW_COMPONENTS", 3)
    monkeypatch.setattr(kalman, "PAIRS_PER_BLOCK", 50)
    monkeypatch.setattr(transforms, "GAUSSIANS_PER_BLOCK", 70)
    assert snapshot() == expected


def test_pairs_go_to_the_heaviest_boxes_and_the_large_ones_have_their_own_share():
    weights, points = np.array([0.1, 0.9, 0.2, 0.8, 0.01]), np.zeros((3, 2))
    boxes, limits = (np.zeros((5, 2)), np.ones((5, 2))), BoxCapacity(32, 32, 1, total=6)
    (rows, _), has_shed = capacity.pairs_heaviest_first(weights, boxes, points, np.zeros(2), limits)
    assert rows.tolist() == [1, 1, 1, 3, 3, 3, 4, 4, 4]
    assert has_shed


def test_a_target_that_is_kept_keeps_its_weight_and_the_last_is_always_kept():
    weights, owners = np.array([0.01, 0.6, 0.001, 0.3, 0.002, 0.5]), np.array([0, 1, 1, 1, 2])
    components = Mixture(weights, np.zeros((6, 2)), np.zeros((6, 2, 2)))
    targets = Mixture(np.arange(3.0), np.zeros((3, 2)), np.zeros((3, 2, 2)))
    kept, new_owners, survivors = heaviest_by_owner(components, owners, targets, 4)
    assert kept.weights == pytest.approx([0.901 * 2 / 3, 0.901 / 3, 0.002, 0.5])
    assert new_owners.tolist() == [0, 0, 1]
    assert survivors.weights.tolist() == [1, 2]
