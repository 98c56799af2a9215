"""Linear algebra for the small matrices of tracking, where a call to BLAS costs more than the work.

These kernels write their results into arrays that the caller provides, and so allocate nothing.
`lower` is always a lower-triangular Cholesky factor L, of a covariance L Lᵀ.
"""

import math

from tracker_service.tracking.jit.decorators import inlined, unrolled
from tracker_service.tracking.numerics.arrays import Floats

# A pivot below this fraction of its diagonal entry is rounding error, and is raised to it.
MIN_RELATIVE_PIVOT = 1e-15
# This is added to that floor, so that a variance of 0 is never divided by.
MIN_VARIANCE = 1e-300


@inlined
def cholesky(matrices: Floats, row: int, lower: Floats) -> float:
    """Write the Cholesky factor of `matrices[row]` to `lower`, and return the factor's determinant.

    That is the square root of the matrix's own determinant. The factor may be of fewer rows than
    the matrix, and is then that of its leading block. Passing a stack and a row saves making a
    view for each call.
    """
    return _cholesky((len(lower),), matrices, row, lower)


@unrolled(4)
def _cholesky(sizes: tuple[int], matrices: Floats, row: int, lower: Floats) -> float:
    determinant = 1.0
    for i in range(sizes[0]):
        for j in range(i + 1):
            remainder = matrices[row, i, j]
            for k in range(j):
                remainder -= lower[i, k] * lower[j, k]
            if j < i:
                lower[i, j] = remainder / lower[j, j]
            else:
                min_pivot = MIN_RELATIVE_PIVOT * abs(matrices[row, i, i]) + MIN_VARIANCE
                lower[i, i] = math.sqrt(max(remainder, min_pivot))
        determinant *= lower[i, i]
    return determinant


@inlined
def whiten(lower: Floats, vector: Floats) -> float:
    """Replace `vector` by L⁻¹ vector, and return the squared Mahalanobis length that it had."""
    return _whiten((len(lower),), lower, vector)


@unrolled(4)
def _whiten(sizes: tuple[int], lower: Floats, vector: Floats) -> float:
    squared_length = 0.0
    for i in range(sizes[0]):
        entry = vector[i]
        for k in range(i):
            entry -= lower[i, k] * vector[k]
        entry /= lower[i, i]
        vector[i] = entry
        squared_length += entry * entry
    return squared_length


@inlined
def solve_transposed(lower: Floats, vector: Floats) -> None:
    """Replace `vector` by L⁻ᵀ vector."""
    for i in range(len(lower) - 1, -1, -1):
        entry = vector[i]
        for k in range(i + 1, len(lower)):
            entry -= lower[k, i] * vector[k]
        vector[i] = entry / lower[i, i]


@inlined
def add_transformed_covariance(
    total: Floats, jacobian: Floats, covariance: Floats, rows: int, columns: int
) -> None:
    """Add J P Jᵀ to `total`, keeping it exactly symmetric. J has the shape (rows, columns)."""
    for i in range(rows):
        for k in range(columns):
            product = 0.0
            for n in range(columns):
                product += jacobian[i, n] * covariance[n, k]
            for j in range(i + 1):
                total[i, j] += product * jacobian[j, k]
        for j in range(i):
            total[j, i] = total[i, j]
        # Where the terms all but cancel, rounding can leave a variance below 0. Its size is then
        # that of the rounding error, which is as much as is known of it.
        total[i, i] = abs(total[i, i])
