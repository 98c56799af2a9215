"""Undoing a swap of two tracks that met.

A filter remembers a target's velocity only for as long as its process noise allows, and so may
let two targets bounce off one another where they really crossed. Each track therefore also has a
course: its position and velocity, smoothed over many scans.
"""

import math

import numpy as np

from tracker_service.tracking.arrays import Estimates, Floats, Ints
from tracker_service.tracking.compiled import leaf, subkernel
from tracker_service.tracking.matrices import factorise, whiten
from tracker_service.tracking.neighbours import Capacity, pairs_in_boxes

# How far a course moves towards each new estimate: hardly at all while another track is near.
GAIN, GAIN_IN_COMPANY = 0.2, 0.02
# In squared standard deviations: two tracks are swapped if each FITS the other's course, and
# together they fit better by MARGIN. A target that has really turned fits no course.
FITS, MARGIN, NEAR = 30.0, 10.0, 20.0
NEAREST = Capacity(16)


@leaf
def _misfit(
    courses: Floats, row: int, estimates: Estimates, source: int, root: Floats, offset: Floats
) -> float:
    for i in range(len(offset)):
        offset[i] = courses[row, i] - estimates.means[source, i]
    factorise(estimates.covariances, source, root)
    return whiten(root, offset)


@subkernel
def uncross(courses: Floats, sources: Ints, hidden: Ints, estimates: Estimates) -> Floats:
    """Swap the `sources` of shown tracks that fit one another's predicted courses; return gains."""
    count, size = courses.shape
    root, offset = np.empty((size, size)), np.empty(size)
    own, places, reaches = np.empty(count), np.empty((count, 2)), np.empty((count, 2))
    for row in range(count):
        own[row] = _misfit(courses, row, estimates, sources[row], root, offset)
        for i in range(2):
            places[row, i] = estimates.means[sources[row], i]
            reaches[row, i] = math.sqrt(NEAR * estimates.covariances[sources[row], i, i])
    rows, others = pairs_in_boxes(places, reaches, courses, np.zeros(2), NEAREST)
    gains = np.full(count, GAIN)
    for pair in range(len(rows)):
        row, other = rows[pair], others[pair]
        if row == other or hidden[row] or hidden[other]:
            continue
        gains[row] = GAIN_IN_COMPANY
        if own[row] + own[other] <= MARGIN:
            continue
        mine = _misfit(courses, row, estimates, sources[other], root, offset)
        theirs = _misfit(courses, other, estimates, sources[row], root, offset)
        if max(mine, theirs) < FITS and mine + theirs + MARGIN < own[row] + own[other]:
            sources[row], sources[other] = sources[other], sources[row]
            own[row], own[other] = mine, theirs
    return gains
