"""Track management for the PHD filters, whose estimates carry no identity.

Labels that are handed down through a mixture get taken over by birth components and lost in merges.
So this manager predicts its own tracks, and at each scan matches them to the filter's estimates in
position and velocity.
"""

from typing import NamedTuple

import numpy as np

from tracker_service.tracking.association.existence import existence_after_miss
from tracker_service.tracking.filters.output import FilterOutput
from tracker_service.tracking.gaussian.extraction import ExtractedEstimates
from tracker_service.tracking.gaussian.kalman import KalmanFilter
from tracker_service.tracking.gaussian.posterior import association_masses
from tracker_service.tracking.gaussian.reduction import moment_match
from tracker_service.tracking.jit.decorators import fixed_signature_kernel, inlined, subkernel
from tracker_service.tracking.models.target_model import TargetModel
from tracker_service.tracking.numerics.arrays import NONE, Flags, Floats, Ints, full
from tracker_service.tracking.numerics.linalg import cholesky
from tracker_service.tracking.numerics.mixture import Estimates, Mixture, copy_gaussian
from tracker_service.tracking.numerics.sorting import argsort
from tracker_service.tracking.scan import Scan
from tracker_service.tracking.tracks.matching import Matching, match
from tracker_service.tracking.tracks.table import (
    Evidence,
    LifeCycleContext,
    TrackTable,
    TrackUpdate,
    advance_life_cycle,
    vagueness,
)

# These constants were chosen by trial, by OSPA and IDF1 on the papers' simulated scenarios and on
# real radar recordings.
# A track that is more likely than not is shown. To make up the filter's count of targets, so is
# one with at least this existence.
MIN_SHOWN_EXISTENCE = 0.3
# A second estimate beside a track is usually caused by a false alarm. With each consecutive scan
# that has one, the evidence that the track has split into two targets grows by this much.
SPLIT_EVIDENCE_PER_SCAN = 0.11
# A track gives up its estimate for one on the same detection that is this many times heavier.
HEAVIER_ESTIMATE_RATIO = 10.0
# Where targets cross, the filter averages their velocities. A match whose confidence is below
# CONTESTED_CONFIDENCE is contested, and the track then keeps to its own prediction for up to
# MAX_CONTESTED_SCANS scans in a row.
CONTESTED_CONFIDENCE, MAX_CONTESTED_SCANS = 0.9, 2
# A track takes the moment-matched Gaussian of its hypotheses only if that has at most this many
# times the volume of its prediction. A wider one would draw in more estimates at each scan, and
# grow without end.
MAX_MERGED_VOLUME_RATIO = 2.5
# A hidden track ends when its position is this many times as vague as `max_position_std`. Its gate
# would hold so many other things that it might return on any of them.
MAX_HIDDEN_VAGUENESS = 3.0
# An estimate lags behind a manoeuvre until another motion mode takes over, and then jumps by more
# than its covariance allows. With modes, a track is matched with this many times its covariance.
MODE_JUMP_VARIANCE_RATIO = 1.5


class MatchingState(NamedTuple):
    """What the matching manager remembers of each track."""

    contested_scans: Ints  # (n,) consecutive scans in which another track contested its estimate
    split_evidence: Floats  # (n,) from 0 to 1, that an estimate beside it is a second target


class Candidates(NamedTuple):
    """What could be in the frame: every known track, and then the estimates that could be new."""

    estimate_indices: Ints  # (n,) NONE for a track that has no estimate
    existence: Floats  # (n,)
    split_evidence: Floats  # (n,)


class MatchingTrackManager:
    """Keeps ids for a filter that has none, by matching its estimates to the predicted tracks."""

    def __init__(self, targets: TargetModel, kalman: KalmanFilter) -> None:
        self._targets, self._kalman = targets, kalman

    def initial_state(self) -> MatchingState:
        return MatchingState(np.empty(0, np.int64), np.empty(0))

    def step(
        self,
        state: MatchingState,
        tracks: TrackTable,
        output: FilterOutput,
        scan: Scan,
        context: LifeCycleContext,
    ) -> tuple[MatchingState, TrackUpdate]:
        moved = self._kalman.predict(tracks.gaussians, full(len(tracks.ids), scan.interval), scan)
        has_modes = self._targets.modes.count > 1
        return _step(
            state,
            tracks,
            moved,
            moved.covariances * MODE_JUMP_VARIANCE_RATIO if has_modes else moved.covariances,
            self._targets.survival(scan.interval),
            scan.miss_probabilities(moved),
            output.extracted,
            len(scan.detections),
            context,
        )


