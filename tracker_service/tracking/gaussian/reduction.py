"""Mixture reduction: keeping a mixture small by pruning, merging and capping its components."""

import math
from typing import NamedTuple

import numpy as np

from tracker_service.config.filters import MixtureFilter
from tracker_service.tracking.gaussian.posterior import LIKELY_TARGET, association_masses
from tracker_service.tracking.jit.decorators import inlined, kernel, subkernel, unrolled
from tracker_service.tracking.numerics.arrays import NONE, Flags, Floats, Ints
from tracker_service.tracking.numerics.linalg import cholesky, whiten
from tracker_service.tracking.numerics.mixture import Estimates
from tracker_service.tracking.numerics.periodic import wrap
from tracker_service.tracking.numerics.sorting import argsort
from tracker_service.tracking.numerics.spatial_index import build_index, query_box


class ReductionSettings(NamedTuple):
    """The thresholds of pruning and merging. The first four are settings of the same names."""

    prune_weight: float
    merge_distance: float
    max_components: int
    separate_detections: bool
    # A component absorbs none whose position variance is more than this many times smaller.
    max_variance_ratio: float = math.inf

    @classmethod
    def from_config(
        cls, config: MixtureFilter, prune_weight: float, max_variance_ratio: float
    ) -> "ReductionSettings":
        return cls(
            prune_weight,
            config.merge_distance,
            config.max_components,
            config.separate_detections,
            max_variance_ratio,
        )


@kernel
def prune_and_group(
    terms: Estimates, detection_count: int, settings: ReductionSettings
) -> tuple[Ints, Ints]:
    """Decide which terms to drop and which to merge, by Vo and Ma's greedy method.

    The heaviest term that is left leads a new group, and absorbs those within the merge distance
    of it. With `separate_detections`, a group holds at most one detection that is likely a
    target's. A target gives only one, so a second means a second target, which merging would lose.

    Returns each term's group (NONE if it is dropped), and each group's leader.
    """
    means, size = terms.means, terms.means.shape[1]
    prune_weight, distance, max_components, separate_detections, max_variance_ratio = settings
    order = _heaviest_first(terms.weights, prune_weight)
    positions = np.empty((len(order), 2))
    for slot in range(len(order)):
        positions[slot, 0], positions[slot, 1] = means[order[slot], 0], means[order[slot], 1]
    index, found = build_index(positions), np.empty(len(order), np.int64)
    detections = _likely_detections(terms, detection_count)
    groups, leaders = np.full(len(means), NONE), np.empty(len(order), np.int64)
    lower, offset, count = np.empty((size, size)), np.empty(size), 0
    for leader in order:
        if groups[leader] != NONE or count == max_components:
            continue
        groups[leader], leaders[count] = count, leader
        group_detection, variance = detections[leader], _position_variance(terms, leader)
        x, y, is_factorised = means[leader, 0], means[leader, 1], False
        dx = distance * math.sqrt(terms.covariances[leader, 0, 0])
        dy = distance * math.sqrt(terms.covariances[leader, 1, 1])
        for slot in range(query_box(index, (x - dx, x + dx), (y - dy, y + dy), found)):
            row = order[found[slot]]
            has_other_detection = (
                separate_detections
                and group_detection != NONE
                and detections[row] != NONE
                and detections[row] != group_detection
            )
            if (
                groups[row] != NONE
                or has_other_detection
                or max_variance_ratio * _position_variance(terms, row) < variance
            ):
                continue
            if not is_factorised:
                cholesky(terms.covariances, leader, lower)
                is_factorised = True
            for i in range(size):
                offset[i] = means[row, i] - means[leader, i]
            if whiten(lower, offset) <= distance * distance:
                groups[row], group_detection = count, max(group_detection, detections[row])
        count += 1
    return groups, leaders[:count]


