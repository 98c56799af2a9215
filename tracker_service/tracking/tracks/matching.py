"""Estimate-to-track association: which of a filter's estimates continues which track."""

import math
from typing import NamedTuple

import numpy as np

from tracker_service.tracking.gaussian.update import gate_half_widths
from tracker_service.tracking.jit.decorators import ZERO, subkernel
from tracker_service.tracking.numerics.arrays import NONE, Floats, Ints, group_sums
from tracker_service.tracking.numerics.linalg import cholesky, whiten
from tracker_service.tracking.numerics.mixture import Estimates, Mixture
from tracker_service.tracking.numerics.sorting import argsort
from tracker_service.tracking.numerics.spatial_index import BoxCapacity, pairs_in_boxes

# These constants were chosen by trial, by OSPA and IDF1 on the papers' simulated scenarios and on
# real radar recordings.
# The first two are Mahalanobis distances under the sum of the two covariances. At the first, an
# estimate is as likely to be a new target as to continue a track that surely exists. Beyond the
# second it cannot continue the track. Nor can it if either of its first two coordinates is more
# than GATE of the track's own standard deviations away, because the search ends there.
EVEN_ODDS_DISTANCE, GATE = 5.0, 6.0
# This gate is under the track's covariance alone. Two long, thin Gaussians, as a bearing sensor
# gives, are close under their sum wherever they cross, however far apart their means are.
TRACK_GATE = 10.0
# A track whose existence has run out still counts for this much, so that it can be recovered.
RECOVERY_WEIGHT = 0.01
# A track is compared with no more estimates than this, which bounds the work.
MAX_NEIGHBOURS = BoxCapacity(128)


class Matching(NamedTuple):
    """How the tracks and the estimates are related. Any index may be NONE."""

    estimate_of_track: Ints  # (tracks,)
    confidence: Floats  # (tracks,) the probability that its estimate is from it, not another track
    track_of_detection: Ints  # (detections,) the track whose estimate the detection supports
    new_target_probabilities: Floats  # (estimates,) the probability that it is from no track
    likeliest_tracks: Ints  # (estimates,) the track that it is most likely from
    hypothesis_owners: Ints  # (estimates,) the track of which it is a possible state


@subkernel
def match(tracks: Mixture, estimates: Estimates, detection_count: int) -> Matching:
    """Pair predicted tracks with estimates, likeliest pair first, using no detection twice."""
    track_count, count = len(tracks.weights), len(estimates.weights)
    half_widths = gate_half_widths(tracks.covariances, GATE)
    rows, columns = pairs_in_boxes(
        tracks.means, half_widths, estimates.means, np.zeros(2), MAX_NEIGHBOURS
    )
    odds = _same_target_odds(tracks, estimates, rows, columns)
    total_odds, new_target_probabilities = group_sums(odds, columns, count), np.empty(count)
    for estimate in range(count):
        new_target_probabilities[estimate] = 1 / (1 + total_odds[estimate])
    costs = np.empty(len(odds))
    for pair in range(len(odds)):
        weight = min(estimates.weights[columns[pair]], 1.0)
        costs[pair] = -odds[pair] * new_target_probabilities[columns[pair]] * weight

    estimate_of_track, confidence = np.full(track_count, NONE), np.zeros(track_count)
    track_of_detection = np.full(detection_count, NONE)
    likeliest_tracks, owners = np.full(count, NONE), np.full(count, NONE)
    for pair in argsort(costs):
        if not costs[pair] < 0:
            break
        track, estimate = rows[pair], columns[pair]
        if likeliest_tracks[estimate] == NONE:
            likeliest_tracks[estimate] = track
        detection = estimates.detection_indices[estimate]
        is_free = detection == NONE or track_of_detection[detection] == NONE
        if is_free and owners[estimate] == NONE and estimate_of_track[track] == NONE:
            estimate_of_track[track], owners[estimate] = estimate, track
            confidence[track] = odds[pair] / total_odds[estimate]
            if detection != NONE:
                track_of_detection[detection] = track
    # An estimate that is left over is a further hypothesis of its likeliest track, unless it is
    # more likely a new target, or rests on a detection that some track has.
    for estimate in range(count):
        detection = estimates.detection_indices[estimate]
        is_free = detection == NONE or track_of_detection[detection] == NONE
        if is_free and owners[estimate] == NONE and new_target_probabilities[estimate] < 0.5:
            owners[estimate] = likeliest_tracks[estimate]
    return Matching(
        estimate_of_track,
        confidence,
        track_of_detection,
        new_target_probabilities,
        likeliest_tracks,
        owners,
    )


@subkernel
def _same_target_odds(tracks: Mixture, estimates: Estimates, rows: Ints, columns: Ints) -> Floats:
    """Return for each (track, estimate) the odds that they are one target, against a new one."""
    size = tracks.means.shape[1]
    odds, mean_covariance = np.zeros(len(rows)), np.empty((1, size, size))
    lower, offset, offset_copy = np.empty((size, size)), np.empty(size), np.empty(size)
    for pair in range(len(rows)):
        track, estimate = rows[pair], columns[pair]
        for i in range(size):
            offset[i] = offset_copy[i] = estimates.means[estimate, i] - tracks.means[track, i]
            for j in range(i + 1):
                both = tracks.covariances[track, i, j] + estimates.covariances[estimate, i, j]
                mean_covariance[0, i, j] = both / 2
        mean_volume = cholesky(mean_covariance, ZERO, lower)
        squared_distance = whiten(lower, offset) / 2
        if not squared_distance <= GATE * GATE:
            continue
        cholesky(tracks.covariances, track, lower)
        if whiten(lower, offset_copy) <= TRACK_GATE * TRACK_GATE:
            # A lost track's covariance grows, and it must not take every new target in its gate.
            volume_ratio = cholesky(estimates.covariances, estimate, lower) / mean_volume
            weight = tracks.weights[track] + RECOVERY_WEIGHT * volume_ratio
            # The odds fall half as fast as a Gaussian density would. The filter has already
            # weighed the same innovation, and targets manoeuvre.
            exponent = (EVEN_ODDS_DISTANCE * EVEN_ODDS_DISTANCE - squared_distance) / 4
            odds[pair] = weight * math.exp(exponent)
    return odds
