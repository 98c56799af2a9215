"""The global nearest neighbour tracker, as in section 5.3 of K. Öksüz's thesis.

Each track is one Gaussian and takes at most one detection, by the likeliest joint assignment. Any
detection that is left over starts a tentative track. M-of-N rules confirm and delete tracks.
"""

from typing import NamedTuple

import numpy as np

from tracker_service.config import filters
from tracker_service.tracking.association.assignment import solve_assignment
from tracker_service.tracking.association.existence import existence_after_miss
from tracker_service.tracking.filters.output import FilterOutput
from tracker_service.tracking.filters.shedding import heaviest_and_last
from tracker_service.tracking.gaussian.extraction import ExtractedEstimates
from tracker_service.tracking.gaussian.kalman import KalmanFilter
from tracker_service.tracking.gaussian.update import GatedUpdates
from tracker_service.tracking.models.target_model import TargetModel
from tracker_service.tracking.numerics.arrays import (
    NONE,
    Flags,
    Floats,
    Ints,
    concatenate,
    full,
    take,
)
from tracker_service.tracking.numerics.mixture import Estimates, Mixture
from tracker_service.tracking.scan import Scan

# The M-of-N rule decides when a track ends, so its existence must not reach 0 before that.
MIN_EXISTENCE = 1e-9
# `miss_history` keeps this many bits, which is more than the longest allowed window of scans.
HISTORY_MASK = 2**62 - 1

# The next three were chosen by trial, on the project's simulated scenarios.
# A tentative track has this existence. Taken as certain, it would gather distant false alarms.
TENTATIVE_EXISTENCE = 0.5
# The assignment takes an existence as at least this, so that a coasting track can be recovered.
MIN_ASSIGNMENT_EXISTENCE = 0.05
# However dense the clutter, a track's second detection may lie this many standard deviations off.
# Its velocity is unknown until then, so its gate may be too wide for any detection to be likely.
SECOND_DETECTION_GATE = 2.0


class GnnState(NamedTuple):
    """The tentative and the confirmed tracks, with one row for each."""

    existence: Floats  # (n,) reset by a detection, and lowered by Bayes' rule after a miss
    means: Floats  # (n, d)
    covariances: Floats  # (n, d, d)
    keys: Ints  # (n,) ascending
    hits: Ints  # (n,) detections so far
    miss_history: Ints  # (n,) a bit for each recent scan, 1 for a miss, with the latest lowest
    confirmed: Flags  # (n,)


