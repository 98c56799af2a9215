"""The CPHD's count, against reference values and against the definition."""

import itertools
import json
import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from tests.support.recordings import RECORDINGS, needs_recordings
from tracker_service.tracking import cardinality


def update(predicted, mass, undetected_mass, ratios):
    with np.errstate(divide="ignore"):
        logs = np.log(np.array(predicted, float))
    result = cardinality.update(logs, float(mass), float(undetected_mass), np.array(ratios, float))
    return np.exp(result.log_posterior), result.missed_factor, result.detection_factors


def by_enumeration(predicted, mass, undetected_mass, ratios):
    """Bayes' rule in exact fractions, over every way that n targets could have made the scan."""
    posterior, missed, used = [Fraction(0)] * len(predicted), Fraction(0), [0] * len(ratios)
    for count, prior in enumerate(predicted):
        for causes in itertools.product([None, *range(len(ratios))], repeat=count):
            seen = [cause for cause in causes if cause is not None]
            if len(seen) != len(set(seen)):
                continue
            parts = (undetected_mass if cause is None else ratios[cause] for cause in causes)
            chance = prior * math.prod(part / mass for part in parts)
            posterior[count] += chance
            missed += chance * causes.count(None)
            for cause in seen:
                used[cause] += chance
    total = sum(posterior)
    factors = [chance / total / ratio for chance, ratio in zip(used, ratios, strict=True)]
    return [chance / total for chance in posterior], missed / total / undetected_mass, factors


@pytest.mark.parametrize("seed", range(40))
def test_the_update_is_bayes_rule(seed):
    random = np.random.default_rng(seed)
    predicted = random.dirichlet(np.ones(random.integers(1, 6)))
    mass = random.uniform(0.1, 4)
    case = predicted, mass, mass * random.uniform(0.01, 0.9), 10 ** random.uniform(-9, 9, seed % 5)
    exact = [list(map(Fraction, part)) if np.ndim(part) else Fraction(part) for part in case]
    for found, expected in zip(update(*case), by_enumeration(*exact), strict=True):
        np.testing.assert_allclose(found, np.array(expected, float), rtol=1e-11)


@needs_recordings
def test_the_update_matches_values_computed_to_sixty_digits():
    cases = json.loads((RECORDINGS / "checks/cphd-vectors.json").read_text())
    assert cases
    for case in cases:
        inputs = "predicted_cardinality", "total_mass", "undetected_mass", "ratios"
        outputs = "posterior_cardinality", "missed_factor", "detection_factors"
        for name, found in zip(outputs, update(*map(case.get, inputs)), strict=True):
            np.testing.assert_allclose(found, case[name], 1e-9, 1e-290, err_msg=case["name"])


@pytest.mark.parametrize(("targets", "alarms"), [(3, 400), (1500, 6000)])
def test_a_poisson_prior_gives_the_phd_update_at_any_size(targets, alarms):
    random = np.random.default_rng(0)
    ratios = 10 ** np.concatenate([random.uniform(1, 12, targets), random.uniform(-9, -2, alarms)])
    random.shuffle(ratios)
    prior = stats.poisson.logpmf(np.arange(2 * targets + 60), targets)
    result = cardinality.update(prior, float(targets), 0.1 * targets, ratios)
    assert result.missed_factor == pytest.approx(1, rel=1e-8)
    np.testing.assert_allclose(result.detection_factors, 1 / (1 + ratios), rtol=1e-8)


def test_the_prediction_thins_binomially_and_adds_poisson_births():
    prior, counts = np.random.default_rng(0).dirichlet(np.ones(12)), np.arange(30)
    survivors = sum(chance * stats.binom.pmf(counts, n, 0.8) for n, chance in enumerate(prior))
    expected = np.convolve(survivors, stats.poisson.pmf(counts, 0.7))[:30]
    found = np.exp(cardinality.predict(np.log(prior), 0.8, 0.7, 30))
    np.testing.assert_allclose(found, expected, rtol=1e-11)
