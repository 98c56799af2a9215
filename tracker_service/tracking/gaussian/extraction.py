"""State extraction: from a posterior mixture to the estimates that may become tracks."""

from typing import NamedTuple

import numpy as np

from tracker_service.tracking.gaussian.reduction import (
    ReductionSettings,
    merge_by_detection,
    moment_match,
    prune_and_group,
)
from tracker_service.tracking.models.motion.mode_switching import ModeSwitching
from tracker_service.tracking.numerics.arrays import Flags
from tracker_service.tracking.numerics.mixture import Estimates


class ExtractedEstimates(NamedTuple):
    """The estimates that a filter offers to the track manager."""

    estimates: Estimates
    confirmed: Flags  # (n,) whether the estimate may start a track; any may continue one
    target_count: int  # the number of targets, by the filter's own reckoning


def extract_phd_peaks(estimates: Estimates) -> ExtractedEstimates:
    """Return every component as an estimate, and count those heavier than a half as targets.

    The lighter ones are not dropped, because the track manager may continue a track with them.
    """
    target_count = int(np.count_nonzero(estimates.weights > 0.5))
    return ExtractedEstimates(estimates, estimates.weights > 0, target_count)


def without_modes(extracted: ExtractedEstimates, modes: ModeSwitching) -> ExtractedEstimates:
    """Marginalise the motion mode out of estimates that already stand for one target each."""
    if modes.count == 1:
        return extracted
    return extracted._replace(estimates=modes.marginalise(extracted.estimates))


def merge_modes(
    extracted: ExtractedEstimates,
    modes: ModeSwitching,
    detection_count: int,
    reduction: ReductionSettings,
) -> ExtractedEstimates:
    """Merge the components that stand for one target in different modes into one estimate."""
    if modes.count == 1:
        return extracted
    estimates = merge_by_detection(modes.marginalise(extracted.estimates), extracted.confirmed)
    groups, leaders = prune_and_group(estimates, detection_count, reduction)
    estimates = moment_match(estimates, groups, len(leaders))
    return ExtractedEstimates(estimates, estimates.weights > 0, extracted.target_count)
