"""Correcting a track swap, in which two tracks that met have left with each other's targets.

A filter remembers a target's velocity only for as long as its process noise allows, and so may let
two targets bounce off one another where they really crossed. Each track therefore also has a
smoothed state: an exponential moving average of its position and velocity, which is predicted from
scan to scan at that velocity. It uses no later scans, as a Kalman smoother would.
"""

import math

import numpy as np

from tracker_service.tracking.jit.decorators import inlined, subkernel
from tracker_service.tracking.numerics.arrays import Floats, Ints
from tracker_service.tracking.numerics.linalg import cholesky, whiten
from tracker_service.tracking.numerics.mixture import Estimates
from tracker_service.tracking.numerics.spatial_index import BoxCapacity, pairs_in_boxes

# These constants are heuristic. The tests of targets that cross, or turn away, check them.
# A smoothed state moves this fraction of the way to each new estimate. While another track is near
# it hardly moves, so that it keeps the course that the target had before they met.
SMOOTHING_GAIN, SMOOTHING_GAIN_NEAR_OTHERS = 0.2, 0.02
# The next three are squared distances, in an estimate's standard deviations. Another track is near
# if its smoothed state is within the first, in each of the first two coordinates. Two near tracks
# are swapped if each estimate is within the second of the other's smoothed state, by Mahalanobis
# distance, and the sum of those distances improves by the third. A target that has really turned
# fits neither smoothed state.
NEAR_DISTANCE, MAX_SWAPPED_DISTANCE, MIN_IMPROVEMENT = 20.0, 30.0, 10.0
# A track is compared with no more neighbours than this, which bounds the work.
MAX_NEIGHBOURS = BoxCapacity(16)


@subkernel
def correct_swaps(
    smoothed: Floats, estimate_indices: Ints, hidden_scans: Ints, estimates: Estimates
) -> Floats:
    """Exchange the estimates of any two shown tracks that fit each other's smoothed states better.

    `smoothed` has been predicted to the scan's time, and `estimate_indices` is changed in place.
    Returns the gain by which each smoothed state should now move towards its estimate.
    """
    count, size = smoothed.shape
    lower, offset = np.empty((size, size)), np.empty(size)
    current, centres, half_widths = np.empty(count), np.empty((count, 2)), np.empty((count, 2))
    for row in range(count):
        estimate = estimate_indices[row]
        current[row] = _squared_distance(smoothed, row, estimates, estimate, lower, offset)
        for i in range(2):
            centres[row, i] = estimates.means[estimate, i]
            half_widths[row, i] = math.sqrt(NEAR_DISTANCE * estimates.covariances[estimate, i, i])
    rows, others = pairs_in_boxes(centres, half_widths, smoothed, np.zeros(2), MAX_NEIGHBOURS)
    gains = np.full(count, SMOOTHING_GAIN)
    for pair in range(len(rows)):
        row, other = rows[pair], others[pair]
        if row == other or hidden_scans[row] or hidden_scans[other]:
            continue
        gains[row] = SMOOTHING_GAIN_NEAR_OTHERS
        unswapped = current[row] + current[other]
        if unswapped <= MIN_IMPROVEMENT:
            continue
        estimate, other_estimate = estimate_indices[row], estimate_indices[other]
        first = _squared_distance(smoothed, row, estimates, other_estimate, lower, offset)
        second = _squared_distance(smoothed, other, estimates, estimate, lower, offset)
        if (
            max(first, second) < MAX_SWAPPED_DISTANCE
            and first + second + MIN_IMPROVEMENT < unswapped
        ):
            estimate_indices[row], estimate_indices[other] = other_estimate, estimate
            current[row], current[other] = first, second
    return gains


@inlined
def _squared_distance(
    smoothed: Floats, row: int, estimates: Estimates, estimate: int, lower: Floats, offset: Floats
) -> float:
    """Return a smoothed state's squared Mahalanobis distance, under an estimate's covariance."""
    for i in range(len(offset)):
        offset[i] = smoothed[row, i] - estimates.means[estimate, i]
    cholesky(estimates.covariances, estimate, lower)
    return whiten(lower, offset)