class GnnFilter:
    """The `gnn` tracker."""

    provides_keys = True

    def __init__(self, config: filters.Gnn, targets: TargetModel, kalman: KalmanFilter) -> None:
        self._config, self._targets, self._kalman = config, targets, kalman

    def initial_state(self) -> GnnState:
        return self._new_tracks(Mixture.empty(self._targets.state_size), last_key=0)

    def is_valid(self, state: GnnState) -> bool:
        return bool((state.keys[1:] > state.keys[:-1]).all())

    def shed(self, state: GnnState, limit: int) -> GnnState:
        """Drop the tracks that have had fewest detections, which are the tentative ones first."""
        if len(state.keys) <= limit:
            return state
        ranks = state.hits + state.existence / 2
        return take(state, heaviest_and_last(ranks, len(ranks) - 1, limit))

    def step(self, state: GnnState, scan: Scan) -> tuple[GnnState, FilterOutput]:
        """Predict the tracks, assign detections to them, and confirm, delete and start tracks.

        The assignment maximises Σ log L_ij over its pairs of a track i and a detection z_j, where

            L_ij = r_i p_D N(z_j; h(m_i), S_i) / ((1 - r_i p_D P_G) κ(z_j))

        is the likelihood ratio against a miss and a false alarm, and r_i the track's existence.
        It is solved for the confirmed tracks, and then for the tentative ones with what is left.
        Each assigned track takes the Kalman update m_i + K_i (z_j - h(m_i)).
        """
        count, survival = len(state.keys), self._targets.survival(scan.interval)
        existence = survival * np.maximum(state.existence, MIN_ASSIGNMENT_EXISTENCE)
        prior = Mixture(existence, state.means, state.covariances)
        predicted, updates = self._kalman.predict_and_update(
            prior, full(count, scan.interval), scan
        )
        ratios = self._likelihood_ratios(state, predicted, updates, scan)
        assigned = take(updates, self._assign(state, updates, ratios, scan))
        updated, survives = self._maintain(state, predicted, assigned, scan)

        detections, is_unassigned = np.full(count, NONE), np.ones(len(scan.detections), np.bool_)
        detections[assigned.component_indices] = assigned.detection_indices
        is_unassigned[assigned.detection_indices] = False
        unassigned = is_unassigned.nonzero()[0]
        born = take(self._kalman.initiate(1.0, scan), unassigned)
        new_tracks = self._new_tracks(born, last_key=state.keys.max(initial=0))
        state = concatenate(take(updated, survives.nonzero()[0]), new_tracks)
        return state, self._output(state, np.concatenate((detections[survives], unassigned)))

    def _likelihood_ratios(
        self, state: GnnState, predicted: Mixture, updates: GatedUpdates, scan: Scan
    ) -> Floats:
        """Return L_ij for each gated pair."""
        tracks = updates.component_indices
        detected = scan.conditions.detection_probability * predicted.weights
        clutter = scan.conditions.clutter_intensities[updates.detection_indices]
        alternative = (1 - scan.conditions.gate_probability * detected[tracks]) * clutter
        # For a track that began at the last scan, the denominator is capped so that the ratio is at
        # least 1 within SECOND_DETECTION_GATE.
        peaks = self._kalman.peak_likelihoods(predicted, scan)
        caps = detected * peaks / np.exp(SECOND_DETECTION_GATE**2 / 2)
        caps[(state.hits > 1) | (state.miss_history > 0)] = np.inf
        # A long gap can take a track's existence, and so its cap, to 0.
        denominators = np.maximum(np.minimum(alternative, caps[tracks]), np.finfo(float).tiny)
        ratios: Floats = updates.weights / denominators
        return ratios

    def _assign(self, state: GnnState, updates: GatedUpdates, ratios: Floats, scan: Scan) -> Ints:
        """Return the chosen pairs. Confirmed tracks choose first, and tentative ones after them."""
        tracks, detections = updates.component_indices, updates.detection_indices
        is_confirmed = state.confirmed[tracks]
        is_free, chosen = np.ones(len(scan.detections), np.bool_), []
        for may_choose in (is_confirmed, ~is_confirmed):
            pairs = (may_choose & (ratios > 1) & is_free[detections]).nonzero()[0]
            gains = np.log(ratios[pairs])
            best = solve_assignment(
                tracks[pairs], detections[pairs], gains, len(state.keys), len(is_free)
            )
            chosen.append(pairs[best[best != NONE]])
            is_free[detections[chosen[-1]]] = False
        return np.concatenate(chosen)

    def _maintain(
        self, state: GnnState, predicted: Mixture, assigned: GatedUpdates, scan: Scan
    ) -> tuple[GnnState, Flags]:
        """Return every track after the scan, and which of them the M-of-N rules let survive."""
        config, rows, (_, means, covariances) = self._config, assigned.component_indices, predicted
        means[rows], covariances[rows] = assigned.means, assigned.covariances
        is_missed = np.ones(len(means), np.bool_)
        is_missed[rows] = False

        # A miss in a blanking zone does not count against a confirmed track that probably exists. A
        # track counts as blanked where the zones leave it less than a quarter of p_D.
        miss_probabilities = scan.miss_probabilities(predicted)
        is_blanked = miss_probabilities > 1 - scan.conditions.hit_probability / 4
        is_excused = is_missed & state.confirmed & is_blanked & (state.existence > 0.5)
        hits = state.hits + ~is_missed
        history = (state.miss_history << 1 | is_missed) & HISTORY_MASK
        history = np.where(is_excused, state.miss_history, history)
        confirmed = state.confirmed | (hits >= config.confirm_hits)

        survived = self._targets.survival(scan.interval) * state.existence
        existence = np.maximum(existence_after_miss(survived, miss_probabilities), MIN_EXISTENCE)
        existence[rows] = np.where(confirmed[rows], 1.0, TENTATIVE_EXISTENCE)

        is_lost = np.bitwise_count(history & (2**config.delete_scans - 1)) >= config.delete_misses
        cannot_confirm = np.bitwise_count(history) > config.confirm_scans - config.confirm_hits
        is_deleted = is_missed & np.where(confirmed, is_lost, cannot_confirm)
        updated = GnnState(existence, means, covariances, state.keys, hits, history, confirmed)
        return updated, ~is_deleted

    def _new_tracks(self, born: Mixture, last_key: int) -> GnnState:
        """Return tracks with one hit each, which are tentative unless one hit confirms."""
        count, is_confirmed = len(born.weights), self._config.confirm_hits == 1
        return GnnState(
            existence=full(count, 1.0 if is_confirmed else TENTATIVE_EXISTENCE),
            means=born.means,
            covariances=born.covariances,
            keys=last_key + 1 + np.arange(count),
            hits=np.ones(count, np.int64),
            miss_history=np.zeros(count, np.int64),
            confirmed=np.full(count, is_confirmed),
        )

    def _output(self, state: GnnState, detections: Ints) -> FilterOutput:
        """Report the confirmed tracks. `detections` has every track's detection, or NONE."""
        rows = state.confirmed.nonzero()[0]
        confirmed, detections = take(state, rows), detections[rows]
        estimates = Estimates(*confirmed[:3], (detections != NONE).astype(float), detections)
        extracted = ExtractedEstimates(estimates, np.ones(len(rows), np.bool_), len(rows))
        return FilterOutput(extracted, keys=confirmed.keys)
