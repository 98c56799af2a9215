"""Kernels for the small matrices of tracking, where a call to BLAS costs more than the work.

Each takes a stack of matrices and a row of it, which spares making a view per call.
"""

import math

from tracker_service.tracking.arrays import Floats
from tracker_service.tracking.compiled import leaf, unrolled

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
    return _factorise((len(root),), matrices, row, root)


@unrolled(4)
def _factorise(sizes: tuple[int], matrices: Floats, row: int, root: Floats) -> float:
    determinant = 1.0
    for i in range(sizes[0]):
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
    return _whiten((len(root),), root, vector)


@unrolled(4)
def _whiten(sizes: tuple[int], root: Floats, vector: Floats) -> float:
    square = 0.0
    for i in range(sizes[0]):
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
def add_transformed(
    total: Floats, slopes: Floats, covariance: Floats, rows: int, size: int
) -> None:
    """total += slopes covariance slopesᵀ, exactly symmetric, for slopes of shape (rows, size)."""
    for i in range(rows):
        for k in range(size):
            product = 0.0
            for n in range(size):
                product += slopes[i, n] * covariance[n, k]
            for j in range(i + 1):
                total[i, j] += product * slopes[j, k]
        for j in range(i):
            total[j, i] = total[i, j]
