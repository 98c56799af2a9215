"""ACo-GMPHD, against its paper's equations written out plainly."""

import numpy as np
import pytest

from tests.support.equations import (
    CLUTTER,
    EXACT,
    SENSOR,
    at_rest,
    moments,
    phd_update,
    predicted,
    summary,
    updated,
)
from tests.support.scenes import configure, ids, state_of, track
from tracker_service import Tracker

pytestmark = pytest.mark.jit_off

BIRTH, PRE_PERSISTENT, PERSISTENT = range(3)
PAPER = {"birth_weight": 0.05, "keep_weight": 0.05, "promotion_weight": 0.05, "max_weak_scans": 2}


def mass(components):
    return sum(each[0] for each in components)


def share(priors, detections):
    """Update PHDs that compete for the detections (30) to (32), and list the unused ones (34)."""
    posteriors = {key: [(0.1 * w, *rest) for w, *rest in prior] for key, prior in priors.items()}
    unused = []
    for z in detections:
        terms = {key: [updated(*each, z) for each in prior] for key, prior in priors.items()}
        total = CLUTTER + sum(map(mass, terms.values()))
        for key, own in terms.items():
            posteriors[key] += [(w / total, *rest) for w, *rest in own]
        if 1 - CLUTTER / total < 0.1:
            unused.append(z)
    return posteriors, unused


def aco_step(phds, detections):
    """Apply sections 3.1 to 3.7 to PHDs, each a stage, a count of weak scans and components."""
    priors = {key: [predicted(*each) for each in phd[2]] for key, phd in enumerate(phds)}
    older = {key: prior for key, prior in priors.items() if phds[key][0] != BIRTH}
    first, left = share(older, np.array(detections, float))
    light = {key: prior for key, prior in priors.items() if mass(first.get(key, [])) < 0.05}
    second, unused = share(light, left)
    after = []
    for key, components in (first | second).items():
        stage, weak_scans, _ = phds[key]
        if mass(components) >= 0.05:
            after.append((min(stage + 1, PERSISTENT), 0, components))
        elif stage == PERSISTENT and weak_scans + 1 < 2:
            after.append((stage, weak_scans + 1, components))
    return after + [(BIRTH, 0, [at_rest(0.05, z)]) for z in unused]


@pytest.mark.parametrize(
    ("scans", "last_stages"),
    [
        pytest.param(
            [[[0, 0], [0, 22]], [[4, 3], [5, 19]], [[9, 5], [9, 17]], [[13, 11]]],
            [PERSISTENT, PERSISTENT],
            id="two of one stage share each detection",
        ),
        pytest.param(
            [[[0, 0]], [[4, 1]], [[8, 1], [10, 55]], [[12, 3], [13, 38]], [[16, 3], [15, 22]]],
            [PERSISTENT, PERSISTENT],
            id="a birth has only what a persistent one leaves",
        ),
        pytest.param(
            [[[0, 0]], [[4, 1]], [[8, 1]], [], [[16, 45]], [[20, 30]]],
            [PRE_PERSISTENT],
            id="a weak one competes with a birth and ends",
        ),
        pytest.param(
            [[[0, 0], [0, 36]], [[2, 1], [1, 35]], [[3, 0], [3, 33]], [[5, 2]], [[6, 4]]],
            [PERSISTENT, PERSISTENT],
            id="a weak one has no share in a detection that is used",
        ),
    ],
)
def test_competing_phds_follow_the_papers_equations(scans, last_stages):
    tracker = Tracker(configure("aco-gmphd", filter=EXACT | PAPER, sensor=SENSOR))
    phds = []
    for time, detections in enumerate(scans):
        frame, phds = tracker.update(time, detections), aco_step(phds, detections)
        state = state_of(tracker).filter
        assert len(state.phds.stages) == len(phds)
        found = [
            summary(zip(*(part[state.owners == key] for part in state.intensity), strict=True))
            for key in range(len(phds))
        ]
        for stage, weak_scans, components in phds:
            key = np.abs(found - summary(components)).sum(axis=1).argmin()
            np.testing.assert_allclose(found[key], summary(components), rtol=1e-4, atol=1e-4)
            assert (state.phds.stages[key], state.phds.weak_scans[key]) == (stage, weak_scans)
        stable = [moments(phd[2])[1][:2].tolist() for phd in phds if phd[:2] == (PERSISTENT, 0)]
        np.testing.assert_allclose(sorted(frame.peaks().tolist()), sorted(stable), atol=1e-4)
    assert [phd[0] for phd in phds] == last_stages


def test_a_phd_rises_one_stage_in_a_scan_however_heavy_it_is():
    tracker = Tracker(configure("aco-gmphd", sensor={"clutter_rate": 1e-3}))
    for time, stage in enumerate((BIRTH, PRE_PERSISTENT, PERSISTENT)):
        frame = tracker.update(time, [[3 * time, 0]])
        state = state_of(tracker).filter
        assert state.phds.stages.tolist() == [stage]
        assert stage == BIRTH or state.intensity.weights.sum() > 0.99
        assert len(frame.tracks) == (stage == PERSISTENT)


def test_aco_gmphd_reports_the_moments_of_one_targets_phd():
    config = configure("aco-gmphd", filter={**EXACT, "birth_weight": 0.05}, sensor=SENSOR)
    scans = [[[0, 0]], [[4, 3]], [[9, 5]], [[12, 9], [19, 2]]]
    frames, components = track(config, scans), [at_rest(0.05, (0, 0))]
    for detections in scans[1:]:
        components = phd_update([predicted(*each) for each in components], detections)
    weight, mean, spread = moments(components)
    (found,) = frames[-1]["tracks"]
    assert frames[-1]["cardinality"] == {
        "estimate": 1,
        "mean": pytest.approx(weight),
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
    scans, sensor = [[[0, 0]], [[20, 15]], [[55, 0]]], {"clutter_rate": 50}
    assert ids(track(configure("aco-gmphd", sensor=sensor), scans)[-1]) == []
    assert ids(track(configure("aco-gmphd", sensor=sensor, filter=PAPER), scans)[-1]) == [1]


def test_a_keep_weight_above_the_usual_promotion_weight_needs_no_other_setting():
    config = Tracker(configure("aco-gmphd", filter={"keep_weight": 0.7})).config
    assert config["filter"]["promotion_weight"] == 0.8
