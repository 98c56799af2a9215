"""Array types, and the stacked Gaussians that every part of tracking passes around.

In shapes, n counts rows, d is the size of a state and m the size of a detection. A state is
position, then velocity, then whatever the motion model adds.
"""

from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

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

    @property
    def mixture(self) -> Mixture:
        return Mixture(self.weights, self.means, self.covariances)


# A named tuple of arrays with one row for each thing.
Table = TypeVar("Table", bound=tuple[NDArray[np.generic], ...])


def take(table: Table, rows: Ints) -> Table:
    return type(table)(*[column.take(rows, axis=0) for column in table])  # type: ignore[arg-type]


def join(*tables: Table) -> Table:
    return type(tables[0])(*map(np.concatenate, zip(*tables, strict=True)))  # type: ignore[arg-type]
