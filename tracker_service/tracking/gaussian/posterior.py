"""The two kinds of term in a PHD-type posterior: a target was missed, or it was detected."""

import numpy as np

from tracker_service.tracking.arrays import NONE, Estimates, Floats, Ints, Mixture
from tracker_service.tracking.compiled import kernel
from tracker_service.tracking.gaussian.correction import Pairs


def missed(predicted: Mixture, weights: Floats) -> Estimates:
    count = len(weights)
    return Estimates(
        weights, predicted.means, predicted.covariances, np.zeros(count), np.full(count, NONE)
    )


def detected(updated: Mixture | Pairs, weights: Floats, detections: Ints) -> Estimates:
    return Estimates(weights, updated.means, updated.covariances, weights, detections)


@kernel
def totals(values: Floats, groups: Ints, count: int) -> Floats:
    """The sum of the values in each of `count` groups."""
    sums = np.zeros(count)
    for row in range(len(values)):
        sums[groups[row]] += values[row]
    return sums
