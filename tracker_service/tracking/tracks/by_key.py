"""Track management for the GNN and PMB filters, which label each target with a key."""

from typing import NamedTuple

import numpy as np

from tracker_service.tracking.filters.output import FilterOutput
from tracker_service.tracking.gaussian.extraction import ExtractedEstimates
from tracker_service.tracking.jit.decorators import ZERO, fixed_signature_kernel
from tracker_service.tracking.models.target_model import TargetModel
from tracker_service.tracking.numerics.arrays import NONE, Floats, Ints
from tracker_service.tracking.numerics.mixture import Mixture, copy_gaussian
from tracker_service.tracking.numerics.sorting import lower_bound
from tracker_service.tracking.scan import Scan
from tracker_service.tracking.tracks.swap_correction import correct_swaps
from tracker_service.tracking.tracks.table import (
    Evidence,
    LifeCycleContext,
    TrackTable,
    TrackUpdate,
    advance_life_cycle,
    vagueness,
)


class KeyedState(NamedTuple):
    """What the keyed manager remembers of each track."""

    keys: Ints  # (n,) the filter's key for the track's target
    smoothed_states: Floats  # (n, 2 axes) its position and velocity, for `correct_swaps`


class KeyedTrackManager:
    """Gives a key an id when the filter first confirms it, and shows it while it stays confirmed.

    The track ends at once if the filter drops its key.
    """

    def __init__(self, targets: TargetModel) -> None:
        self._axes = targets.axes

    def initial_state(self) -> KeyedState:
        return KeyedState(np.empty(0, np.int64), np.empty((0, 2 * self._axes)))

    def step(
        self,
        state: KeyedState,
        tracks: TrackTable,
        output: FilterOutput,
        scan: Scan,
        context: LifeCycleContext,
    ) -> tuple[KeyedState, TrackUpdate]:
        assert output.keys is not None
        return _step(state, tracks, output.extracted, output.keys, scan.interval, context)


@fixed_signature_kernel
def _step(
    state: KeyedState,
    old: TrackTable,
    extracted: ExtractedEstimates,
    keys: Ints,
    interval: float,
    context: LifeCycleContext,
) -> tuple[KeyedState, TrackUpdate]:
    estimates, confirmed, _ = extracted
    known, axes = len(old.ids), state.smoothed_states.shape[1] // 2

    # The candidates are the known tracks, and then every estimate. An estimate that continues a
    # track cannot also start one.
    estimate_of = np.empty(known + len(keys), np.int64)
    existence, is_likely = np.zeros(known + len(keys)), np.zeros(known + len(keys), np.bool_)
    is_coasting, is_vague = np.zeros(known, np.bool_), np.zeros(known, np.bool_)
    is_lost = np.empty(known, np.bool_)
    for estimate in range(len(keys)):
        estimate_of[known + estimate], is_likely[known + estimate] = estimate, confirmed[estimate]
        existence[known + estimate] = estimates.weights[estimate]
    lower = np.empty((axes, axes))
    for row in range(known):
        estimate = estimate_of[row] = lower_bound(keys, ZERO, len(keys), state.keys[row])
        is_lost[row] = estimate == len(keys) or keys[estimate] != state.keys[row]
        if is_lost[row]:
            continue
        existence[row], is_likely[row] = estimates.weights[estimate], confirmed[estimate]
        is_likely[known + estimate] = False
        is_coasting[row] = estimates.detection_indices[estimate] == NONE
        if is_coasting[row]:
            is_vague[row] = vagueness(estimates.covariances, estimate, lower, context) > 1
    evidence = Evidence(existence, is_likely, is_coasting, is_vague, is_lost)
    update, candidates = advance_life_cycle(old, evidence, context)
    tracks, estimate_indices, count = update.tracks, update.estimate_indices, len(candidates)

    # Predict the smoothed states of the tracks that continue, and see whether any two have swapped.
    smoothed, continued = np.empty((count, 2 * axes)), known - len(update.ended_ids)
    for slot in range(count):
        estimate_indices[slot] = estimate_of[candidates[slot]]
    for slot in range(continued):
        for i in range(axes):
            velocity = state.smoothed_states[candidates[slot], axes + i]
            smoothed[slot, i] = state.smoothed_states[candidates[slot], i] + interval * velocity
            smoothed[slot, axes + i] = velocity
    gains = correct_swaps(smoothed[:continued], estimate_indices, tracks.hidden_scans, estimates)

    gaussians = Mixture(tracks.existence, tracks.means, tracks.covariances)
    new_keys = np.empty(count, np.int64)
    for slot in range(count):
        estimate = estimate_indices[slot]
        copy_gaussian(estimates.means, estimates.covariances, estimate, gaussians, slot)
        tracks.existence[slot], new_keys[slot] = estimates.weights[estimate], keys[estimate]
        for i in range(2 * axes):
            if slot < continued:
                smoothed[slot, i] += gains[slot] * (tracks.means[slot, i] - smoothed[slot, i])
            else:
                smoothed[slot, i] = tracks.means[slot, i]
    return KeyedState(new_keys, smoothed), update
