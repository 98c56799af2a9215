"""Kernels for the small matrices of tracking, where a call to BLAS costs more than the work.

Each takes a stack of matrices and a row of it, which spares making a view per call.
"""

import math

from tracker_service.tracking.arrays import Floats
from tracker_service.tracking.compiled import leaf

# A pivot below this share of its diagonal entry is rounding error.
LEAST_PIVOT = 1e-15
# Stands in for a variance of 0, which would be divided by.
LEAST_VARIANCE = 1e-300


@leaf
def wrapped(difference: float, period: float) -> float:
    """The shorter way round, for a coordinate that has a period."""
    if period == 0 or 2 * abs(difference) <= period:
        return difference
    return difference - period * math.floor(difference / period + 0.5)


@leaf
def factorise(matrices: Floats, row: int, root: Floats) -> float:
    """Write the lower Cholesky factor of `matrices[row]` to `root`; return its determinant."""
    determinant = 1.0
    for i in range(len(root)):
        for j in range(i + 1):
            rest = matrices[row, i, j]
            for k in range(j):
                rest -= root[i, k] * root[j, k]
            if j < i:
                root[i, j] = rest / root[j, j]
            else:
                root[i, i] = math.sqrt(
                    max(rest, LEAST_PIVOT * matrices[row, i, i] + LEAST_VARIANCE)
                )
        determinant *= root[i, i]
    return determinant


@leaf
def whiten(root: Floats, vector: Floats) -> float:
    """Replace `vector` by root⁻¹ vector; return the squared Mahalanobis distance that it was."""
    square = 0.0
    for i in range(len(root)):
        rest = vector[i]
        for k in range(i):
            rest -= root[i, k] * vector[k]
        rest /= root[i, i]
        vector[i] = rest
        square += rest * rest
    return square


@leaf
def solve_transposed(root: Floats, vector: Floats) -> None:
    """Replace `vector` by root⁻ᵀ vector."""
    for i in range(len(root) - 1, -1, -1):
        rest = vector[i]
        for k in range(i + 1, len(root)):
            rest -= root[k, i] * vector[k]
        vector[i] = rest / root[i, i]


@leaf
def add_transformed(total: Floats, maps: Floats, covariances: Floats, row: int) -> None:
    """total[row] += maps[row] covariances[row] maps[row]ᵀ, exactly symmetric."""
    outputs, inputs = maps.shape[1], maps.shape[2]
    # Most of a step's arithmetic is here. Told the usual size, the compiler unrolls the loops.
    if inputs == 4:
        _add_products(total, maps, covariances, row, outputs, 4)
    else:
        _add_products(total, maps, covariances, row, outputs, inputs)


@leaf
def _add_products(
    total: Floats, maps: Floats, covariances: Floats, row: int, outputs: int, inputs: int
) -> None:
    for i in range(outputs):
        for j in range(i + 1):
            entry = total[row, i, j]
            for k in range(inputs):
                if maps[row, j, k] != 0:
                    product = 0.0
                    for n in range(inputs):
                        product += covariances[row, k, n] * maps[row, i, n]
                    entry += maps[row, j, k] * product
            total[row, i, j] = total[row, j, i] = entry
