"""Track ids through crossings, merged detections, gaps and false alarms."""

import itertools
import math

import numpy as np
import pytest

from tests.support.scenes import (
    KALMAN_BASED,
    WITHOUT_KEYS,
    all_ids,
    assert_valid_frames,
    configure,
    gaussian_birth,
    ids,
    nearest,
    polar,
    track,
)
from tracker_service.evaluation.scenarios import built_in
from tracker_service.evaluation.simulator import simulate


@pytest.mark.jit_off
def test_ids_hold_through_a_crossing(filter_name):
    random = np.random.default_rng(0)
    paths = np.array([[[10 * t, 6 * (t - 30)], [10 * t, 6 * (30 - t)]] for t in range(60)])
    frames = track(configure(filter_name), [random.permutation(random.normal(p, 5)) for p in paths])
    assert_valid_frames(frames)
    assert all_ids(frames) == {1, 2}
    for target in (0, 1):
        early, late = (nearest(frames[t], paths[t, target])["id"] for t in (10, 59))
        assert early == late


@pytest.mark.parametrize("filter_name", WITHOUT_KEYS)
def test_ids_hold_while_two_targets_give_one_detection(filter_name):
    paths = [[[10 * t, 3 * (t - 30)], [10 * t, 3 * (30 - t)]] for t in range(60)]
    scans = [[[10 * t, 0]] if abs(t - 30) <= 2 else pair for t, pair in enumerate(paths)]
    frames = track(configure(filter_name, motion={"acceleration_std": 0.2}), scans)
    assert all_ids(frames) == {1, 2}
    assert nearest(frames[10], paths[10][0])["id"] == nearest(frames[59], paths[59][0])["id"]


@pytest.mark.jit_off
@pytest.mark.parametrize("filter_name", WITHOUT_KEYS)
@pytest.mark.parametrize(("max_hidden_scans", "expected"), [(10, [1]), (0, [2])])
def test_a_lost_track_is_taken_up_again_while_it_is_remembered(
    filter_name, max_hidden_scans, expected
):
    scans = [[] if 15 <= t < 21 else [[8 * t, 300]] for t in range(30)]
    frames = track(configure(filter_name, max_hidden_scans=max_hidden_scans), scans)
    assert_valid_frames(frames)
    assert (ids(frames[20]), ids(frames[-1])) == ([], expected)


@pytest.mark.jit_off
def test_a_target_that_appears_beside_another_gets_a_track_but_a_false_alarm_does_not(filter_name):
    lead, wing = ([[[8 * t, north]] for t in range(40)] for north in (0, 18))
    escorted = [
        one + other * (t >= 15) for t, (one, other) in enumerate(zip(lead, wing, strict=True))
    ]
    assert ids(track(configure(filter_name), escorted)[-1]) == [1, 2]
    assert all_ids(track(configure(filter_name), escorted[:16] + lead[16:])) == {1}


@pytest.mark.parametrize("filter_name", KALMAN_BASED)
@pytest.mark.parametrize("interval", [5, 10])
def test_a_false_alarm_in_a_wide_gate_seldom_costs_a_track_its_id(filter_name, interval):
    sensor = {"noise_std": [10, 0.5], "region": [[0, 3000], [0, 360]], "clutter_rate": 10}
    config = configure(filter_name, "range-bearing", sensor=sensor, motion={"acceleration_std": 1})
    changed = 0
    for seed in range(20):
        random, path = np.random.default_rng(seed), [(30 * t - 1200, 1500) for t in range(80)]
        scans = [
            {
                "time": t * interval,
                "detections": [
                    random.normal(polar(*place), [10, 0.5]),
                    *random.uniform(0, [3000, 360], (random.poisson(10), 2)),
                ],
            }
            for t, place in enumerate(path)
        ]
        frames = track(config, scans)
        changed += nearest(frames[10], path[10])["id"] != nearest(frames[-1], path[-1])["id"]
    assert changed <= 1


def test_a_birth_component_does_not_steal_the_id_of_a_passing_target():
    config = configure(birth=gaussian_birth((0, 0), weight=0.3))
    first = [[60 * math.sin(t / 20), 0] for t in range(90)]
    scans = [[place] + [[0, 7 * (t - 30)]] * (t >= 30) for t, place in enumerate(first)]
    frames = track(config, scans)
    assert {nearest(frames[t], first[t])["id"] for t in range(3, 90)} == {1}
    assert ids(frames[-1]) == [1, 2]


@pytest.mark.parametrize("filter_name", ["gm-cphd", "aco-gmphd", "gm-phd"])
def test_an_id_does_not_leap_between_targets_whose_range_is_unknown(filter_name):
    """Every new target's Gaussian is long and thin, and all of them cross near the sensor."""
    scenario = built_in("bearings-only").changed(filter={"type": filter_name})
    frames = track(scenario.tracker_config, [step.scan for step in simulate(scenario, 0)])
    places = [{each["id"]: each["position"] for each in frame["tracks"]} for frame in frames]
    steps = [
        math.dist(before[number], after[number])
        for before, after in itertools.pairwise(places)
        for number in before.keys() & after.keys()
    ]
    assert max(steps) < 9000
