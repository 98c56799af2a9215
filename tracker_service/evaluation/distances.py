"""Distances between two sets of points, the true targets and the tracks of one scan."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import linear_sum_assignment, linprog

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]

# Up to this many points a side, an assignment is quicker than setting up a linear programme.
LARGEST_COPIED = 200


class SetDistances(NamedTuple):
    """Schuhmacher, Vo and Vo's OSPA (2008), and Rahmathullah et al.'s GOSPA (2017) with alpha 2."""

    ospa: float
    localisation: float
    cardinality: float
    gospa: float
    matches: tuple[Ints, Ints]  # the targets and tracks that are paired within the cut-off


def set_distances(distances: Floats, cutoff: float, order: float) -> SetDistances:
    """`distances` is (targets, tracks)."""
    costs = np.minimum(distances / cutoff, 1) ** order
    rows, columns = linear_sum_assignment(costs)
    paired, unpaired = float(costs[rows, columns].sum()), abs(costs.shape[0] - costs.shape[1])
    count, near = max(*costs.shape, 1), distances[rows, columns] < cutoff
    sums = (paired + unpaired) / count, paired / count, unpaired / count, paired + unpaired / 2
    ospa, localisation, cardinality, gospa = (cutoff * each ** (1 / order) for each in sums)
    return SetDistances(ospa, localisation, cardinality, gospa, (rows[near], columns[near]))


def wasserstein(distances: Floats, order: float) -> float:
    """Hoffman and Mahler's miss distance (2004): NaN if just one of the sets is empty.

    Each set shares a unit of mass among its points, and one is moved onto the other most cheaply.
    """
    targets, tracks = distances.shape
    if not targets or not tracks:
        return math.nan if targets or tracks else 0.0
    scale = float(distances.max()) or 1.0
    costs, parts = (distances / scale) ** order, math.lcm(targets, tracks)
    if parts <= max(LARGEST_COPIED, targets, tracks):
        copied = costs.repeat(parts // targets, axis=0).repeat(parts // tracks, axis=1)
        least = copied[linear_sum_assignment(copied)].mean()
    else:
        # In whole units, so that the solver's tolerances are small beside every flow.
        sent = sparse.kron(sparse.eye(targets), np.ones((1, tracks)))
        received = sparse.kron(np.ones((1, targets)), sparse.eye(tracks))
        masses = [tracks] * targets + [targets] * tracks
        plan = linprog(1e6 * costs.ravel(), A_eq=sparse.vstack((sent, received)), b_eq=masses).x
        least = max(plan @ costs.ravel(), 0) / (targets * tracks)
    return float(scale * least ** (1 / order))
