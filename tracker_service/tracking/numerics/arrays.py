"""Array types, and operations on tables: named tuples of arrays that have one row for each item."""

from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from tracker_service.tracking.jit.decorators import kernel, subkernel

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]

# In an array of indices, this stands for "no row".
NONE = -1

Table = TypeVar("Table", bound=tuple[NDArray[np.generic], ...])


def take(table: Table, rows: Ints) -> Table:
    """Return a table of those rows, in that order."""
    return type(table)(*[column.take(rows, axis=0) for column in table])


def concatenate(*tables: Table) -> Table:
    """Return one table with the rows of all the tables."""
    return type(tables[0])(*map(np.concatenate, zip(*tables, strict=True)))


def take_or_none(indices: Ints, rows: Ints) -> Ints:
    """Return `indices[rows]`, with NONE wherever the row is NONE."""
    # NONE is -1, and so picks the appended element.
    taken: Ints = np.append(indices, NONE)[rows]
    return taken


def full(count: int, value: float) -> Floats:
    """Do as `np.full`, which is written in Python and takes three times as long on small arrays."""
    array = np.empty(count)
    array.fill(value)
    return array


@kernel
def group_sums(values: Floats, groups: Ints, group_count: int) -> Floats:
    """Return the sum of the values in each group. `groups` has the group of each value."""
    sums = np.zeros(group_count)
    for row in range(len(values)):
        sums[groups[row]] += values[row]
    return sums


@subkernel
def group_rows(groups: Ints, group_count: int) -> tuple[Ints, Ints]:
    """Sort rows by their group, leaving out those whose group is NONE.

    Returns `starts` and `rows`, such that group g has `rows[starts[g] : starts[g + 1]]`.
    """
    starts = np.zeros(group_count + 1, np.int64)
    for group in groups:
        starts[group + 1] += group != NONE
    for group in range(group_count):
        starts[group + 1] += starts[group]
    rows, next_slots = np.empty(starts[group_count], np.int64), starts.copy()
    for row in range(len(groups)):
        if groups[row] != NONE:
            rows[next_slots[groups[row]]] = row
            next_slots[groups[row]] += 1
    return starts, rows
