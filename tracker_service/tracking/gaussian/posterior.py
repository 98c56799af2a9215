"""A PHD-type posterior: each predicted target was missed or was detected, or a target is new."""

import numpy as np

from tracker_service.tracking.arrays import (
    NONE,
    Estimates,
    Floats,
    Mixture,
    blank_mixture,
    copy_gaussian,
    totals,
)
from tracker_service.tracking.compiled import subkernel
from tracker_service.tracking.gaussian.correction import Pairs


@subkernel
def support(pairs: Pairs, newborn: Mixture, detections: int) -> Floats:
    """For each detection, the intensity of targets that would give just that one."""
    sums = totals(pairs.weights, pairs.detections, detections)
    for row in range(len(newborn.weights)):
        sums[row] += newborn.weights[row]
    return sums


@subkernel
def posterior(
    predicted: Mixture, missed_shares: Floats, pairs: Pairs, newborn: Mixture, factors: Floats
) -> Estimates:
    """The three kinds of term, in that order.

    `newborn` is empty or has a row for each detection. Its weights and those of the pairs are
    multiplied by their detection's entry in `factors`.
    """
    missed, paired = len(predicted.weights), len(pairs.weights)
    count = missed + paired + len(newborn.weights)
    terms = blank_mixture(count, predicted.means.shape[1])
    detected, detections = np.zeros(count), np.full(count, NONE)
    for row in range(missed):
        copy_gaussian(predicted.means, predicted.covariances, row, terms, row)
        terms.weights[row] = missed_shares[row] * predicted.weights[row]
    for row in range(paired):
        slot, detection = missed + row, pairs.detections[row]
        copy_gaussian(pairs.means, pairs.covariances, row, terms, slot)
        terms.weights[slot] = detected[slot] = pairs.weights[row] * factors[detection]
        detections[slot] = detection
    for row in range(len(newborn.weights)):
        slot = missed + paired + row
        copy_gaussian(newborn.means, newborn.covariances, row, terms, slot)
        terms.weights[slot] = detected[slot] = newborn.weights[row] * factors[row]
        detections[slot] = row
    return Estimates(terms.weights, terms.means, terms.covariances, detected, detections)