@fixed_signature_kernel
def _step(
    state: MatchingState,
    old: TrackTable,
    moved: Mixture,
    gate_covariances: Floats,
    survival: float,
    miss_probabilities: Floats,
    extracted: ExtractedEstimates,
    detection_count: int,
    context: LifeCycleContext,
) -> tuple[MatchingState, TrackUpdate]:
    predicted = Mixture(old.existence.copy(), moved.means, moved.covariances)
    for row in range(len(old.ids)):
        predicted.weights[row] *= survival
    gates = Mixture(predicted.weights, predicted.means, gate_covariances)
    matching = match(gates, extracted.estimates, detection_count)
    if_missed = existence_after_miss(predicted.weights, miss_probabilities)
    candidates = _find_candidates(state, old.hidden_scans, extracted, matching, if_missed)
    evidence = _gather_evidence(predicted, old.hidden_scans, extracted, candidates, context)
    update, rows = advance_life_cycle(old, evidence, context)
    state = _fill_in(
        update, rows, state, predicted, extracted.estimates, candidates, matching, context
    )
    return state, update


@subkernel
def _find_candidates(
    state: MatchingState,
    hidden_scans: Ints,
    extracted: ExtractedEstimates,
    matching: Matching,
    existence_if_missed: Floats,
) -> Candidates:
    """Give each track its estimate and its existence, and add the estimates that could be new."""
    estimates, count = extracted.estimates, len(hidden_scans)
    detection_count = len(matching.track_of_detection)
    heaviest = _heaviest_by_detection(estimates, detection_count)
    masses = association_masses(estimates, detection_count)
    capacity = count + detection_count
    indices, existence, evidence = np.full(capacity, NONE), np.empty(capacity), np.zeros(capacity)
    for track in range(count):
        estimate = matching.estimate_of_track[track]
        detected = 0.0 if estimate == NONE else estimates.detected_weights[estimate]
        if estimate != NONE and estimates.detection_indices[estimate] != NONE:
            detection = estimates.detection_indices[estimate]
            best, detected = heaviest[detection], masses[detection]
            if estimates.weights[best] > HEAVIER_ESTIMATE_RATIO * estimates.weights[estimate]:
                estimate = best
            # A hidden track is not revived by an estimate that probably came from another track.
            origin = matching.likeliest_tracks[estimate]
            if hidden_scans[track] and origin != track:
                split = _add_split_evidence(state, evidence, origin, detected)
                detected *= max(split, matching.confidence[track])
        # A PHD's weight will not do as an existence: one miss takes it to 1 - p_D, however sure
        # the track was. So a track exists if it was detected, or else by Bayes' rule for a miss.
        if_missed = existence_if_missed[track]
        indices[track] = estimate
        existence[track] = if_missed + (1 - if_missed) * min(detected, 1.0)

    # Only a detection that no track has can start one, so a birth component alone never does.
    for detection in range(detection_count):
        estimate, is_taken = heaviest[detection], matching.track_of_detection[detection] != NONE
        if estimate == NONE or is_taken or not extracted.confirmed[estimate]:
            continue
        weight = min(max(estimates.weights[estimate], masses[detection]), 1.0)
        new_target_probability = matching.new_target_probabilities[estimate]
        split = _add_split_evidence(state, evidence, matching.likeliest_tracks[estimate], weight)
        indices[count] = estimate
        existence[count] = weight * (new_target_probability + (1 - new_target_probability) * split)
        if existence[count] >= MIN_SHOWN_EXISTENCE:
            count += 1
    return Candidates(indices[:count], existence[:count], evidence[:count])


@subkernel
def _heaviest_by_detection(estimates: Estimates, detection_count: int) -> Ints:
    """Return each detection's heaviest estimate, or NONE."""
    heaviest = np.full(detection_count, NONE)
    for row in range(len(estimates.weights)):
        detection = estimates.detection_indices[row]
        if detection != NONE:
            best = heaviest[detection]
            if best == NONE or estimates.weights[row] > estimates.weights[best]:
                heaviest[detection] = row
    return heaviest


@inlined
def _add_split_evidence(
    state: MatchingState, new_evidence: Floats, track: int, weight: float
) -> float:
    """Record a second estimate of that weight beside `track`, and return the evidence so far.

    The evidence, from 0 to 1, is that the track has split into two targets.
    """
    if track == NONE or weight <= 0.5:
        return 0.0
    gained = SPLIT_EVIDENCE_PER_SCAN * min(weight, 1.0)
    evidence: float = min(state.split_evidence[track] + gained, 1.0)
    new_evidence[track] = evidence
    return evidence


