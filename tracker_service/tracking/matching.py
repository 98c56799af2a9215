"""Which of a filter's estimates continues which track."""

import math
from typing import NamedTuple

import numpy as np

from tracker_service.tracking.arrays import NONE, Estimates, Floats, Ints, Mixture, totals
from tracker_service.tracking.compiled import ZERO, subkernel
from tracker_service.tracking.gaussian.correction import gate_reaches
from tracker_service.tracking.matrices import factorise, whiten
from tracker_service.tracking.neighbours import Capacity, pairs_in_boxes
from tracker_service.tracking.sorting import rising_order

# Standard deviations between a track and an estimate: at EVEN the estimate is as likely a new
# target as that track, and beyond GATE it is never that track.
EVEN, GATE = 5.0, 6.0
# The same by the track's spread alone. Two long thin Gaussians, as a bearing sensor makes, are
# close by their joint spread wherever they cross, however far apart their means.
OWN_GATE = 10.0
# What a track counts for when its existence has run out, so that it can be taken up again.
LAST_CLAIM = 0.01
# The most estimates that one track is compared with.
NEAREST = Capacity(128)


class Matching(NamedTuple):
    estimates: Ints  # (tracks,) the estimate of each, or NONE
    shares: Floats  # (tracks,) the chance that its estimate stems from it and not another track
    holders: Ints  # (detections,) the track that has each, or NONE
    novelty: Floats  # (estimates,) the chance that each stems from no track at all
    parents: Ints  # (estimates,) the track that each most likely stems from, or NONE
    families: Ints  # (estimates,) the track for which each is a possible state, or NONE


@subkernel
def _kinship(tracks: Mixture, estimates: Estimates, rows: Ints, columns: Ints) -> Floats:
    """For each (track, estimate), the odds that they are one target against a new one."""
    size = tracks.means.shape[1]
    odds, mean = np.zeros(len(rows)), np.empty((1, size, size))
    root, offset, own_offset = np.empty((size, size)), np.empty(size), np.empty(size)
    for pair in range(len(rows)):
        row, column = rows[pair], columns[pair]
        for i in range(size):
            offset[i] = own_offset[i] = estimates.means[column, i] - tracks.means[row, i]
            for j in range(i + 1):
                both = tracks.covariances[row, i, j] + estimates.covariances[column, i, j]
                mean[0, i, j] = both / 2
        spread = factorise(mean, ZERO, root)
        distance = whiten(root, offset) / 2
        if not distance <= GATE * GATE:
            continue
        factorise(tracks.covariances, row, root)
        if whiten(root, own_offset) <= OWN_GATE * OWN_GATE:
            # A lost track grows vague, and must not claim every new target in its wide gate.
            focus = factorise(estimates.covariances, column, root) / spread
            claim = tracks.weights[row] + LAST_CLAIM * focus
            # Half a Gaussian's fall with distance: the filter has weighed the same surprise
            # already, and targets manoeuvre.
            odds[pair] = claim * math.exp((EVEN * EVEN - distance) / 4)
    return odds


@subkernel
def match(tracks: Mixture, estimates: Estimates, detections: int) -> Matching:
    """Pair predicted tracks with estimates, likeliest first, giving out no detection twice."""
    reaches, count = gate_reaches(tracks.covariances, GATE), len(estimates.weights)
    rows, columns = pairs_in_boxes(tracks.means, reaches, estimates.means, np.zeros(2), NEAREST)
    odds = _kinship(tracks, estimates, rows, columns)
    evidence, novelty = totals(odds, columns, count), np.empty(count)
    for column in range(count):
        novelty[column] = 1 / (1 + evidence[column])
    costs = np.empty(len(odds))
    for pair in range(len(odds)):
        column = columns[pair]
        costs[pair] = -odds[pair] * novelty[column] * min(estimates.weights[column], 1.0)

    matches, holders = np.full(len(tracks.weights), NONE), np.full(detections, NONE)
    parents, families, shares = np.full(count, NONE), np.full(count, NONE), np.zeros(len(matches))
    for pair in rising_order(costs):
        if not costs[pair] < 0:
            break
        row, column = rows[pair], columns[pair]
        if parents[column] == NONE:
            parents[column] = row
        detection = estimates.detections[column]
        free = families[column] == NONE and (detection == NONE or holders[detection] == NONE)
        if free and matches[row] == NONE:
            matches[row], families[column], shares[row] = column, row, odds[pair] / evidence[column]
            if detection != NONE:
                holders[detection] = row
    for column in range(count):
        detection = estimates.detections[column]
        spare = detection == NONE or holders[detection] == NONE
        if families[column] == NONE and spare and novelty[column] < 0.5:
            families[column] = parents[column]
    return Matching(matches, shares, holders, novelty, parents, families)
