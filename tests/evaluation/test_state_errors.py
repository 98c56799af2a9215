"""Tests of the errors of position and velocity, and of their consistency."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import mahalanobis

from tracker_service.evaluation.scores import Scorer
from tracker_service.evaluation.state_errors import StateErrors


def totals(*pairs):
    errors = StateErrors()
    for target, track in pairs:
        errors.add(target, track)
    return errors.totals()


def random_pairs(count, axes, true_over_stated=1.0):
    """Return targets at rest at the origin, with tracks whose errors follow their covariances."""
    random, pairs = np.random.default_rng(axes), []
    for _ in range(count):
        root = random.normal(0, 3, (2 * axes, 2 * axes))
        error = (true_over_stated * root @ random.normal(size=2 * axes)).tolist()
        track = {"position": error[:axes], "velocity": error[axes:]}
        target = {"position": [0] * axes, "velocity": [0] * axes}
        pairs.append((target, track | {"covariance": (root @ root.T).tolist()}))
    return pairs


@pytest.mark.parametrize("axes", [2, 3])
def test_the_scores_match_scipy(axes):
    pairs = random_pairs(100, axes, true_over_stated=1.4)
    found = totals(*pairs)
    for name, block in (("position", slice(axes)), ("velocity", slice(axes, None))):
        errors = np.array([track[name] for _, track in pairs])
        inverses = np.linalg.inv(np.array([t["covariance"] for _, t in pairs])[:, block, block])
        squares = np.square(list(map(mahalanobis, errors, 0 * errors, inverses)))
        assert found[f"{name}_rmse"] == pytest.approx(np.linalg.norm(errors) / 10)
        assert found[f"{name}_nees"] == pytest.approx(squares.mean() / axes)
        assert found[f"{name}_in_95"] == np.mean(stats.chi2.cdf(squares, axes) <= 0.95)


def test_a_consistent_tracker_scores_one_and_95_percent():
    found = totals(*random_pairs(2_000, 2))
    for name in ("position", "velocity"):
        assert found[f"{name}_nees"] == pytest.approx(1, abs=0.07)
        assert found[f"{name}_in_95"] == pytest.approx(0.95, abs=0.015)


def test_a_track_with_height_is_scored_in_the_plane_against_truth_without():
    covariance = np.diag([1, 1, 100, 4, 4, 100]).tolist()
    track = {"position": [3, 4, 900], "velocity": [2, 0, 50], "covariance": covariance}
    found = totals(({"position": [0, 0], "velocity": [0, 0]}, track))
    assert list(found.values()) == [5, 12.5, 0, 2, 0.5, 1]


def test_bearings_are_scored_across_north():
    track = {"bearing": 359, "bearing_rate": 0.5, "covariance": [[4, 0], [0, 0.01]]}
    found = totals(({"bearing": 1, "bearing_rate": 0.2}, track))
    assert list(found.values()) == pytest.approx([2, 1, 1, 0.3, 9, 0])


@pytest.mark.parametrize("covariance", [None, [[0] * 4] * 4, (-np.eye(4)).tolist(), [[1]]])
def test_an_unusable_covariance_gives_errors_but_no_consistency(covariance):
    state = {"position": [0, 0], "velocity": [1, 1]}
    found = totals((state, state | {"covariance": covariance}))
    assert {name for name in found if not math.isnan(found[name])} == {
        "position_rmse",
        "velocity_rmse",
    }


def test_only_pairs_within_the_cutoff_count():
    targets = [{"id": x, "position": [x, 0], "velocity": [0, 0]} for x in (0, 100)]
    tracks = [{"id": x, "position": [x, 0], "velocity": [0, x]} for x in (150, 3)]
    scorer = Scorer(10, with_errors=True)
    scorer.add({"tracks": tracks, "cardinality": {"estimate": 2}}, targets)
    assert (scorer.totals()["position_rmse"], scorer.totals()["velocity_rmse"]) == (3, 3)
