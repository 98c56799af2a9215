"""Dropping the lightest components of a filter's state, when it has more than its capacity."""

import numpy as np

from tracker_service.tracking.gaussian.capacity import heaviest_rows
from tracker_service.tracking.numerics.arrays import Floats, Ints, Table, group_sums, take
from tracker_service.tracking.numerics.mixture import Mixture


def heaviest(mixture: Mixture, limit: int) -> Mixture:
    """Return the `limit` heaviest components, in their old order."""
    return take(mixture, heaviest_rows(mixture.weights, limit))


def heaviest_and_last(weights: Floats, last: int, limit: int) -> Ints:
    """Do `heaviest_rows`, but keep the row `last` whatever it weighs, unless it is negative.

    A filter numbers its new targets on from its highest key. If the target with that key were
    dropped between two steps, a new one could get the key of a track that has yet to end.
    """
    return heaviest_rows(np.where(np.arange(len(weights)) == last, np.inf, weights), limit)


def heaviest_by_owner(
    components: Mixture, owners: Ints, targets: Table, limit: int
) -> tuple[Mixture, Ints, Table]:
    """Keep the `limit` heaviest components, and the targets that still have any.

    `owners` has the row in `targets` of each component, except for any at the end that are no
    target's. A target that is kept keeps its whole weight. Returns the new value of all three.
    """
    rows = heaviest_and_last(components.weights, len(owners) - 1, limit)
    kept, old_owners = take(components, rows), owners[rows[rows < len(owners)]]
    owned, count = kept.weights[: len(old_owners)], len(targets[0])
    before = group_sums(components.weights[: len(owners)], owners, count)[old_owners]
    after = group_sums(owned, old_owners, count)[old_owners]
    owned[:] = before * np.divide(owned, after, out=np.zeros(len(owned)), where=after > 0)
    survivors, new_owners = np.unique(old_owners, return_inverse=True)
    return kept, new_owners, take(targets, survivors)
