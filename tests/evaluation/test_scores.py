"""Tests of the scores against independent implementations and cases worked out by hand."""

import math

import numpy as np
import pytest
from scipy import stats
from stonesoup.metricgenerator.ospametric import GOSPAMetric, OSPAMetric
from stonesoup.types.state import State

from tests.evaluation.reference_scores import reference_scores
from tests.support.scenes import track
from tracker_service.evaluation.distances import set_distances, wasserstein
from tracker_service.evaluation.scenarios import built_in
from tracker_service.evaluation.scores import Scorer, distance_matrix
from tracker_service.evaluation.simulator import simulate


def totals(frames, truth, cutoff, order=2):
    scorer = Scorer(cutoff, order)
    for frame, line in zip(frames, truth, strict=True):
        scorer.add(frame, line["targets"])
    return scorer.totals()


def points(**x_by_id):
    """Return targets or tracks on the x axis, given the x of each id."""
    return [{"id": name, "position": [x, 0]} for name, x in x_by_id.items()]


def frame(**x_by_id):
    return {"tracks": points(**x_by_id), "cardinality": {"estimate": len(x_by_id)}}


@pytest.mark.parametrize("order", [1, 2, 3])
def test_ospa_and_gospa_match_stone_soup(order):
    random = np.random.default_rng(order)
    for _ in range(60):
        targets, tracks = (random.uniform(0, 100, (random.integers(1, 7), 2)) for _ in range(2))
        theirs = [[State(position, timestamp=0) for position in side] for side in (tracks, targets)]
        ours = set_distances(distance_matrix(targets, tracks), 30, order)
        ospa = OSPAMetric(c=30, p=order).compute_OSPA_distance(*theirs).value
        gospa = GOSPAMetric(c=30, p=order).compute_gospa_metric(*theirs)[0].value["distance"]
        assert (ours.ospa, ours.gospa) == pytest.approx((ospa, gospa), rel=1e-9)
        assert ours.localisation**order + ours.cardinality**order == pytest.approx(ospa**order)


@pytest.mark.parametrize(
    ("name", "cutoff"), [("aco-low-pd", 100), ("bearings-only", 4000), ("thesis-polar", 20)]
)
@pytest.mark.parametrize("filter_name", ["gm-cphd", "gnn"])
def test_totals_match_an_exhaustive_search(name, cutoff, filter_name):
    scenario = built_in(name).changed(filter={"type": filter_name})
    scans, truth = zip(*simulate(scenario, seed=0), strict=True)
    frames = track(scenario.tracker_config, scans)
    expected = reference_scores(frames, truth, cutoff)
    found = totals(frames, truth, cutoff)
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("sizes", [(1, 1), (1, 5), (4, 6), (7, 7), (29, 31), (250, 250)])
def test_wasserstein_on_a_line_matches_the_distance_between_quantiles(sizes):
    one, other = (
        np.random.default_rng(size).normal(index, 300, size) for index, size in enumerate(sizes)
    )
    distances, parts = np.abs(one[:, None] - other), math.prod(sizes)
    assert wasserstein(distances, 1) == pytest.approx(stats.wasserstein_distance(one, other))
    gaps = np.sort(one).repeat(parts // len(one)) - np.sort(other).repeat(parts // len(other))
    assert wasserstein(distances, 2) == pytest.approx(np.sqrt(np.mean(gaps**2)))


def test_the_parts_of_ospa_by_hand():
    found = totals([frame(a=3)], [{"targets": points(p=0, q=500)}], cutoff=10)
    assert found["ospa_localisation"] == pytest.approx(math.sqrt(9 / 2))
    assert found["ospa_cardinality"] == pytest.approx(math.sqrt(100 / 2))
    assert (found["missed"], found["false"], found["count_rmse"]) == (0.5, 0, 1)


def test_idf1_and_switches_by_hand():
    frames = [frame(a=0, b=50)] * 3 + [frame(b=0, a=50), frame(c=0)]
    found = totals(frames, [{"targets": points(p=0, q=50)}] * 5, cutoff=10)
    assert (found["idf1"], found["switches"]) == (2 * 6 / 19, 3 / 2)


def test_scans_without_targets_or_tracks_are_scored():
    nothing = totals([frame()], [{"targets": []}], 10)
    assert nothing == dict.fromkeys(nothing, 0) | {"idf1": 1}
    unseen = totals([frame()], [{"targets": points(p=0)}], 10)
    assert (unseen["ospa"], unseen["idf1"], math.isnan(unseen["wasserstein"])) == (10, 0, True)
    partly = totals([frame(), frame(a=4)], [{"targets": points(p=0)}] * 2, 10)
    assert partly["wasserstein"] == 4
