"""Array types, and the stacked Gaussians that every part of tracking passes around.

In shapes, n counts rows, d is the size of a state and m the size of a detection. A state is
position, then velocity, then whatever the motion model adds.
"""

from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from tracker_service.tracking.compiled import kernel, leaf, subkernel, unrolled

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]

# In an array of indices: no such row.
NONE = -1


class Mixture(NamedTuple):
    weights: Floats  # (n,)
    means: Floats  # (n, d)
    covariances: Floats  # (n, d, d)

    @classmethod
    def empty(cls, size: int) -> "Mixture":
        return cls(np.empty(0), np.empty((0, size)), np.empty((0, size, size)))


class Linear(NamedTuple):
    """A noisy function near each of n points: y = value + jacobian (x - point) + noise."""

    values: Floats  # (n, m)
    jacobians: Floats  # (n, m, d)
    noises: Floats  # (n, m, m)


class Estimates(NamedTuple):
    """Weighted Gaussians after an update, with the evidence behind each."""

    weights: Floats  # (n,)
    means: Floats  # (n, d)
    covariances: Floats  # (n, d, d)
    detected: Floats  # (n,) the part of the weight that is owed to this scan's detections
    detections: Ints  # (n,) the detection that gave most; NONE if a miss gave more


# A named tuple of arrays with one row for each thing.
Table = TypeVar("Table", bound=tuple[NDArray[np.generic], ...])


def take(table: Table, rows: Ints) -> Table:
    return type(table)(*[column.take(rows, axis=0) for column in table])


def joined(*tables: Table) -> Table:
    return type(tables[0])(*map(np.concatenate, zip(*tables, strict=True)))


def filled(count: int, value: float) -> Floats:
    """`np.full`, which is written in Python and takes three times as long on a small array."""
    array = np.empty(count)
    array.fill(value)
    return array


@subkernel
def blank_mixture(count: int, size: int) -> Mixture:
    return Mixture(np.empty(count), np.empty((count, size)), np.empty((count, size, size)))


@leaf
def copy_gaussian(means: Floats, covariances: Floats, row: int, target: Mixture, slot: int) -> None:
    """Loops, because Numba takes seconds to compile an assignment to a slice."""
    _copy_gaussian((means.shape[1],), means, covariances, row, target, slot)


@unrolled(4)
def _copy_gaussian(
    sizes: tuple[int], means: Floats, covariances: Floats, row: int, target: Mixture, slot: int
) -> None:
    for i in range(sizes[0]):
        target.means[slot, i] = means[row, i]
        for j in range(sizes[0]):
            target.covariances[slot, i, j] = covariances[row, i, j]


@subkernel
def gaussians_of(estimates: Estimates) -> Mixture:
    return Mixture(estimates.weights, estimates.means, estimates.covariances)


@subkernel
def stacked(first: Mixture, second: Mixture) -> Mixture:
    """`joined`, for kernels."""
    both = blank_mixture(len(first.weights) + len(second.weights), first.means.shape[1])
    slot = 0
    for weights, means, covariances in (first, second):
        for row in range(len(weights)):
            copy_gaussian(means, covariances, row, both, slot)
            both.weights[slot] = weights[row]
            slot += 1
    return both


@kernel
def totals(values: Floats, groups: Ints, count: int) -> Floats:
    """The sum of the values in each of `count` groups."""
    sums = np.zeros(count)
    for row in range(len(values)):
        sums[groups[row]] += values[row]
    return sums


@subkernel
def grouped(groups: Ints, count: int) -> tuple[Ints, Ints]:
    """Where each of `count` groups begins among the rows in order of group, and those rows."""
    starts = np.zeros(count + 1, np.int64)
    for group in groups:
        starts[group + 1] += group != NONE
    for group in range(count):
        starts[group + 1] += starts[group]
    rows, slots = np.empty(starts[count], np.int64), starts.copy()
    for row in range(len(groups)):
        if groups[row] != NONE:
            rows[slots[groups[row]]] = row
            slots[groups[row]] += 1
    return starts, rows
