"""The CPHD filter's distribution of the number of targets, for Poisson clutter and births.

Distributions are kept as logarithms. That a thousand targets vanish at once is too unlikely for a
double to express, and the filter must still follow it when it happens.
"""

import math
from typing import NamedTuple

import numpy as np

from tracker_service.tracking.filters.cphd.symmetric_functions import (
    balancing_log_scale,
    scaled_symmetric_functions,
)
from tracker_service.tracking.jit.decorators import inlined, kernel, non_literal, subkernel
from tracker_service.tracking.numerics.arrays import Floats

# A term whose logarithm is this far below the largest one's is lost in rounding.
NEGLIGIBLE_LOG_RATIO = 40.0
# These tell `_log_convolve` whether each sum takes its terms from higher counts or lower ones.
FROM_HIGHER, FROM_LOWER = non_literal(1), non_literal(-1)


class CardinalityUpdate(NamedTuple):
    """The posterior distribution, and the factors that it implies for the intensity's weights."""

    log_posterior: Floats  # (n + 1,) over 0 to n targets
    missed_factor: float  # multiplies (1 - p_D) w for each component
    detection_factors: Floats  # (detections,) multiplies p_D w q(z) / κ(z)


@kernel
def predict(log_prior: Floats, survival: float, birth_rate: float, length: int) -> Floats:
    """Return log p_k|k-1(n) for n below `length`: Vo, Vo and Cantoni's (13).

    The prior is thinned binomially by the survival, and then convolved with Poisson births.
    """
    log_factorials = _log_factorials(length)
    scaled_prior = np.empty(len(log_prior))
    for n in range(len(scaled_prior)):
        scaled_prior[n] = log_prior[n] + log_factorials[n]
    deaths = _log_exponential_series(1 - survival, log_factorials)
    thinned = _log_convolve(scaled_prior, deaths, FROM_HIGHER)
    survivors = _log_exponential_series(survival, log_factorials)
    for n in range(length):
        survivors[n] += thinned[n] - birth_rate if n < len(thinned) else -math.inf
    return _log_convolve(survivors, _log_exponential_series(birth_rate, log_factorials), FROM_LOWER)


@kernel
def update(
    log_predicted: Floats, mass: float, undetected_mass: float, ratios: Floats
) -> CardinalityUpdate:
    """Return p_k (19), and the ratios of Ψ in (20) and (26), of Vo, Vo and Cantoni's paper.

    Let W be the predicted mass, U its undetected part, ξ (`ratios`) each detection's target
    intensity over its clutter intensity, and e_j the elementary symmetric function of order j.
    The scan's likelihood is then proportional to

        L = Σ_j A[j] e_j(ξ),        A[j] = Σ_n p(n) n!/(n - j)! U^(n - j) / W^n.

    A detection's factor is (∂L/∂ξ) / L, and the missed factor is Σ_j A[j + 1] e_j(ξ) / L. This
    takes time in proportion to detections times targets.
    """
    length = len(log_predicted)
    log_factorials = _log_factorials(length)
    misses, log_mass = _log_exponential_series(undetected_mass, log_factorials), _log(mass)
    scaled_prior = np.empty(length)
    for n in range(length):
        scaled_prior[n] = log_predicted[n] + log_factorials[n] - n * log_mass
    log_a = _log_convolve(scaled_prior, misses, FROM_HIGHER)

    # Scaling ξ by θ, and A[j] by θ^-j and a constant, brings both into the range of a double.
    orders = min(length, len(ratios) + 1)
    log_scale = balancing_log_scale(log_a[:orders], ratios)
    scaled_a, largest = np.empty(orders), -math.inf
    for j in range(orders):
        scaled_a[j] = log_a[j] - j * log_scale
        largest = max(largest, scaled_a[j])
    for j in range(orders):
        scaled_a[j] = math.exp(scaled_a[j] - largest)
    scaled_e, factors = scaled_symmetric_functions(scaled_a, ratios, math.exp(-log_scale))

    # This is log e_j(ξ), but for a constant that cancels in everything below.
    log_e = np.empty(length)
    for j in range(length):
        log_e[j] = _log(scaled_e[j]) - j * log_scale if j < orders else -math.inf
    log_likelihood = _log_inner_product(log_a, log_e)
    log_posterior = _log_convolve(log_e, misses, FROM_LOWER)
    for n in range(length):
        log_posterior[n] += scaled_prior[n] - log_likelihood
    missed_factor = math.exp(_log_inner_product(log_a[1:], log_e) - log_likelihood)
    return CardinalityUpdate(log_posterior, missed_factor, factors)


@inlined
def _log(value: float) -> float:
    """Return the logarithm. With the JIT off, `math.log` would raise an error for 0."""
    return -math.inf if value == 0 else math.log(value)


@subkernel
def _log_factorials(count: int) -> Floats:
    table = np.zeros(count)
    for n in range(2, count):
        table[n] = table[n - 1] + math.log(n)
    return table


@subkernel
def _log_exponential_series(base: float, log_factorials: Floats) -> Floats:
    """Return log(base^k / k!) for each k, with 0^0 = 1."""
    series, log_base = np.zeros(len(log_factorials)), _log(base)
    for k in range(1, len(series)):
        series[k] = k * log_base - log_factorials[k]
    return series


@subkernel
def _log_convolve(terms: Floats, series: Floats, stride: int) -> Floats:
    """Return log Σ_k exp(terms[n + stride k] + series[k]) for each n. `stride` is 1 or -1.

    The sums are taken in order, starting from the n that has only one term. `series` is concave, so
    a far element of `terms` that is negligible in one sum is negligible in the next too. Each sum
    therefore stops one k beyond the last that counted in the sum before it.
    """
    sums, last_k = np.empty(len(terms)), 0
    for step in range(len(terms)):
        n = len(terms) - 1 - step if stride == FROM_HIGHER else step
        count, largest = min(step, last_k + 1) + 1, -math.inf
        for k in range(count):
            largest = max(largest, terms[n + stride * k] + series[k])
        total, last_k = 0.0, 0
        for k in range(count):
            term = terms[n + stride * k] + series[k] - largest
            if term > -NEGLIGIBLE_LOG_RATIO:
                total, last_k = total + math.exp(term), k
        sums[n] = largest + _log(total)
    return sums


@inlined
def _log_inner_product(left: Floats, right: Floats) -> float:
    """Return log Σ exp(left + right), over the length of `left`."""
    largest = -math.inf
    for n in range(len(left)):
        largest = max(largest, left[n] + right[n])
    total = 0.0
    for n in range(len(left)):
        if left[n] + right[n] - largest > -NEGLIGIBLE_LOG_RATIO:
            total += math.exp(left[n] + right[n] - largest)
    return largest + _log(total)
