"""Keeping a mixture small: pruning, merging and capping."""

import math
from typing import NamedTuple

import numpy as np

from tracker_service.config.filters import MixtureFilter
from tracker_service.tracking.arrays import NONE, Estimates, Flags, Floats, Ints
from tracker_service.tracking.compiled import kernel, leaf, subkernel, unrolled
from tracker_service.tracking.matrices import factorise, whiten, wrapped
from tracker_service.tracking.neighbours import build_index, find_in_box
from tracker_service.tracking.sorting import rising_order

# A detection that the update gives more weight than this is taken for a target's.
CLAIMED = 0.5


class Limits(NamedTuple):
    prune_weight: float
    merge_distance: float
    max_components: int
    separate_detections: bool
    # A component takes in none whose variance of position is this many times smaller.
    sharper: float = math.inf

    @classmethod
    def of(cls, config: MixtureFilter, prune_weight: float, sharper: float) -> "Limits":
        return cls(
            prune_weight,
            config.merge_distance,
            config.max_components,
            config.separate_detections,
            sharper,
        )


@subkernel
def _heaviest_first(weights: Floats, least: float) -> Ints:
    rows, keys, count = np.empty(len(weights), np.int64), np.empty(len(weights)), 0
    for row in range(len(weights)):
        if weights[row] >= least:
            rows[count], keys[count] = row, -weights[row]
            count += 1
    order = rising_order(keys[:count])
    for slot in range(count):
        order[slot] = rows[order[slot]]
    return order


@kernel
def claims(estimates: Estimates, detections: int) -> Floats:
    """For each detection, the weight that it gave: the chance that it is a target's."""
    given = np.zeros(detections)
    for row in range(len(estimates.weights)):
        if estimates.detections[row] != NONE:
            given[estimates.detections[row]] += estimates.detected[row]
    return given


@subkernel
def _claimed_detections(estimates: Estimates, detections: int) -> Ints:
    """Each component's detection, where that is more likely a target's than not; else NONE."""
    given, claimed = claims(estimates, detections), estimates.detections.copy()
    for row in range(len(claimed)):
        if claimed[row] != NONE and given[claimed[row]] <= CLAIMED:
            claimed[row] = NONE
    return claimed


@leaf
def _extent(estimates: Estimates, row: int) -> float:
    return float(estimates.covariances[row, 0, 0] + estimates.covariances[row, 1, 1])


@kernel
def cluster(estimates: Estimates, detections: int, limits: Limits) -> tuple[Ints, Ints]:
    """Each component's group (NONE if dropped), and each group's heaviest member.

    From the heaviest down, a component takes in those within the merge distance of it. With
    `separate_detections` a group holds one claimed detection at most: a target gives only one,
    so a second means a second target, whose identity merging would lose.
    """
    means, size = estimates.means, estimates.means.shape[1]
    prune_weight, distance, most, separate, sharper = limits
    order = _heaviest_first(estimates.weights, prune_weight)
    places = np.empty((len(order), 2))
    for slot in range(len(order)):
        places[slot, 0], places[slot, 1] = means[order[slot], 0], means[order[slot], 1]
    index, found = build_index(places), np.empty(len(order), np.int64)
    claimed = _claimed_detections(estimates, detections)
    groups, leaders = np.full(len(means), NONE), np.empty(len(order), np.int64)
    root, offset, count = np.empty((size, size)), np.empty(size), 0
    for leader in order:
        if groups[leader] != NONE or count == most:
            continue
        groups[leader], leaders[count] = count, leader
        x, y, claim, factorised = means[leader, 0], means[leader, 1], claimed[leader], False
        extent = _extent(estimates, leader)
        wide = distance * math.sqrt(estimates.covariances[leader, 0, 0])
        high = distance * math.sqrt(estimates.covariances[leader, 1, 1])
        for slot in range(find_in_box(index, (x - wide, x + wide), (y - high, y + high), found)):
            row = order[found[slot]]
            rival = separate and claim != NONE and claimed[row] != NONE and claimed[row] != claim
            if groups[row] != NONE or rival or sharper * _extent(estimates, row) < extent:
                continue
            if not factorised:
                factorise(estimates.covariances, leader, root)
                factorised = True
            for i in range(size):
                offset[i] = means[row, i] - means[leader, i]
            if whiten(root, offset) <= distance * distance:
                groups[row], claim = count, max(claim, claimed[row])
        count += 1
    return groups, leaders[:count]


@kernel
def collapse(parts: Estimates, groups: Ints, count: int) -> Estimates:
    """One Gaussian for each of `count` groups, with the group's weight, mean and whole spread.

    A part whose group is NONE is left out, and an empty group is all zeros.
    """
    size = parts.means.shape[1]
    means, covariances = np.zeros((count, size)), np.zeros((count, size, size))
    whole = Estimates(np.zeros(count), means, covariances, np.zeros(count), np.full(count, NONE))
    _gather((size,), parts, groups, whole, np.zeros(count), np.empty(size))
    return whole


@unrolled(4)
def _gather(
    sizes: tuple[int],
    parts: Estimates,
    groups: Ints,
    whole: Estimates,
    strongest: Floats,
    offset: Floats,
) -> None:
    (size,), (weights, means, covariances, detected, detections) = sizes, whole
    # Only a state in bearing alone is so short. Its parts may lie either side of north.
    period = 360.0 if size == 2 else 0.0
    for row in range(len(groups)):
        group, weight = groups[row], parts.weights[row]
        if group == NONE:
            continue
        weights[group] += weight
        detected[group] += parts.detected[row]
        if parts.detected[row] > strongest[group]:
            strongest[group], detections[group] = parts.detected[row], parts.detections[row]
        # A running mean, which is exact for a group of one.
        share = weight / weights[group]
        for i in range(size):
            step = parts.means[row, i] - means[group, i]
            means[group, i] += share * (wrapped(step, period) if i == 0 and share < 1 else step)
    for row in range(len(groups)):
        group = groups[row]
        if group == NONE:
            continue
        share = parts.weights[row] / weights[group]
        for i in range(size):
            offset[i] = parts.means[row, i] - means[group, i]
        offset[0] = wrapped(offset[0], period)
        for i in range(size):
            for j in range(size):
                spread = offset[i] * offset[j]
                covariances[group, i, j] += share * (parts.covariances[row, i, j] + spread)
        if 2 * detected[group] < weights[group]:
            detections[group] = NONE


def pooled(terms: Estimates, kept: Flags, alone: int = 0) -> Estimates:
    """The `kept` terms, with all that explain one detection made into one.

    Those for misses, and the last `alone`, stand by themselves.
    """
    rows = np.arange(len(kept))
    joining = (terms.detections != NONE) & (rows < len(rows) - alone)
    names, numbers = np.where(joining, len(rows) + terms.detections, rows), np.full(len(rows), NONE)
    distinct, numbers[kept] = np.unique(names[kept], return_inverse=True)
    return collapse(terms, numbers, len(distinct))
