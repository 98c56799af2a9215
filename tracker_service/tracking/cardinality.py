"""The CPHD filter's distribution of the number of targets, for Poisson clutter and births.

Distributions are kept as logarithms: a thousand targets that vanish at once are too unlikely
for a double, and must still be followed.
"""

import math
from typing import NamedTuple

import numpy as np

from tracker_service.tracking.arrays import Floats
from tracker_service.tracking.compiled import kernel, leaf, subkernel, variable
from tracker_service.tracking.sorting import rising_order

# A term this far below the largest, in logarithms, is lost in rounding.
NEGLIGIBLE = 40.0
# Detections between the rows that the forward pass keeps for the backward one.
BLOCK = 64
# Which way a sum spreads each term: to lower counts or to higher ones.
DOWNWARD, UPWARD = variable(1), variable(-1)


class Update(NamedTuple):
    log_posterior: Floats  # (n + 1,) over 0 to n targets
    missed_factor: float  # multiplies (1 - p_D) w for each component
    detection_factors: Floats  # (detections,) multiplies p_D w q(z) / κ(z)


@subkernel
def _log_factorials(count: int) -> Floats:
    table = np.zeros(count)
    for n in range(2, count):
        table[n] = table[n - 1] + math.log(n)
    return table


@subkernel
def _log_series(base: float, log_factorials: Floats) -> Floats:
    """log(base^k / k!) for each k, with 0^0 = 1."""
    series, log_base = np.zeros(len(log_factorials)), math.log(base)
    for k in range(1, len(series)):
        series[k] = k * log_base - log_factorials[k]
    return series


@subkernel
def _log_sums(terms: Floats, series: Floats, stride: int) -> Floats:
    """For each n, log Σ_k exp(terms[n + stride k] + series[k]).

    The series is concave, so a term that is too far off to count for one n is so for the next.
    """
    sums, reach = np.empty(len(terms)), 0
    for step in range(len(terms)):
        n, largest = len(terms) - 1 - step if stride == DOWNWARD else step, -math.inf
        count, reach, total = min(step, reach + 1) + 1, 0, 0.0
        for k in range(count):
            largest = max(largest, terms[n + stride * k] + series[k])
        for k in range(count):
            term = terms[n + stride * k] + series[k] - largest
            if term > -NEGLIGIBLE:
                total, reach = total + math.exp(term), k
        sums[n] = largest + math.log(total)
    return sums


@leaf
def _log_inner(left: Floats, right: Floats) -> float:
    """log Σ exp(left + right), over the length of `left`."""
    largest = -math.inf
    for n in range(len(left)):
        largest = max(largest, left[n] + right[n])
    total = 0.0
    for n in range(len(left)):
        if left[n] + right[n] - largest > -NEGLIGIBLE:
            total += math.exp(left[n] + right[n] - largest)
    return largest + math.log(total)


@kernel
def predict(log_prior: Floats, survival: float, birth_rate: float, length: int) -> Floats:
    """Vo, Vo and Cantoni's (13), for 0 to length - 1 targets: thin by survival, then add births."""
    factorials = _log_factorials(length)
    arranged = np.empty(len(log_prior))
    for n in range(len(arranged)):
        arranged[n] = log_prior[n] + factorials[n]
    thinned = _log_sums(arranged, _log_series(1 - survival, factorials), DOWNWARD)
    survivors = _log_series(survival, factorials)
    for n in range(length):
        survivors[n] += thinned[n] - birth_rate if n < len(thinned) else -math.inf
    return _log_sums(survivors, _log_series(birth_rate, factorials), UPWARD)


@leaf
def _balance(log_worth: Floats, ratios: Floats) -> float:
    """log θ, such that detections of odds θξ most often number what `log_worth` favours.

    e_j(ξ) θ^j / Π(1 + θξ) is the chance of j successes at those odds, so it cannot overflow;
    with this θ it underflows only where the posterior does.
    """
    low, high = -600.0, 600.0
    while (high - low) * (len(log_worth) + 1) > 16:
        middle = (low + high) / 2
        inverse, expected, favoured = math.exp(-middle), 0.0, 0
        for ratio in ratios:
            expected += ratio / (inverse + ratio)
        for j in range(1, len(log_worth)):
            if log_worth[j] - j * middle > log_worth[favoured] - favoured * middle:
                favoured = j
        if expected < favoured:
            low = middle
        else:
            high = middle
    return (low + high) / 2


@subkernel
def _forward(first: Floats, ratios: Floats, inverse: float) -> Floats:
    """From the chances of j successes so far, a row of them before each ratio and after the last.

    The rows are only as long as they need be to hold all that is not 0.
    """
    known = len(first)
    while first[known - 1] == 0 and known > 1:
        known -= 1
    width = min(known + len(ratios), len(first))
    rows = np.empty((len(ratios) + 1, width))
    for j in range(width):
        rows[0, j] = first[j]
    for step in range(len(ratios)):
        scale = 1 / (inverse + ratios[step])
        hit, miss = ratios[step] * scale, inverse * scale
        rows[step + 1, 0] = miss * rows[step, 0]
        for j in range(width - 1):
            rows[step + 1, j + 1] = miss * rows[step, j + 1] + hit * rows[step, j]
    return rows


