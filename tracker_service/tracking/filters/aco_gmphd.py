"""The adaptive collaborative Gaussian mixture PHD filter.

This follows F. Yang et al., "Adaptive Collaborative Gaussian Mixture Probability Hypothesis Density
Filter for Multi-Target Tracking" (2016), whose equation numbers are used here. Each possible target
has a small PHD of its own, in one of three stages: birth, pre-persistent or persistent. PHDs beyond
the birth stage have first call on the detections. Births get those that are left, and what they
leave in turn starts the next scan's births.
"""

import math
from typing import NamedTuple

import numpy as np

from tracker_service.config import filters
from tracker_service.tracking.filters.output import FilterOutput
from tracker_service.tracking.filters.shedding import heaviest_by_owner
from tracker_service.tracking.gaussian.extraction import ExtractedEstimates, without_modes
from tracker_service.tracking.gaussian.kalman import KalmanFilter
from tracker_service.tracking.gaussian.posterior import (
    LIKELY_TARGET,
    association_masses,
    posterior_terms,
)
from tracker_service.tracking.gaussian.prediction import (
    discount_births_in_clutter,
    targets_after_gap,
)
from tracker_service.tracking.gaussian.reduction import (
    ReductionSettings,
    moment_match,
    prune_and_group,
)
from tracker_service.tracking.gaussian.update import GatedUpdates
from tracker_service.tracking.jit.decorators import ZERO, fixed_signature_kernel, subkernel
from tracker_service.tracking.models.target_model import TargetModel
from tracker_service.tracking.numerics.arrays import NONE, Flags, Floats, Ints, full, group_sums
from tracker_service.tracking.numerics.linalg import cholesky, whiten
from tracker_service.tracking.numerics.mixture import (
    Estimates,
    Mixture,
    allocate_mixture,
    copy_gaussian,
)
from tracker_service.tracking.scan import Scan

BIRTH, PRE_PERSISTENT, PERSISTENT = 0, 1, 2


class Phds(NamedTuple):
    """The single-target PHDs, with one row for each."""

    stages: Ints  # (phds,) BIRTH, PRE_PERSISTENT or PERSISTENT
    weak_scans: Ints  # (phds,) consecutive scans with a weight below `keep_weight`


class AcoState(NamedTuple):
    """The state of the ACo-GMPHD filter."""

    intensity: Mixture  # the components of all the PHDs
    owners: Ints  # (n,) the PHD that each component belongs to
    phds: Phds


class AcoSettings(NamedTuple):
    """The filter's settings as its kernels take them, with the paper's symbols."""

    keep_weight: float  # T_0
    promotion_weight: float  # The paper uses T_0 for this too.
    unused_weight: float  # T_z
    max_weak_scans: int  # E_0
    gate: float
    has_modes: bool


class AcoGmphdFilter:
    """The `aco-gmphd` filter."""

    provides_keys = False

    def __init__(
        self, config: filters.AcoGmphd, targets: TargetModel, kalman: KalmanFilter
    ) -> None:
        self._birth_weight, self._targets, self._kalman = config.birth_weight, targets, kalman
        self._reduction = ReductionSettings.from_config(config, config.prune_weight, math.inf)
        self._settings = AcoSettings(
            config.keep_weight,
            config.promotion_weight,
            config.unused_weight,
            config.max_weak_scans,
            config.gate,
            targets.modes.count > 1,
        )

    def initial_state(self) -> AcoState:
        empty = np.empty(0, np.int64)
        return AcoState(Mixture.empty(self._targets.state_size), empty, Phds(empty, empty))

    def is_valid(self, state: AcoState) -> bool:
        in_bounds = (state.owners >= 0) & (state.owners < len(state.phds.stages))
        return len(in_bounds) == len(state.intensity.weights) and bool(in_bounds.all())

    def shed(self, state: AcoState, limit: int) -> AcoState:
        if len(state.owners) <= limit:
            return state
        return AcoState(*heaviest_by_owner(state.intensity, state.owners, state.phds, limit))

    def step(self, state: AcoState, scan: Scan) -> tuple[AcoState, FilterOutput]:
        """Predict every PHD (18), (23), and update them in two rounds.

        In each round, the PHDs W that take part share a set Z of detections. With D their sum, g
        the likelihood and c the clutter intensity,

            W_k|k(x) = (1 - p_D + Σ_{z∈Z} p_D g(z|x) / L(z)) W_k|k-1(x)          (30), (31), (42)
            L(z) = c(z) + ∫ p_D g(z|x) D_k|k-1(x) dx                             (32)
            Ψ(z) = 1 - c(z) / L(z), the weight of a detection                    (33), (43)

        The first round is for the persistent and pre-persistent PHDs, with the detections in
        their gates (27). The second is for the births, and for any PHD whose weight ω is now
        below T_0 (38) to (40), with the detections that have Ψ(z) < T_z (34), (35). Each detection
        that again has Ψ(z) < T_z (45) starts a birth PHD with the mean [z, 0] (46) to (49).

        A PHD then rises by at most one stage (section 3.6). A birth with ω ≥ T_0 becomes
        pre-persistent, and a pre-persistent PHD with ω ≥ `promotion_weight` becomes persistent.
        T_0 is `keep_weight` and T_z is `unused_weight`.
        """
        modes = self._targets.modes
        (weights, means, covariances), owners = modes.branch(
            state.intensity, state.owners, scan.interval
        )
        prior = Mixture(self._targets.survival(scan.interval) * weights, means, covariances)
        intervals = full(len(weights), scan.interval)
        predicted, miss_probabilities, updates = self._kalman.phd_terms(prior, intervals, scan)

        # A birth is prepared for every detection, and `_update` keeps those at the unused ones.
        weight_after_gap = targets_after_gap(self._targets, scan) / max(len(scan.detections), 1)
        births = self._kalman.initiate(max(self._birth_weight, weight_after_gap), scan)
        discount_births_in_clutter(births, scan)
        state, extracted = _update(
            predicted,
            miss_probabilities,
            updates,
            births,
            scan.conditions.clutter_intensities,
            owners,
            state.phds,
            self._settings,
            self._reduction,
        )
        return state, FilterOutput(without_modes(extracted, modes))


