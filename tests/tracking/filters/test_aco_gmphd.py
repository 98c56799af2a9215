"""ACo-GMPHD, against its paper's equations written out plainly."""

import numpy as np
import pytest

from tests.support.equations import (
    EXACT,
    SENSOR,
    at_rest,
    moments,
    phd_update,
    predicted,
)
from tests.support.scenes import configure, ids, state_of, track
from tracker_service import Tracker

pytestmark = pytest.mark.jit_off


def test_aco_gmphd_reports_the_moments_of_one_targets_phd():
    config = configure("aco-gmphd", filter={**EXACT, "birth_weight": 0.05}, sensor=SENSOR)
    scans = [[[0, 0]], [[4, 3]], [[9, 5]], [[12, 9], [19, 2]]]
    frames, components = track(config, scans), [at_rest(0.05, (0, 0))]
    for detections in scans[1:]:
        components = phd_update([predicted(*each) for each in components], detections)
    mass, mean, spread = moments(components)
    (found,) = frames[-1]["tracks"]
    assert frames[-1]["cardinality"] == {
        "estimate": 1,
        "mean": pytest.approx(mass),
        "variance": None,
        "distribution": None,
    }
    np.testing.assert_allclose(found["position"] + found["velocity"], mean, rtol=1e-6)
    np.testing.assert_allclose(found["covariance"], spread, rtol=1e-5)


def test_aco_gmphd_makes_births_only_of_detections_that_nothing_explains():
    tracker = Tracker(configure("aco-gmphd"))
    for t in range(6):
        tracker.update(t, [[5 * t, 0]])
    tracker.update(6, [[-900, 700], [30, 0]])
    state = state_of(tracker).filter
    born = state.intensity.means[state.phds.stages[state.owners] == 0]
    assert born.tolist() == [[-900, 700, 0, 0]]


def test_aco_gmphd_with_the_papers_single_threshold_confirms_on_less_evidence():
    literal = {"birth_weight": 0.05, "keep_weight": 0.05, "promotion_weight": 0.05}
    scans, sensor = [[[0, 0]], [[20, 15]]], {"clutter_rate": 50}
    assert ids(track(configure("aco-gmphd", sensor=sensor), scans)[-1]) == []
    assert ids(track(configure("aco-gmphd", sensor=sensor, filter=literal), scans)[-1]) == [1]