@leaf
def _dot(left: Floats, right: Floats) -> float:
    """Over the length of `left`, in four sums, so that each addition need not wait for the last."""
    first = second = third = fourth = 0.0
    for quad in range(len(left) // 4):
        j = 4 * quad
        first, second = first + left[j] * right[j], second + left[j + 1] * right[j + 1]
        third, fourth = third + left[j + 2] * right[j + 2], fourth + left[j + 3] * right[j + 3]
    for j in range(len(left) // 4 * 4, len(left)):
        first += left[j] * right[j]
    return (first + second) + (third + fourth)


@subkernel
def _two_passes(worth: Floats, ratios: Floats, inverse: float) -> tuple[Floats, Floats]:
    """The chances of j successes, and ∂ log Σ_j worth[j] θ^j e_j(ξ) / ∂ξ for each ratio.

    Only every BLOCK-th row of the forward pass is kept, and the backward pass works the others
    out again, so that memory does not grow with detections times targets. The least ratios go
    first: they are the most, and many successes among them have a chance of 0.
    """
    order, rising = rising_order(ratios), np.empty(len(ratios))
    for slot in range(len(order)):
        rising[slot] = ratios[order[slot]]
    blocks = (len(ratios) + BLOCK - 1) // BLOCK
    kept, rows = np.zeros((blocks + 1, len(worth))), np.empty((0, 0))
    kept[0, 0] = 1.0
    for block in range(blocks):
        rows = _forward(kept[block], rising[block * BLOCK : (block + 1) * BLOCK], inverse)
        for j in range(rows.shape[1]):
            kept[block + 1, j] = rows[len(rows) - 1, j]
    chances, evidence = kept[blocks], _dot(worth, kept[blocks])
    # adjoint[j]: what j successes among the earlier ratios are worth, given all the later ones.
    adjoint, factors = worth.copy(), np.empty(len(ratios))
    for block in range(blocks - 1, -1, -1):
        part = rising[block * BLOCK : (block + 1) * BLOCK]
        if block < blocks - 1:
            rows = _forward(kept[block], part, inverse)
        last = rows.shape[1] - 1
        for step in range(len(part) - 1, -1, -1):
            scale, with_hit = 1 / (inverse + part[step]), _dot(rows[step, :last], adjoint[1:])
            hit, miss = part[step] * scale, inverse * scale
            for j in range(last):
                adjoint[j] = miss * adjoint[j] + hit * adjoint[j + 1]
            adjoint[last] *= miss
            factors[order[block * BLOCK + step]] = scale * with_hit / evidence
    return chances, factors


@kernel
def update(log_predicted: Floats, mass: float, undetected_mass: float, ratios: Floats) -> Update:
    """The paper's (19) to (26) in time proportional to detections times targets.

    With W the predicted mass, U its undetected part, and ξ (`ratios`) each detection's target
    intensity over its clutter intensity, the scan's likelihood is proportional to

        L = Σ_j A[j] e_j(ξ),        A[j] = Σ_n p(n) n!/(n - j)! U^(n - j) / W^n.

    A detection's factor is (∂L/∂ξ) / L, and the missed factor is Σ_j A[j + 1] e_j(ξ) / L.
    """
    length = len(log_predicted)
    factorials = _log_factorials(length)
    misses, log_mass = _log_series(undetected_mass, factorials), math.log(mass)
    arranged = np.empty(length)
    for n in range(length):
        arranged[n] = log_predicted[n] + factorials[n] - n * log_mass
    log_worth = _log_sums(arranged, misses, DOWNWARD)

    width = min(length, len(ratios) + 1)
    log_scale = _balance(log_worth[:width], ratios)
    worth, largest = np.empty(width), -math.inf
    for j in range(width):
        worth[j] = log_worth[j] - j * log_scale
        largest = max(largest, worth[j])
    for j in range(width):
        worth[j] = math.exp(worth[j] - largest)
    chances, factors = _two_passes(worth, ratios, math.exp(-log_scale))

    # log e_j(ξ), less a constant that cancels in everything below.
    symmetric = np.empty(length)
    for j in range(length):
        symmetric[j] = math.log(chances[j]) - j * log_scale if j < width else -math.inf
    evidence = _log_inner(log_worth, symmetric)
    posterior = _log_sums(symmetric, misses, UPWARD)
    for n in range(length):
        posterior[n] += arranged[n] - evidence
    return Update(posterior, math.exp(_log_inner(log_worth[1:], symmetric) - evidence), factors)
