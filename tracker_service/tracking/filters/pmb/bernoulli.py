"""Bernoulli components: targets that each exist with some probability.

A Bernoulli's state is a small Gaussian mixture. Its terms are its hypotheses, and their weights add
up to its existence. `owners` always has the Bernoulli of each term, or NONE.
"""

import numpy as np

from tracker_service.tracking.jit.decorators import kernel, subkernel
from tracker_service.tracking.models.motion.jump_markov import mode_of
from tracker_service.tracking.numerics.arrays import NONE, Floats, Ints, group_rows
from tracker_service.tracking.numerics.linalg import cholesky, whiten
from tracker_service.tracking.numerics.mixture import Estimates
from tracker_service.tracking.numerics.sorting import argsort

# A hypothesis with less than this fraction of its Bernoulli's weight is merged or dropped.
MIN_HYPOTHESIS_FRACTION = 1e-3
# A hypothesis that is lighter than this is always dropped, before its weight underflows.
MIN_WEIGHT = 1e-30
# This multiplies the weight of a hypothesis that rests on another track's detection. At 1, tracks
# can coalesce, and at 0 the association would be a hard decision. It is a heuristic midpoint.
COALESCENCE_PENALTY = 0.5
# A number of targets that is less probable than this is dropped from the distribution's ends.
NEGLIGIBLE_PROBABILITY = 1e-14


@subkernel
def group_hypotheses(
    terms: Estimates,
    owners: Ints,
    existence: Floats,
    merge_distance: float,
    max_hypotheses: int,
    mode_count: int,
) -> tuple[Ints, Ints]:
    """Decide which of each Bernoulli's hypotheses to merge.

    The heaviest that is left leads a new group, and absorbs those within `merge_distance` of it.
    What is left after `max_hypotheses` groups is dropped, except that a limit of 1 merges them all.

    A motion mode that has no group then gets one, of all its hypotheses however light. A manoeuvre
    begins as a very light hypothesis, and needs several scans to grow.

    Returns each term's group (NONE if it is dropped), and each group's owner, in order of owner.
    """
    weights, means, size = terms.weights, terms.means, terms.means.shape[1]
    starts, rows = group_rows(owners, len(existence))
    groups, group_owners = np.full(len(owners), NONE), np.empty(len(rows), np.int64)
    lower, offset, count = np.empty((size, size)), np.empty(size), 0
    group_of_mode = np.empty(mode_count + 1, np.int64)
    for owner in range(len(existence)):
        for mode in range(mode_count + 1):
            group_of_mode[mode] = NONE
        for rank in range(max_hypotheses):
            # The heaviest is kept however light it is, as the weight may be spread over thousands.
            weight_to_beat = MIN_HYPOTHESIS_FRACTION * existence[owner] if rank else 0.0
            leader, ungrouped = NONE, 0
            for slot in range(starts[owner], starts[owner + 1]):
                ungrouped += groups[rows[slot]] == NONE
                if groups[rows[slot]] == NONE and weights[rows[slot]] > weight_to_beat:
                    leader, weight_to_beat = rows[slot], weights[rows[slot]]
            if leader == NONE:
                break
            groups[leader], group_owners[count] = count, owner
            group_of_mode[mode_of(means, leader, mode_count)] = count
            count += 1
            if ungrouped == 1:
                break
            cholesky(terms.covariances, leader, lower)
            for slot in range(starts[owner], starts[owner + 1]):
                if groups[rows[slot]] == NONE:
                    for i in range(size):
                        offset[i] = means[rows[slot], i] - means[leader, i]
                    if (
                        max_hypotheses == 1
                        or whiten(lower, offset) <= merge_distance * merge_distance
                    ):
                        groups[rows[slot]] = groups[leader]
        if mode_count == 1:
            continue
        first_light_group = count
        for slot in range(starts[owner], starts[owner + 1]):
            if groups[rows[slot]] == NONE and weights[rows[slot]] > MIN_WEIGHT:
                mode = mode_of(means, rows[slot], mode_count)
                if group_of_mode[mode] == NONE:
                    group_of_mode[mode], group_owners[count] = count, owner
                    count += 1
                if group_of_mode[mode] >= first_light_group:
                    groups[rows[slot]] = group_of_mode[mode]
    return groups, group_owners[:count]