@subkernel
def _heaviest_first(weights: Floats, min_weight: float) -> Ints:
    """Return the rows that weigh at least `min_weight`, in descending order of weight."""
    rows, keys, count = np.empty(len(weights), np.int64), np.empty(len(weights)), 0
    for row in range(len(weights)):
        if weights[row] >= min_weight:
            rows[count], keys[count] = row, -weights[row]
            count += 1
    order = argsort(keys[:count])
    for slot in range(count):
        order[slot] = rows[order[slot]]
    return order


@subkernel
def _likely_detections(terms: Estimates, detection_count: int) -> Ints:
    """Return each term's detection if that is likely a target's, and otherwise NONE."""
    masses, detections = association_masses(terms, detection_count), terms.detection_indices.copy()
    for row in range(len(detections)):
        if detections[row] != NONE and masses[detections[row]] <= LIKELY_TARGET:
            detections[row] = NONE
    return detections


@inlined
def _position_variance(terms: Estimates, row: int) -> float:
    return float(terms.covariances[row, 0, 0] + terms.covariances[row, 1, 1])


@kernel
def moment_match(terms: Estimates, groups: Ints, group_count: int) -> Estimates:
    """Merge each group of terms into the one Gaussian that has its weight, mean and covariance.

        w = Σ w_i          m = Σ w_i m_i / w          P = Σ w_i (P_i + (m_i - m)(m_i - m)ᵀ) / w

    A term whose group is NONE is left out, and an empty group is all zeros.
    """
    size = terms.means.shape[1]
    merged = Estimates(
        np.zeros(group_count),
        np.zeros((group_count, size)),
        np.zeros((group_count, size, size)),
        np.zeros(group_count),
        np.full(group_count, NONE),
    )
    _accumulate_moments((size,), terms, groups, merged, np.zeros(group_count), np.empty(size))
    return merged


@unrolled(4)
def _accumulate_moments(
    sizes: tuple[int],
    terms: Estimates,
    groups: Ints,
    merged: Estimates,
    max_detected: Floats,
    offset: Floats,
) -> None:
    (size,), (weights, means, covariances, detected, detections) = sizes, merged
    # Only a state in bearing alone has two elements. Its terms may lie on either side of north.
    period = 360.0 if size == 2 else 0.0
    for row in range(len(groups)):
        group, weight = groups[row], terms.weights[row]
        if group == NONE:
            continue
        weights[group] += weight
        detected[group] += terms.detected_weights[row]
        if terms.detected_weights[row] > max_detected[group]:
            max_detected[group] = terms.detected_weights[row]
            detections[group] = terms.detection_indices[row]
        # This is a running mean, which is exact for a group of one.
        fraction = weight / weights[group]
        for i in range(size):
            step = terms.means[row, i] - means[group, i]
            means[group, i] += fraction * (wrap(step, period) if i == 0 and fraction < 1 else step)
    for row in range(len(groups)):
        group = groups[row]
        if group == NONE:
            continue
        fraction = terms.weights[row] / weights[group]
        for i in range(size):
            offset[i] = terms.means[row, i] - means[group, i]
        offset[0] = wrap(offset[0], period)
        for i in range(size):
            for j in range(size):
                spread = offset[i] * offset[j]
                covariances[group, i, j] += fraction * (terms.covariances[row, i, j] + spread)
        if 2 * detected[group] < weights[group]:
            detections[group] = NONE


def merge_by_detection(terms: Estimates, kept: Flags, separate_count: int = 0) -> Estimates:
    """Return the `kept` terms, with all those that one detection supports merged into one.

    Missed terms are not merged, and nor are the last `separate_count`.
    """
    rows = np.arange(len(kept))
    is_merged = (terms.detection_indices != NONE) & (rows < len(rows) - separate_count)
    labels = np.where(is_merged, len(rows) + terms.detection_indices, rows)
    groups = np.full(len(rows), NONE)
    distinct, groups[kept] = np.unique(labels[kept], return_inverse=True)
    return moment_match(terms, groups, len(distinct))
