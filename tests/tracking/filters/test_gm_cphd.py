"""GM-CPHD, against its paper's equations written out plainly."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

from tests.support.equations import (
    CLUTTER,
    EXACT,
    SENSOR,
    at_rest,
    intensity,
    predicted,
    summary,
    updated,
)
from tests.support.scenes import configure, gaussian_birth, grid, ids, track
from tracker_service import Tracker

pytestmark = pytest.mark.jit_off


def cphd_step(components, counts, detections, births, uniform_rate):
    """Vo, Vo and Cantoni's (13) to (29), with Beard's (33) to (38)."""
    every, rate = np.arange(len(counts)), uniform_rate + sum(birth[0] for birth in births)
    survivors = sum(chance * stats.binom.pmf(every, n, 0.99) for n, chance in enumerate(counts))
    counts = np.convolve(survivors, stats.poisson.pmf(every, rate))[: len(every)]
    components = [predicted(*each) for each in components] + births
    mass = sum(each[0] for each in components)
    terms = [
        [updated(*each, z) for each in components] + [at_rest(uniform_rate / 200**2, z)]
        for z in detections
    ]
    ratios = [sum(term[0] for term in group) / CLUTTER for group in terms]

    def upsilon(u, values):
        return np.array(
            [
                sum(
                    math.perm(n, j + u)
                    * (0.1 * mass) ** (n - j - u)
                    / (mass + uniform_rate) ** n
                    * sum(map(math.prod, itertools.combinations(values, j)))
                    for j in range(min(len(values), n - u) + 1)
                )
                for n in range(len(counts))
            ]
        )

    evidence = upsilon(0, ratios) @ counts
    missed = 0.1 * upsilon(1, ratios) @ counts / evidence
    posterior = [(missed * weight, *rest) for weight, *rest in components]
    for index, group in enumerate(terms):
        factor = upsilon(1, ratios[:index] + ratios[index + 1 :]) @ counts / evidence / CLUTTER
        posterior += [(factor * weight, *rest) for weight, *rest in group if weight]
    return posterior, upsilon(0, ratios) * counts / evidence


@pytest.mark.parametrize("uniform", [True, False])
def test_gm_cphd_is_the_papers_recursion(uniform):
    birth = {"rate": 0.1} if uniform else gaussian_birth((5, -5), 0.1)
    births = []
    if not uniform:
        # Moving, or this scan's birth would merge with the last one's.
        birth["components"][0]["velocity"] = [2, 1]
        births = [(0.1, np.array([5, -5, 2, 1]), np.diag([400, 400, 100, 100]))]
    tracker = Tracker(configure(filter=EXACT, sensor=SENSOR, birth=birth))
    components, counts = [], np.r_[1.0, np.zeros(19)]
    scans = [[[0, 0], [30, 10]], [[4, 3], [33, 5], [-40, 60]], [[9, 5]], [[12, 9], [41, -2]]]
    for time, detections in enumerate(map(np.array, scans)):
        frame = tracker.update(time, detections)
        components, counts = cphd_step(components, counts, detections, births, 0.1 * uniform)
        np.testing.assert_allclose(
            summary(intensity(tracker)), summary(components), rtol=1e-5, atol=1e-5
        )
        start, probabilities = frame.cardinality.distribution.values()
        np.testing.assert_allclose(probabilities, counts[start:][: len(probabilities)], rtol=1e-4)
        mean = counts @ np.arange(20)
        assert frame.cardinality.estimate == counts.argmax()
        assert frame.cardinality.mean == pytest.approx(mean, rel=1e-5)
        assert frame.cardinality.variance == pytest.approx(
            counts @ (np.arange(20) - mean) ** 2, rel=1e-4
        )


def test_gm_cphd_counts_a_crowd_from_the_first_scan_and_up_to_its_limit():
    crowd = grid(200, 250)
    assert len(track(configure(), [crowd])[0]["tracks"]) == 320
    latecomers = track(configure(sensor={"clutter_rate": 0}), [[], crowd])[-1]
    assert latecomers["cardinality"]["estimate"] == len(latecomers["tracks"]) == 320
    limited = track(configure(filter={"max_targets": 100}), [crowd] * 3)[-1]
    assert limited["cardinality"]["estimate"] == 100


def test_gm_cphd_starts_tracks_when_births_are_far_rarer_than_false_alarms():
    config = configure(birth={"rate": 1e-6}, sensor={"clutter_rate": 5})
    assert ids(track(config, [[[3 * t, 0]] for t in range(10)])[-1]) == [1]
