"""Which detections lie near which points, by an ellipse in the space of the detections."""

import math
from typing import NamedTuple

import numpy as np

from tracker_service.tracking.arrays import NONE, Floats, Ints
from tracker_service.tracking.neighbours import Capacity, offsets, pairs_in_boxes

# A crowded ellipse shrinks until it holds no more points than this.
CAPACITY = Capacity(128)


class Near(NamedTuple):
    centres: Ints  # (pairs,) rising
    points: Ints  # (pairs,)
    squares: Floats  # (pairs,) of the distance, which is 1 on the ellipse


def squared(points: Floats, centres: Floats, reaches: Floats, periods: Floats) -> Floats:
    """The square of each point's distance from its centre, in units of `reaches`."""
    squares: Floats = np.square(offsets(points, centres, periods) / reaches).sum(axis=1)
    return squares


def near(centres: Floats, reaches: Floats, points: Floats, periods: Floats) -> Near:
    """`reaches` are the half-axes of each centre's ellipse, or of them all."""
    reaches = np.broadcast_to(reaches, centres.shape).copy()
    rows, columns = pairs_in_boxes(centres, reaches, points, periods, CAPACITY)
    squares = squared(points[columns], centres[rows], reaches[rows], periods)
    inside = squares <= 1
    return Near(rows[inside], columns[inside], squares[inside])


def volumes(reaches: Floats) -> Floats:
    """Of the ellipses with these (n, m) half-axes."""
    half = reaches.shape[1] / 2
    within: Floats = reaches.prod(axis=1) * math.pi**half / math.gamma(half + 1)
    return within


def cheapest(pairs: Near, costs: Floats, points: int) -> Ints:
    """For each point, the centre of its pair of least cost, or NONE."""
    order = np.lexsort((costs, pairs.points))
    firsts = order[np.diff(pairs.points[order], prepend=NONE) != 0]
    centres = np.full(points, NONE)
    centres[pairs.points[firsts]] = pairs.centres[firsts]
    return centres
