"""The elementary symmetric functions e_j(ξ) and their derivatives, computed without overflow.

Take each ratio ξ as a trial that succeeds with the odds θξ, for some scale θ. Then

    e_j(ξ) θ^j / Π(1 + θξ)

is the probability of j successes, which cannot overflow. One forward pass over the ratios gives
these probabilities, and one backward pass gives the derivative of a weighted sum of them with
respect to every ratio.
"""

import math

import numpy as np

from tracker_service.tracking.jit.decorators import inlined, subkernel
from tracker_service.tracking.numerics.arrays import Floats
from tracker_service.tracking.numerics.sorting import argsort

# The forward pass keeps one row in this many for the backward pass, which recomputes the others.
# Keeping them all would take memory in proportion to detections times targets.
CHECKPOINT_INTERVAL = 64
# log θ is sought within this distance of 0, where θ and 1/θ both fit a double. The search stops
# when the logarithm of θ^j is known to within LOG_SCALE_TOLERANCE for every order j.
MAX_LOG_SCALE, LOG_SCALE_TOLERANCE = 600.0, 16


@inlined
def balancing_log_scale(log_coefficients: Floats, ratios: Floats) -> float:
    """Return a log θ at which the largest terms of Σ_j A[j] e_j(ξ) do not underflow.

    `log_coefficients` is log A. Scaled by θ, the sum has the coefficients A[j] θ^-j, whose peak
    moves to a lower j as θ grows, and the probabilities of j successes, whose mean moves to a
    higher j. Bisection finds the θ at which the two meet. The probabilities then underflow only
    where the posterior does.
    """
    low, high = -MAX_LOG_SCALE, MAX_LOG_SCALE
    while (high - low) * (len(log_coefficients) + 1) > LOG_SCALE_TOLERANCE:
        middle = (low + high) / 2
        inverse_scale, expected, best = math.exp(-middle), 0.0, 0
        for ratio in ratios:
            expected += ratio / (inverse_scale + ratio)
        for j in range(1, len(log_coefficients)):
            if log_coefficients[j] - j * middle > log_coefficients[best] - best * middle:
                best = j
        if expected < best:
            low = middle
        else:
            high = middle
    return (low + high) / 2


@subkernel
def scaled_symmetric_functions(
    coefficients: Floats, ratios: Floats, inverse_scale: float
) -> tuple[Floats, Floats]:
    """Return the probabilities of j successes, and ∂/∂ξ log Σ_j coefficients[j] θ^j e_j(ξ).

    `inverse_scale` is 1/θ. The smallest ratios are taken first. They are the most numerous, and
    many successes among them have a probability of 0, which keeps the rows short.
    """
    order, ascending = argsort(ratios), np.empty(len(ratios))
    for slot in range(len(order)):
        ascending[slot] = ratios[order[slot]]
    size = CHECKPOINT_INTERVAL
    blocks = (len(ratios) + size - 1) // size
    checkpoints, rows = np.zeros((blocks + 1, len(coefficients))), np.empty((0, 0))
    checkpoints[0, 0] = 1.0
    for block in range(blocks):
        block_ratios = ascending[block * size : (block + 1) * size]
        rows = _forward_pass(checkpoints[block], block_ratios, inverse_scale)
        for j in range(rows.shape[1]):
            checkpoints[block + 1, j] = rows[len(rows) - 1, j]
    probabilities, total = checkpoints[blocks], _dot(coefficients, checkpoints[blocks])

    # adjoint[j] is the expected coefficient, given j successes among the earlier ratios.
    adjoint, derivatives = coefficients.copy(), np.empty(len(ratios))
    for block in range(blocks - 1, -1, -1):
        block_ratios = ascending[block * size : (block + 1) * size]
        if block < blocks - 1:
            rows = _forward_pass(checkpoints[block], block_ratios, inverse_scale)
        last = rows.shape[1] - 1
        for step in range(len(block_ratios) - 1, -1, -1):
            normaliser = 1 / (inverse_scale + block_ratios[step])
            given_success = _dot(rows[step, :last], adjoint[1:])
            success, failure = block_ratios[step] * normaliser, inverse_scale * normaliser
            for j in range(last):
                adjoint[j] = failure * adjoint[j] + success * adjoint[j + 1]
            adjoint[last] *= failure
            derivatives[order[block * size + step]] = normaliser * given_success / total
    return probabilities, derivatives


@subkernel
def _forward_pass(first_row: Floats, ratios: Floats, inverse_scale: float) -> Floats:
    """Return the probabilities of j successes, in a row before each ratio and after the last.

    The rows are only as long as they need to be to hold all that is not 0.
    """
    nonzero = len(first_row)
    while first_row[nonzero - 1] == 0 and nonzero > 1:
        nonzero -= 1
    width = min(nonzero + len(ratios), len(first_row))
    rows = np.empty((len(ratios) + 1, width))
    for j in range(width):
        rows[0, j] = first_row[j]
    for step in range(len(ratios)):
        normaliser = 1 / (inverse_scale + ratios[step])
        success, failure = ratios[step] * normaliser, inverse_scale * normaliser
        rows[step + 1, 0] = failure * rows[step, 0]
        for j in range(width - 1):
            rows[step + 1, j + 1] = failure * rows[step, j + 1] + success * rows[step, j]
    return rows


@inlined
def _dot(left: Floats, right: Floats) -> float:
    """Return the dot product over the length of `left`."""
    # With four partial sums, each addition need not wait for the one before it.
    first = second = third = fourth = 0.0
    for quad in range(len(left) // 4):
        j = 4 * quad
        first, second = first + left[j] * right[j], second + left[j + 1] * right[j + 1]
        third, fourth = third + left[j + 2] * right[j + 2], fourth + left[j + 3] * right[j + 3]
    for j in range(len(left) // 4 * 4, len(left)):
        first += left[j] * right[j]
    return (first + second) + (third + fourth)
