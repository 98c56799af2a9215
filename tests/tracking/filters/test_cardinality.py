"""The CPHD's cardinality distribution, against its definition in exact or 60-digit arithmetic."""

import decimal
import itertools
import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from tracker_service.tracking.filters.cphd import cardinality

pytestmark = pytest.mark.jit_off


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


def with_more_ratios(symmetric, ratios):
    """Return the elementary symmetric functions e_0, e_1, ... of a set once `ratios` join it."""
    for ratio in ratios:
        shifted = [0, *symmetric[:-1]]
        symmetric = [old + ratio * lower for old, lower in zip(symmetric, shifted, strict=True)]
    return symmetric


def leaving_out_each(symmetric, ratios):
    """Yield the symmetric functions once all ratios but the first join, all but the second...

    Halving shares most of the work, and unlike dividing one ratio out it never subtracts.
    """
    if len(ratios) == 1:
        yield symmetric
    elif ratios:
        left, right = ratios[: len(ratios) // 2], ratios[len(ratios) // 2 :]
        yield from leaving_out_each(with_more_ratios(symmetric, right), left)
        yield from leaving_out_each(with_more_ratios(symmetric, left), right)


def by_formula(predicted, mass, undetected_mass, ratios):
    """Vo, Vo and Cantoni's update, term by term, in the arithmetic of the arguments' type.

    With W the mass, U its undetected part, and e_j the elementary symmetric functions:

        Upsilon_u[Z](n) = sum over j of  n! / (n - j - u)!  U^(n - j - u) / W^n  e_j(Z)

    The posterior is p(n) Upsilon_0[Z](n), the missed factor is <p, Upsilon_1[Z]>, and detection
    z's factor is <p, Upsilon_1[Z without z]>, each divided by the evidence <p, Upsilon_0[Z]>.
    """
    counts = range(len(predicted))
    miss_powers = [1, *(undetected_mass**power for power in counts[1:])]
    # terms[n][j] is p(n) n! / (n - j)! U^(n - j) / W^n, and coefficients[j] is its sum over n.
    terms = [
        [prior / mass**n * math.perm(n, j) * miss_powers[n - j] for j in range(n + 1)]
        for n, prior in enumerate(predicted)
    ]
    coefficients = [sum(row[j] for row in terms[j:]) for j in counts]

    def dot(weights, symmetric):
        return sum(weight * value for weight, value in zip(weights, symmetric, strict=False))

    of_empty_set = [1] + [0] * (len(predicted) - 1)
    symmetric = with_more_ratios(of_empty_set, ratios)
    evidence = dot(coefficients, symmetric)
    return (
        [dot(row, symmetric) / evidence for row in terms],
        dot(coefficients[1:], symmetric) / evidence,
        [dot(coefficients[1:], each) / evidence for each in leaving_out_each(of_empty_set, ratios)],
    )


def converted(case, number_type):
    """Return the case's floats as Fractions or Decimals, either of which holds them exactly."""
    return [list(map(number_type, part)) if np.ndim(part) else number_type(part) for part in case]


@pytest.mark.parametrize("seed", range(40))
def test_the_update_is_bayes_rule(seed):
    random = np.random.default_rng(seed)
    predicted = random.dirichlet(np.ones(random.integers(1, 6)))
    mass = random.uniform(0.1, 4)
    case = predicted, mass, mass * random.uniform(0.01, 0.9), 10 ** random.uniform(-9, 9, seed % 5)
    exact = by_enumeration(*converted(case, Fraction))
    for found, expected in zip(update(*case), exact, strict=True):
        np.testing.assert_allclose(found, np.array(expected, float), rtol=1e-11)
    # This vouches for the formula, which is the reference where enumeration would never end.
    assert by_formula(*converted(case, Fraction)) == exact


def hard_case(
    targets,
    detected,
    false_alarms,
    detection_probability=0.9,
    exponents=(0, 3),
    birth_rate=0.05,
    births_are_detected=False,
):
    """Return the update's arguments after a scan at which `targets` were known to exist.

    The ratio of each `detected` target is ten to a power within `exponents`.
    """
    survival, counts = 0.99, np.arange(targets + 31)
    survivors = stats.binom.pmf(counts, targets, survival)
    predicted = np.convolve(survivors, stats.poisson.pmf(counts, birth_rate))[: len(counts)]
    mass = survival * targets + birth_rate
    missable_mass = survival * targets if births_are_detected else mass
    random = np.random.default_rng(0)
    powers = [*random.uniform(*exponents, detected), *random.uniform(-12, -1, false_alarms)]
    ratios = 10 ** random.permutation(powers)
    return predicted, mass, (1 - detection_probability) * missable_mass, ratios


HARD_CASES = {
    "five targets in heavy clutter": hard_case(5, 5, 50, detection_probability=0.98),
    "one of five is missed": hard_case(5, 4, 20),
    "an empty scan": hard_case(5, 0, 0),
    "a first scan with uniform birth": hard_case(0, 0, 25, births_are_detected=True),
    "a later scan with uniform birth": hard_case(6, 6, 25, births_are_detected=True),
    "certain detection": hard_case(4, 4, 10, detection_probability=1),
    "next to no clutter": hard_case(40, 38, 0, exponents=(10, 14)),
    "ratios over forty powers of ten": hard_case(30, 30, 100, exponents=(-10, 30)),
    "more detections than the largest factorial in a double": hard_case(10, 9, 400),
    "two hundred targets": hard_case(200, 190, 60, exponents=(1, 5)),
    "a hundred targets vanish": hard_case(100, 0, 30, detection_probability=0.999),
    "twenty-five targets appear": hard_case(2, 27, 30, exponents=(6, 9)),
}


@pytest.mark.parametrize("name", HARD_CASES)
def test_the_update_matches_values_computed_to_sixty_digits(name):
    with decimal.localcontext(prec=60):
        reference = by_formula(*converted(HARD_CASES[name], Decimal))
    for found, expected in zip(update(*HARD_CASES[name]), reference, strict=True):
        np.testing.assert_allclose(found, np.array(expected, float), rtol=1e-9, atol=1e-290)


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