@subkernel
def assign_detections(
    terms: Estimates, owners: Ints, existence: Floats, detection_count: int
) -> Ints:
    """Return each Bernoulli's detection, or NONE, and lower the weights that compete for those.

    The assignment is greedy, heaviest hypothesis first. It uses no detection twice, and leaves out
    any Bernoulli that was more likely missed than detected.

    In track coalescence, two tracks that share two detections evenly stay alike for ever, midway
    between their targets. To counter that, a track that has been given a detection has its
    hypotheses on other likely tracks' detections multiplied by COALESCENCE_PENALTY, in place.
    """
    weights, detected = terms.weights, np.zeros(len(existence))
    rows, costs, count = np.empty(len(owners), np.int64), np.empty(len(owners)), 0
    for row in range(len(owners)):
        if owners[row] != NONE and terms.detection_indices[row] != NONE:
            detected[owners[row]] += weights[row]
            if weights[row] >= MIN_HYPOTHESIS_FRACTION * existence[owners[row]]:
                rows[count], costs[count] = row, -weights[row]
                count += 1
    assigned, holders = np.full(len(existence), NONE), np.full(detection_count, NONE)
    for slot in argsort(costs[:count]):
        owner, detection = owners[rows[slot]], terms.detection_indices[rows[slot]]
        are_free = assigned[owner] == NONE and holders[detection] == NONE
        if are_free and 2 * detected[owner] >= existence[owner]:
            assigned[owner], holders[detection] = detection, owner
    for row in rows[:count]:
        owner, holder = owners[row], holders[terms.detection_indices[row]]
        is_anothers = holder != NONE and holder != owner and existence[holder] > 0.5
        if assigned[owner] != NONE and is_anothers:
            weights[row] *= COALESCENCE_PENALTY
            terms.detected_weights[row] *= COALESCENCE_PENALTY
    return assigned


@subkernel
def prune_bernoullis(existence: Floats, owners: Ints, min_existence: float) -> Ints:
    """Drop the improbable Bernoullis, and return the old numbers of those that are kept.

    They are numbered afresh, in place: in `owners`, and by moving to the front of `existence`.
    """
    new_numbers, kept, count = np.full(len(existence), NONE), np.empty(len(existence), np.int64), 0
    for old in range(len(existence)):
        if existence[old] >= min_existence:
            new_numbers[old], kept[count], existence[count] = count, old, min(existence[old], 1.0)
            count += 1
    for row in range(len(owners)):
        owners[row] = NONE if owners[row] == NONE else new_numbers[owners[row]]
    return kept[:count]


@kernel
def cardinality_distribution(existence: Floats) -> Floats:
    """Return the probabilities of 0, 1, 2, ... targets, by convolving the Bernoullis.

    Only the band of counts that have some probability is worked on.
    """
    # The count of 0 moves one place lower with each Bernoulli, and so ends at index 0. That lets
    # the band be updated in place, in ascending order.
    low = high = len(existence)
    probabilities = np.zeros(high + 2)
    probabilities[low] = 1.0
    for present in existence:
        low -= 1
        band = probabilities[low : high + 2]
        for slot in range(len(band) - 1):
            band[slot] = present * band[slot] + (1 - present) * band[slot + 1]
        while probabilities[high] < NEGLIGIBLE_PROBABILITY:
            probabilities[high], high = 0.0, high - 1
        while probabilities[low] < NEGLIGIBLE_PROBABILITY:
            probabilities[low], low = 0.0, low + 1
    return probabilities[: high + 1]