@subkernel
def _choose_likely(existence: Floats, target_count: int) -> Flags:
    """Choose the candidates that are more likely than not, and more to make up `target_count`."""
    is_likely, ascending = np.empty(len(existence), np.bool_), argsort(existence)
    for rank in range(len(ascending)):
        row = ascending[len(ascending) - 1 - rank]
        makes_up_count = rank < target_count and existence[row] >= MIN_SHOWN_EXISTENCE
        is_likely[row] = existence[row] > 0.5 or makes_up_count
    return is_likely


@subkernel
def _gather_evidence(
    predicted: Mixture,
    hidden_scans: Ints,
    extracted: ExtractedEstimates,
    candidates: Candidates,
    context: LifeCycleContext,
) -> Evidence:
    """Return what the life cycle needs to know."""
    estimates, known = extracted.estimates, len(predicted.weights)
    is_coasting, is_vague = np.zeros(known, np.bool_), np.zeros(known, np.bool_)
    is_lost = np.zeros(known, np.bool_)
    lower = np.empty((context.axes, context.axes))
    for row in range(known):
        estimate = candidates.estimate_indices[row]
        is_coasting[row] = estimate == NONE or estimates.detection_indices[estimate] == NONE
        predicted_vagueness = vagueness(predicted.covariances, row, lower, context)
        is_lost[row] = hidden_scans[row] > 0 and predicted_vagueness > MAX_HIDDEN_VAGUENESS
        if estimate == NONE:
            is_vague[row] = predicted_vagueness > 1
        elif is_coasting[row]:
            is_vague[row] = vagueness(estimates.covariances, estimate, lower, context) > 1
    is_likely = _choose_likely(candidates.existence, extracted.target_count)
    return Evidence(candidates.existence, is_likely, is_coasting, is_vague, is_lost)


@subkernel
def _fill_in(
    update: TrackUpdate,
    rows: Ints,
    old_state: MatchingState,
    predicted: Mixture,
    estimates: Estimates,
    candidates: Candidates,
    matching: Matching,
    context: LifeCycleContext,
) -> MatchingState:
    """Complete the update, whose tracks are those `rows` of the candidates, and return the state.

    A frame reports a track's best estimate, but the table holds the Gaussian that the next scan is
    matched with. That is usually the moment match of all the track's hypotheses, because the best
    one may be due to a false alarm, and the target must then still be within the gate.
    """
    tracks, known, size = update.tracks, len(predicted.weights), predicted.means.shape[1]
    merged = moment_match(estimates, matching.hypothesis_owners, known)
    gaussians = Mixture(tracks.existence, tracks.means, tracks.covariances)
    lower, position_lower = np.empty((size, size)), np.empty((context.axes, context.axes))
    contested, split_evidence = np.full(len(rows), 0), np.empty(len(rows))
    for slot in range(len(rows)):
        row, estimate = rows[slot], candidates.estimate_indices[rows[slot]]
        tracks.existence[slot], update.estimate_indices[slot] = candidates.existence[row], estimate
        split_evidence[slot] = candidates.split_evidence[row]
        is_known = row < known
        # A track that returns after a long time has no prediction that is worth keeping to.
        is_stale = is_known and vagueness(predicted.covariances, row, position_lower, context) > 1
        is_contested = (
            is_known and estimate != NONE and matching.confidence[row] < CONTESTED_CONFIDENCE
        )
        if is_contested and not is_stale:
            contested[slot] = old_state.contested_scans[row] + 1
        # A hidden track keeps to its prediction too, and does not follow each passing false alarm.
        if is_known and (
            estimate == NONE
            or tracks.hidden_scans[slot]
            or 0 < contested[slot] <= MAX_CONTESTED_SCANS
        ):
            copy_gaussian(predicted.means, predicted.covariances, row, gaussians, slot)
        elif (
            is_known
            and not is_stale
            and estimate == matching.estimate_of_track[row]
            and _is_narrow_enough(merged, predicted, row, lower)
        ):
            copy_gaussian(merged.means, merged.covariances, row, gaussians, slot)
        else:
            copy_gaussian(estimates.means, estimates.covariances, estimate, gaussians, slot)
    return MatchingState(contested, split_evidence)


@inlined
def _is_narrow_enough(merged: Estimates, predicted: Mixture, row: int, lower: Floats) -> bool:
    """Return whether a track's merged hypotheses are within MAX_MERGED_VOLUME_RATIO."""
    volume = cholesky(merged.covariances, row, lower)
    return volume <= MAX_MERGED_VOLUME_RATIO * cholesky(predicted.covariances, row, lower)
