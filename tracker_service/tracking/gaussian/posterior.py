"""The terms of a posterior intensity, before any are pruned or merged.

There is a missed term for each predicted component, and a detected term for each component and
detection in its gate. With a uniform birth, there is also a newborn term for each detection.
"""

import numpy as np

from tracker_service.tracking.gaussian.update import GatedUpdates
from tracker_service.tracking.jit.decorators import kernel, subkernel
from tracker_service.tracking.numerics.arrays import NONE, Floats, group_sums
from tracker_service.tracking.numerics.mixture import (
    Estimates,
    Mixture,
    allocate_mixture,
    copy_gaussian,
)

# A detection whose association mass is above this is more likely a target's than a false alarm.
LIKELY_TARGET = 0.5


@subkernel
def target_intensities(updates: GatedUpdates, newborn: Mixture, detection_count: int) -> Floats:
    """Return Σ p_D w q(z) for each detection z, plus the intensity of a uniform birth there."""
    sums = group_sums(updates.weights, updates.detection_indices, detection_count)
    for row in range(len(newborn.weights)):
        sums[row] += newborn.weights[row]
    return sums


@subkernel
def posterior_terms(
    predicted: Mixture,
    miss_factors: Floats,
    updates: GatedUpdates,
    newborn: Mixture,
    detection_factors: Floats,
) -> Estimates:
    """Return the missed, the detected and the newborn terms, in that order.

    The predicted weights are multiplied by `miss_factors`, and the other weights by their
    detection's entry in `detection_factors`. `newborn` is empty or has a row for each detection.
    """
    missed_count, update_count = len(predicted.weights), len(updates.weights)
    count = missed_count + update_count + len(newborn.weights)
    terms = allocate_mixture(count, predicted.means.shape[1])
    detected, detections = np.zeros(count), np.full(count, NONE)
    for row in range(missed_count):
        copy_gaussian(predicted.means, predicted.covariances, row, terms, row)
        terms.weights[row] = miss_factors[row] * predicted.weights[row]
    for row in range(update_count):
        slot, detection = missed_count + row, updates.detection_indices[row]
        copy_gaussian(updates.means, updates.covariances, row, terms, slot)
        terms.weights[slot] = detected[slot] = updates.weights[row] * detection_factors[detection]
        detections[slot] = detection
    for row in range(len(newborn.weights)):
        slot = missed_count + update_count + row
        copy_gaussian(newborn.means, newborn.covariances, row, terms, slot)
        terms.weights[slot] = detected[slot] = newborn.weights[row] * detection_factors[row]
        detections[slot] = row
    return Estimates(terms.weights, terms.means, terms.covariances, detected, detections)


@kernel
def association_masses(estimates: Estimates, detection_count: int) -> Floats:
    """Return the total posterior weight that each detection gave to the estimates.

    That is the probability that the detection came from a target, and is not a false alarm.
    """
    masses = np.zeros(detection_count)
    for row in range(len(estimates.weights)):
        if estimates.detection_indices[row] != NONE:
            masses[estimates.detection_indices[row]] += estimates.detected_weights[row]
    return masses
