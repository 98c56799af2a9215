"""Targets that each exist with some probability, and each have a few Gaussians for a state."""

import numpy as np

from tracker_service.tracking.arrays import NONE, Estimates, Floats, Ints, grouped
from tracker_service.tracking.compiled import kernel, subkernel
from tracker_service.tracking.matrices import factorise, whiten
from tracker_service.tracking.sorting import rising_order

# A hypothesis with less than this share of its target's weight starts no Gaussian of its own.
LEAST_SHARE = 1e-3
# What is left of a hypothesis that rests on another track's detection.
RIVALS = 0.5
# A count less probable than this is dropped from either end of the distribution.
NEGLIGIBLE = 1e-14


@subkernel
def merge_hypotheses(
    terms: Estimates, owners: Ints, existence: Floats, distance: float, most: int
) -> tuple[Ints, Ints]:
    """Each term's group (NONE if dropped), and each group's owner, in order of owner.

    Among an owner's terms, the heaviest takes in those within `distance` of it, and so on.
    """
    weights, means, size = terms.weights, terms.means, terms.means.shape[1]
    starts, rows = grouped(owners, len(existence))
    groups, group_owners = np.full(len(owners), NONE), np.empty(len(rows), np.int64)
    root, offset, count = np.empty((size, size)), np.empty(size), 0
    for owner in range(len(existence)):
        for _ in range(most):
            leader, least, rest = NONE, LEAST_SHARE * existence[owner], 0
            for slot in range(starts[owner], starts[owner + 1]):
                rest += groups[rows[slot]] == NONE
                if groups[rows[slot]] == NONE and weights[rows[slot]] > least:
                    leader, least = rows[slot], weights[rows[slot]]
            if leader == NONE:
                break
            groups[leader], group_owners[count] = count, owner
            count += 1
            if rest == 1:
                break
            factorise(terms.covariances, leader, root)
            for slot in range(starts[owner], starts[owner + 1]):
                if groups[rows[slot]] == NONE:
                    for i in range(size):
                        offset[i] = means[rows[slot], i] - means[leader, i]
                    if most == 1 or whiten(root, offset) <= distance * distance:
                        groups[rows[slot]] = groups[leader]
    return groups, group_owners[:count]


@subkernel
def allot(terms: Estimates, owners: Ints, existence: Floats, detections: int) -> Ints:
    """A detection of its own, or NONE, for each target that was probably detected.

    Two tracks that share two detections evenly would stay alike for ever, midway between their
    targets. So a track that has one believes less in those of other tracks.
    """
    weights, seen = terms.weights, np.zeros(len(existence))
    rows, costs, count = np.empty(len(owners), np.int64), np.empty(len(owners)), 0
    for row in range(len(owners)):
        if owners[row] != NONE and terms.detections[row] != NONE:
            seen[owners[row]] += weights[row]
            if weights[row] >= LEAST_SHARE * existence[owners[row]]:
                rows[count], costs[count] = row, -weights[row]
                count += 1
    allotted, holders = np.full(len(existence), NONE), np.full(detections, NONE)
    for slot in rising_order(costs[:count]):
        owner, detection = owners[rows[slot]], terms.detections[rows[slot]]
        if allotted[owner] == holders[detection] == NONE and 2 * seen[owner] >= existence[owner]:
            allotted[owner], holders[detection] = detection, owner
    for row in rows[:count]:
        owner, holder = owners[row], holders[terms.detections[row]]
        if allotted[owner] != NONE and NONE != holder != owner and existence[holder] > 0.5:
            weights[row] *= RIVALS
            terms.detected[row] *= RIVALS
    return allotted


@kernel
def count_distribution(existence: Floats) -> Floats:
    """The probabilities of 0, 1, 2, ... targets. Only the plausible counts are worked on."""
    # After each target the chances lie one place lower, so that they can be updated in order.
    low = high = len(existence)
    chances = np.zeros(high + 2)
    chances[low] = 1.0
    for present in existence:
        low -= 1
        band = chances[low : high + 2]
        for slot in range(len(band) - 1):
            band[slot] = present * band[slot] + (1 - present) * band[slot + 1]
        while chances[high] < NEGLIGIBLE:
            chances[high], high = 0.0, high - 1
        while chances[low] < NEGLIGIBLE:
            chances[low], low = 0.0, low + 1
    return chances[: high + 1]
