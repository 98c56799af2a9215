"""The Poisson multi-Bernoulli filter, against enumeration."""

import math

import numpy as np
import pytest
from scipy import stats

from tests.support import equations
from tests.support.scenes import all_ids, configure, nearest, state_of, track, tracker_after
from tracker_service.tracking.filters.pmb.bernoulli import cardinality_distribution

pytestmark = pytest.mark.jit_off


def test_the_count_of_thousands_of_bernoullis_is_their_convolution():
    existence = np.random.default_rng(0).permutation([1.0] * 50 + [0.9] * 2000 + [0.001] * 3000)
    sure, faint = (stats.binom.pmf(range(n + 1), n, p) for n, p in ((2000, 0.9), (3000, 0.001)))
    found, expected = cardinality_distribution(existence), np.r_[[0] * 50, np.convolve(sure, faint)]
    assert found == pytest.approx(expected[: len(found)], abs=1e-10)
    assert found.sum() == pytest.approx(1)


def test_two_scans_give_the_papers_bernoullis():
    first, second = np.array([10.0, 20.0]), np.array([[14.0, 25.0], [-5.0, 12.0]])
    config = configure(
        filter={"type": "pmb", **equations.EXACT}, sensor=equations.SENSOR, birth={"rate": 0.2}
    )
    found = state_of(tracker_after(config, [[first], second])).filter.components

    new = 0.2 / 200**2
    born = new / (new + equations.CLUTTER)
    prior = equations.predicted(*equations.at_rest(born, first))
    hits = [equations.updated(*prior, detection) for detection in second]
    weights = [1 - 0.9 * prior[0], *(hit[0] / (new + equations.CLUTTER) for hit in hits)]
    missed, *taken = np.array(weights) / sum(weights)
    expected = [(missed * 0.1 * prior[0] / weights[0], *prior[1:])]
    for chance, hit, detection in zip(taken, hits, second, strict=True):
        expected += [(chance, *hit[1:]), equations.at_rest((1 - chance) * born, detection)]
    assert equations.summary(zip(*found, strict=True)) == pytest.approx(equations.summary(expected))


def test_a_target_missed_where_it_was_born_is_found_further_on():
    part = {"weight": 0.1, "position": [0, 0], "velocity": [100, 0]}
    birth = {"type": "gaussian", "components": [{**part, "position_std": 3, "velocity_std": 1}]}
    frames = track(configure("pmb", birth=birth), [[], [], [[200, 0]], [[300, 0]]])
    assert frames[-1]["tracks"][0]["position"] == pytest.approx([300, 0], abs=1)


def test_targets_that_cross_keep_their_ids_though_the_model_would_let_them_bounce():
    config, kept = (
        configure("pmb", motion={"acceleration_std": 5}, sensor={"noise_std": [10, 10]}),
        0,
    )
    paths = np.array([[[8 * t, 6 * t], [8 * t, -6 * t]] for t in range(-25, 15)])
    for seed in range(20):
        frames = track(config, np.random.default_rng(seed).normal(paths, 10).tolist())
        kept += nearest(frames[10], paths[10, 0])["id"] == nearest(frames[-1], paths[-1, 0])["id"]
    assert kept >= 19


def test_targets_that_turn_away_from_one_another_keep_their_ids():
    scans = [[[10 * t, side * math.hypot(60, 6 * t)] for side in (1, -1)] for t in range(-30, 30)]
    frames = track(configure("pmb"), scans)
    assert {nearest(frame, (0, 1e4))["id"] for frame in frames[5:]} == {1}


def test_with_fading_a_track_outlasts_a_silence_that_would_end_it():
    scans = [[[5 * t, 0]] * (not 20 <= t < 29) for t in range(40)]
    numbers = [
        all_ids(
            track(
                configure(filter={"type": "pmb", "fading": fading}, survival_probability=0.999),
                scans,
            )
        )
        for fading in (0, 0.7)
    ]
    assert numbers == [{1, 2}, {1}]