@fixed_signature_kernel
def _update(
    predicted: Mixture,
    miss_probabilities: Floats,
    updates: GatedUpdates,
    births: Mixture,
    clutter: Floats,
    owners: Ints,
    phds: Phds,
    settings: AcoSettings,
    reduction: ReductionSettings,
) -> tuple[AcoState, ExtractedEstimates]:
    """Weigh, delete, merge, split and promote the PHDs, and add the births for the next scan."""
    no_newborn, unit_factors = allocate_mixture(ZERO, births.means.shape[1]), np.ones(len(clutter))
    terms = posterior_terms(predicted, miss_probabilities, updates, no_newborn, unit_factors)
    term_owners, missed_count = np.empty(len(terms.weights), np.int64), len(owners)
    for row in range(len(term_owners)):
        component = row if row < missed_count else updates.component_indices[row - missed_count]
        term_owners[row] = owners[component]
    is_unused = _weigh_in_two_rounds(terms, term_owners, phds.stages, clutter, settings)

    # Delete the PHDs that are too light (section 3.6), and prune and merge what remains.
    weak_scans = _delete_weak_phds(terms.weights, term_owners, phds, settings)
    groups, leaders = prune_and_group(terms, len(clutter), reduction)
    components = moment_match(terms, groups, len(leaders))
    owners = np.empty(len(leaders), np.int64)
    for row in range(len(leaders)):
        owners[row] = term_owners[leaders[row]]
    masses = association_masses(components, len(clutter))
    owners, parents, has_split = _renumber_and_split(
        components, owners, len(weak_scans), masses, settings
    )

    # Take each PHD's mean (50) and covariance (51), and promote it by one stage if it is heavy
    # enough. Only a persistent PHD may start a track.
    estimates = moment_match(components, owners, len(parents))
    new_phds = Phds(np.empty(len(parents), np.int64), np.empty(len(parents), np.int64))
    confirmed, target_count = np.empty(len(parents), np.bool_), 0
    for phd in range(len(parents)):
        stage = phds.stages[parents[phd]]
        is_promoted = stage != BIRTH and estimates.weights[phd] >= settings.promotion_weight
        is_persistent = is_promoted or (stage == PERSISTENT and not has_split[phd])
        new_phds.stages[phd] = PERSISTENT if is_persistent else PRE_PERSISTENT
        new_phds.weak_scans[phd] = weak_scans[parents[phd]]
        confirmed[phd] = is_persistent and new_phds.weak_scans[phd] == 0
        target_count += confirmed[phd]
    state = _add_births(components, owners, new_phds, births, is_unused)
    return state, ExtractedEstimates(estimates, confirmed, target_count)


@subkernel
def _weigh_in_two_rounds(
    terms: Estimates, owners: Ints, stages: Ints, clutter: Floats, settings: AcoSettings
) -> Flags:
    """Turn each detected term's p_D w q(z) into its weight, and return the unused detections."""
    likelihoods, takes_part = terms.detected_weights.copy(), np.empty(len(owners), np.bool_)
    for row in range(len(owners)):
        takes_part[row] = terms.detection_indices[row] != NONE and stages[owners[row]] != BIRTH
        if terms.detection_indices[row] != NONE:
            terms.weights[row] = terms.detected_weights[row] = 0.0
    first_round = _weigh_round(terms, likelihoods, takes_part, clutter)

    phd_weights = group_sums(terms.weights, owners, len(stages))
    for row in range(len(owners)):
        detection = terms.detection_indices[row]
        is_free = detection != NONE and first_round[detection] < settings.unused_weight
        is_light = stages[owners[row]] == BIRTH or phd_weights[owners[row]] < settings.keep_weight
        takes_part[row] = is_free and is_light
        # A light PHD is updated again from its prediction (40), so its first update is discarded.
        if is_light and detection != NONE:
            terms.weights[row] = terms.detected_weights[row] = 0.0
    second_round = _weigh_round(terms, likelihoods, takes_part, clutter)

    is_unused = np.empty(len(clutter), np.bool_)
    for detection in range(len(is_unused)):
        weight = max(first_round[detection], second_round[detection])
        is_unused[detection] = weight < settings.unused_weight
    return is_unused


