"""Finding the points inside axis-aligned ellipsoids, such as the detections near a position."""

import math
from typing import NamedTuple

import numpy as np

from tracker_service.tracking.numerics.arrays import NONE, Floats, Ints
from tracker_service.tracking.numerics.periodic import wrapped_differences
from tracker_service.tracking.numerics.spatial_index import BoxCapacity, pairs_in_boxes

# A crowded ellipsoid shrinks until it holds no more points than this, which bounds the work.
CAPACITY = BoxCapacity(128)
# Where so many ellipsoids could hold more pairs than this, each gets an equal share, but at least
# MIN_SHARE points.
MAX_PAIRS, MIN_SHARE = 1_500_000, 8


class NearPairs(NamedTuple):
    """Every pair of an ellipsoid and a point inside it."""

    centres: Ints  # (pairs,) the ellipsoid's index, ascending
    points: Ints  # (pairs,) the point's index
    squared_distances: Floats  # (pairs,) 0 at the ellipsoid's centre and 1 on its surface


def squared_distances(
    points: Floats, centres: Floats, semi_axes: Floats, periods: Floats
) -> Floats:
    """Return the square of each point's distance from its own centre, in units of `semi_axes`."""
    scaled = wrapped_differences(points, centres, periods) / semi_axes
    squares: Floats = np.square(scaled).sum(axis=1)
    return squares


def pairs_in_ellipsoids(
    centres: Floats, semi_axes: Floats, points: Floats, periods: Floats
) -> NearPairs:
    """Find the points near each of (n, m) centres. `semi_axes` is (n, m), or (m,) for all alike."""
    semi_axes = np.broadcast_to(semi_axes, centres.shape).copy()
    capacity = CAPACITY
    if len(centres) * capacity.usual > MAX_PAIRS:
        capacity = BoxCapacity(max(MAX_PAIRS // len(centres), MIN_SHARE))
    rows, columns = pairs_in_boxes(centres, semi_axes, points, periods, capacity)
    squares = squared_distances(points[columns], centres[rows], semi_axes[rows], periods)
    inside = squares <= 1
    return NearPairs(rows[inside], columns[inside], squares[inside])


def ellipsoid_volumes(semi_axes: Floats) -> Floats:
    """Return the volumes of ellipsoids with these (n, m) semi-axes."""
    half = semi_axes.shape[1] / 2
    volumes: Floats = semi_axes.prod(axis=1) * math.pi**half / math.gamma(half + 1)
    return volumes


def cheapest_centres(pairs: NearPairs, costs: Floats, point_count: int) -> Ints:
    """Return for each point the ellipsoid that holds it at least cost, or NONE if none holds it.

    `costs` has a value for each of the pairs.
    """
    order = np.lexsort((costs, pairs.points))
    cheapest = order[np.diff(pairs.points[order], prepend=NONE) != 0]
    centres = np.full(point_count, NONE)
    centres[pairs.points[cheapest]] = pairs.centres[cheapest]
    return centres
