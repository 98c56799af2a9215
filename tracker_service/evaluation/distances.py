"""The OSPA, GOSPA and Wasserstein distances between one scan's true targets and its tracks."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import linear_sum_assignment, linprog

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]

# The Wasserstein distance is solved as an assignment problem if that has at most this many rows.
# Up to that size, an assignment is quicker than setting up a linear programme.
MAX_ASSIGNMENT_SIZE = 200


class SetDistances(NamedTuple):
    """The OSPA and GOSPA of one scan, in the unit of the distances from which they were made."""

    ospa: float
    localisation: float
    """The part of OSPA that comes from the paired points."""
    cardinality: float
    """The part of OSPA that comes from the difference in the sets' sizes."""
    gospa: float
    matches: tuple[Ints, Ints]
    """The indices of the targets, and of the tracks, that are paired within the cut-off."""


def set_distances(distances: Floats, cutoff: float, order: float) -> SetDistances:
    """Return the OSPA (Schuhmacher, Vo and Vo, 2008) and GOSPA (Rahmathullah et al., 2017).

    Let the smaller set have m points and the larger n, and let π be the assignment of the smaller
    to the larger that minimises

        D = Σᵢ min(d(xᵢ, y_π(i)), c)ᵖ.

    Then, with GOSPA's alpha equal to 2,

        OSPA         = ((D + cᵖ (n - m)) / n)^(1/p)
        localisation = (D / n)^(1/p)
        cardinality  = (cᵖ (n - m) / n)^(1/p)
        GOSPA        = (D + cᵖ (n - m) / 2)^(1/p)

    All four are 0 if both sets are empty.

    Args:
        distances: d, from each target to each track, of shape (targets, tracks).
        cutoff: c, the distance beyond which a pair costs no more, in the same unit.
        order: p, the power to which distances are raised.
    """
    # Costs are in units of cᵖ, so that a high order cannot overflow.
    costs = np.minimum(distances / cutoff, 1) ** order
    rows, columns = linear_sum_assignment(costs)
    paired = float(costs[rows, columns].sum())  # D
    unpaired = abs(costs.shape[0] - costs.shape[1])  # n - m
    count = max(*costs.shape, 1)  # n
    is_within_cutoff = distances[rows, columns] < cutoff

    def as_distance(cost: float) -> float:
        return float(cutoff * cost ** (1 / order))

    return SetDistances(
        ospa=as_distance((paired + unpaired) / count),
        localisation=as_distance(paired / count),
        cardinality=as_distance(unpaired / count),
        gospa=as_distance(paired + unpaired / 2),
        matches=(rows[is_within_cutoff], columns[is_within_cutoff]),
    )


def wasserstein(distances: Floats, order: float) -> float:
    """Return Hoffman and Mahler's multi-target miss distance (2004), which has no cut-off.

    Each set shares a unit of mass equally among its points. With m targets and n tracks,

        W = (min Σᵢⱼ Cᵢⱼ d(xᵢ, yⱼ)ᵖ)^(1/p)

    over the transport plans C ≥ 0 whose rows add up to 1/m and whose columns add up to 1/n. The
    result is 0 if both sets are empty, and NaN if only one is.

    Args:
        distances: d, from each target to each track, of shape (targets, tracks).
        order: p, the power to which distances are raised.
    """
    targets, tracks = distances.shape
    if not targets or not tracks:
        return math.nan if targets or tracks else 0.0
    scale = float(distances.max()) or 1.0
    costs = (distances / scale) ** order
    size = math.lcm(targets, tracks)
    if size <= max(MAX_ASSIGNMENT_SIZE, targets, tracks):
        # With each point repeated until the sets are the same size, the best plan is an assignment.
        repeated = costs.repeat(size // targets, axis=0).repeat(size // tracks, axis=1)
        min_cost = repeated[linear_sum_assignment(repeated)].mean()
    else:
        # The masses are scaled to whole numbers, and the costs by a million, so that the solver's
        # tolerances are small beside them.
        row_sums = sparse.kron(sparse.eye(targets), np.ones((1, tracks)))
        column_sums = sparse.kron(np.ones((1, targets)), sparse.eye(tracks))
        constraints = sparse.vstack((row_sums, column_sums))
        masses = [tracks] * targets + [targets] * tracks
        plan = linprog(1e6 * costs.ravel(), A_eq=constraints, b_eq=masses).x
        min_cost = max(plan @ costs.ravel(), 0) / (targets * tracks)
    return float(scale * min_cost ** (1 / order))