@subkernel
def _weigh_round(
    terms: Estimates, likelihoods: Floats, takes_part: Flags, clutter: Floats
) -> Floats:
    """Give the terms that take part the weight p_D w q(z) / L(z), and return each Ψ(z)."""
    sums, detections = np.zeros(len(clutter)), terms.detection_indices
    for row in range(len(likelihoods)):
        if takes_part[row]:
            sums[detections[row]] += likelihoods[row]
    for row in range(len(likelihoods)):
        if takes_part[row]:
            total = clutter[detections[row]] + sums[detections[row]]
            terms.weights[row] = terms.detected_weights[row] = likelihoods[row] / total
    for detection in range(len(sums)):
        sums[detection] /= clutter[detection] + sums[detection]
    return sums


@subkernel
def _delete_weak_phds(weights: Floats, owners: Ints, phds: Phds, settings: AcoSettings) -> Ints:
    """Zero the terms of the PHDs that end here, and return every PHD's new `weak_scans`.

    A PHD is weak while its weight is below T_0. A persistent one ends after E_0 weak scans in a
    row, and any other after one.
    """
    phd_weights, weak_scans = group_sums(weights, owners, len(phds.stages)), phds.weak_scans.copy()
    for phd in range(len(phd_weights)):
        weak_scans[phd] = weak_scans[phd] + 1 if phd_weights[phd] < settings.keep_weight else 0
    for row in range(len(weights)):
        limit = settings.max_weak_scans if phds.stages[owners[row]] == PERSISTENT else 1
        if weak_scans[owners[row]] >= limit:
            weights[row] = 0.0
    return weak_scans


@subkernel
def _renumber_and_split(
    components: Estimates, owners: Ints, phd_count: int, masses: Floats, settings: AcoSettings
) -> tuple[Ints, Ints, Flags]:
    """Number afresh the PHDs that still have components. The components come heaviest first.

    A detected component outside the gate of its PHD's heaviest splits off as a new PHD. The paper
    has no splitting, and would report two targets that part as one track between them.

    Components in different modes never merge, so each has only a part of its detection's
    association mass. With modes, all those of one detection therefore stay in one PHD, and are
    judged by the whole mass.

    Returns each component's new PHD, each new PHD's old number, and whether it has split off.
    """
    size, phd_of_detection = components.means.shape[1], np.full(len(masses), NONE)
    heaviest_rows, new_owners = np.full(phd_count, NONE), np.empty(len(owners), np.int64)
    parents, has_split = np.empty(len(owners), np.int64), np.empty(len(owners), np.bool_)
    lower, offset, count = np.empty((size, size)), np.empty(size), 0
    for row in range(len(owners)):
        heaviest, detection = heaviest_rows[owners[row]], components.detection_indices[row]
        goes_by_detection, splits = settings.has_modes and detection != NONE, False
        if goes_by_detection and phd_of_detection[detection] != NONE:
            new_owners[row] = phd_of_detection[detection]
            continue
        detected = masses[detection] if goes_by_detection else components.detected_weights[row]
        if heaviest == NONE:
            heaviest_rows[owners[row]] = row
        elif detected > LIKELY_TARGET:
            cholesky(components.covariances, heaviest, lower)
            for i in range(size):
                offset[i] = components.means[row, i] - components.means[heaviest, i]
            splits = whiten(lower, offset) > settings.gate**2
        if heaviest == NONE or splits:
            new_owners[row], parents[count], has_split[count] = count, owners[row], splits
            count += 1
        else:
            new_owners[row] = new_owners[heaviest]
        if goes_by_detection:
            phd_of_detection[detection] = new_owners[row]
    return new_owners, parents[:count], has_split[:count]


@subkernel
def _add_births(
    components: Estimates, owners: Ints, phds: Phds, births: Mixture, is_unused: Flags
) -> AcoState:
    """Return the state that has those PHDs, and then a birth PHD for each unused detection."""
    component_count, phd_count, birth_count = len(owners), len(phds.stages), 0
    for flag in is_unused:
        birth_count += flag
    intensity = allocate_mixture(component_count + birth_count, births.means.shape[1])
    all_owners = np.empty(component_count + birth_count, np.int64)
    stages = np.full(phd_count + birth_count, BIRTH)
    weak_scans = np.full(phd_count + birth_count, 0)
    for row in range(component_count):
        copy_gaussian(components.means, components.covariances, row, intensity, row)
        intensity.weights[row], all_owners[row] = components.weights[row], owners[row]
    for phd in range(phd_count):
        stages[phd], weak_scans[phd] = phds.stages[phd], phds.weak_scans[phd]
    slot = component_count
    for detection in range(len(is_unused)):
        if is_unused[detection]:
            copy_gaussian(births.means, births.covariances, detection, intensity, slot)
            intensity.weights[slot] = births.weights[detection]
            all_owners[slot] = phd_count + slot - component_count
            slot += 1
    return AcoState(intensity, all_owners, Phds(stages, weak_scans))
