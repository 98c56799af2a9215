"""The track-oriented Poisson multi-Bernoulli filter.

This follows J. Williams, "Marginal Multi-Bernoulli Filters: RFS Derivation of MHT, JIPDA and
Association-Based MeMBer" (2015). Targets that have never been detected are a Poisson intensity.
Each detection starts a Bernoulli: a target that may exist, whose state is a small mixture.
"""

from typing import NamedTuple

import numpy as np

from tracker_service.config import filters
from tracker_service.tracking.association.belief_propagation import association_marginals
from tracker_service.tracking.filters.output import FilterOutput
from tracker_service.tracking.filters.pmb.bernoulli import (
    assign_detections,
    cardinality_distribution,
    group_hypotheses,
    prune_bernoullis,
)
from tracker_service.tracking.filters.shedding import heaviest, heaviest_by_owner
from tracker_service.tracking.gaussian.extraction import ExtractedEstimates, without_modes
from tracker_service.tracking.gaussian.kalman import KalmanFilter
from tracker_service.tracking.gaussian.posterior import posterior_terms
from tracker_service.tracking.gaussian.prediction import (
    MAX_MERGED_VARIANCE_RATIO,
    IntensityPredictor,
)
from tracker_service.tracking.gaussian.reduction import (
    ReductionSettings,
    moment_match,
    prune_and_group,
)
from tracker_service.tracking.gaussian.update import GatedUpdates
from tracker_service.tracking.jit.decorators import ZERO, fixed_signature_kernel, subkernel
from tracker_service.tracking.models.target_model import TargetModel
from tracker_service.tracking.numerics.arrays import NONE, Floats, Ints, group_sums
from tracker_service.tracking.numerics.mixture import (
    Estimates,
    Mixture,
    as_mixture,
    concatenate_mixtures,
)
from tracker_service.tracking.numerics.sorting import argmax
from tracker_service.tracking.scan import Scan

# This is the latest scan's weight in a target's own detection rate, which `fading` makes use of.
# It is a heuristic memory of about four scans: short enough to follow a run of misses.
DETECTION_RATE_GAIN = 0.25
# This bounds the work and the memory of the undetected intensity.
MAX_UNDETECTED_COMPONENTS = 100_000


class Bernoullis(NamedTuple):
    """The Bernoulli components, with one row for each."""

    keys: Ints  # (targets,) ascending
    detection_rates: Floats  # (targets,) the fraction of recent scans in which each was detected


class PmbState(NamedTuple):
    """The state of the PMB filter."""

    components: Mixture  # the Bernoullis' hypotheses, and then the undetected intensity
    owners: Ints  # (hypotheses,) the Bernoulli of each, ascending
    bernoullis: Bernoullis
    pending_births: Mixture  # for a `measurement` birth, at the last scan's unused detections


class PmbSettings(NamedTuple):
    """The filter's settings as its kernels take them."""

    detection_probability: float  # p_D P_G, since a target's hits are those inside its gate
    fading: float
    min_existence: float
    merge_distance: float
    max_hypotheses: int
    mode_count: int


class PmbFilter:
    """The `pmb` filter."""

    provides_keys = True

    def __init__(self, config: filters.Pmb, targets: TargetModel, kalman: KalmanFilter) -> None:
        self._config, self._targets, self._kalman = config, targets, kalman
        self._predictor = IntensityPredictor(targets, kalman)
        self._undetected_reduction = ReductionSettings(
            config.prune_weight,
            config.merge_distance,
            MAX_UNDETECTED_COMPONENTS,
            separate_detections=False,
            max_variance_ratio=MAX_MERGED_VARIANCE_RATIO,
        )

    def initial_state(self) -> PmbState:
        empty, no_rows = Mixture.empty(self._targets.state_size), np.empty(0, np.int64)
        return PmbState(empty, no_rows, Bernoullis(no_rows, np.empty(0)), empty)

    def is_valid(self, state: PmbState) -> bool:
        owners, keys = state.owners, state.bernoullis.keys
        all_have_hypotheses = np.array_equal(np.unique(owners), np.arange(len(keys)))
        in_order = (owners[1:] >= owners[:-1]).all() and (keys[1:] > keys[:-1]).all()
        in_bounds = len(owners) <= len(state.components.weights)
        return bool(all_have_hypotheses and in_order and in_bounds)

    def shed(self, state: PmbState, limit: int) -> PmbState:
        if len(state.components.weights) <= limit and len(state.pending_births.weights) <= limit:
            return state
        kept = heaviest_by_owner(state.components, state.owners, state.bernoullis, limit)
        return PmbState(*kept, heaviest(state.pending_births, limit))

    def step(self, state: PmbState, scan: Scan) -> tuple[PmbState, FilterOutput]:
        """Predict and update the Bernoullis (r, f) and the undetected intensity λᵘ.

        The prediction is r ← p_S r and λᵘ ← p_S λᵘ + λᵇ, with each Gaussian moved by the motion
        model. With λᶠᵃ the clutter intensity, the update's hypotheses have these weights w and
        existences r':

            i is missed:      w_i0 = 1 - r_i + r_i (1 - p_D)      r' = r_i (1 - p_D) / w_i0
            i made z_j:       w_ij = r_i ⟨f_i, p_D g(z_j|·)⟩       r' = 1
            z_j is new:       w_j = λᶠᵃ(z_j) + ⟨λᵘ, p_D g(z_j|·)⟩  r' = 1 - λᶠᵃ(z_j) / w_j

        Belief propagation turns the odds w_ij / (w_i0 w_j) into each hypothesis's marginal
        probability p. A Bernoulli becomes the mixture of its hypotheses, with r = Σ p r', and the
        undetected intensity becomes (1 - p_D) λᵘ. Wherever a target is missed, p_D stands for
        p_D P_G, since a detection outside the gate is not seen.

        A uniform birth is taken to be always detected, so it adds to w_j but leaves nothing in λᵘ.
        `_apply_fading` and `assign_detections` describe two further departures from the paper.
        """
        config, modes = self._config, self._targets.modes
        prior = self._predictor.predict(state.components, state.pending_births, scan, state.owners)
        predicted, updates = self._kalman.predict_and_update(
            prior.components, prior.intervals, scan
        )
        settings = PmbSettings(
            scan.conditions.hit_probability,
            config.fading,
            self._predictor.prune_weight(config.prune_weight, scan),
            config.merge_distance,
            config.max_hypotheses,
            modes.count,
        )
        components, owners, bernoullis, extracted, distribution = _update(
            predicted,
            scan.miss_probabilities(predicted),
            updates,
            prior.newborn,
            scan.conditions.clutter_intensities,
            prior.owners,
            state.bernoullis,
            settings,
            self._undetected_reduction,
        )
        pending_births = self._predictor.pending_births(extracted.estimates, scan)
        output = FilterOutput(without_modes(extracted, modes), distribution, bernoullis.keys)
        return PmbState(components, owners, bernoullis, pending_births), output


@fixed_signature_kernel
def _update(
    predicted: Mixture,
    miss_probabilities: Floats,
    updates: GatedUpdates,
    newborn: Mixture,
    clutter: Floats,
    owners: Ints,
    bernoullis: Bernoullis,
    settings: PmbSettings,
    undetected_reduction: ReductionSettings,
) -> tuple[Mixture, Ints, Bernoullis, ExtractedEstimates, Floats]:
    """Update the Bernoullis and the undetected intensity, and reduce both.

    Returns the new state's `components`, `owners` and `bernoullis`, an estimate for each Bernoulli,
    and the cardinality distribution.
    """
    # The known Bernoullis keep their numbers, and detection j starts number `known + j`.
    known = len(bernoullis.keys)
    visibility = _apply_fading(
        miss_probabilities, updates, owners, bernoullis.detection_rates, settings
    )
    terms = posterior_terms(predicted, miss_probabilities, updates, newborn, np.ones(len(clutter)))
    term_owners = _term_owners(terms, updates, owners, len(miss_probabilities), known)
    prior_existence = group_sums(predicted.weights[: len(owners)], owners, known)
    existence = _weigh_hypotheses(terms, term_owners, prior_existence, clutter)

    # Drop the improbable Bernoullis, and reduce each of the rest to a few hypotheses.
    kept = prune_bernoullis(existence, term_owners, settings.min_existence)
    existence, count = existence[: len(kept)], len(kept)
    assigned = assign_detections(terms, term_owners, existence, len(clutter))
    groups, new_owners = group_hypotheses(
        terms,
        term_owners,
        existence,
        settings.merge_distance,
        settings.max_hypotheses,
        settings.mode_count,
    )
    hypotheses = moment_match(terms, groups, len(new_owners))
    estimates = moment_match(hypotheses, new_owners, count)
    # Whatever weight the reduction has lost is given back, so that it lowers no existence.
    for row in range(len(new_owners)):
        hypotheses.weights[row] *= existence[new_owners[row]] / estimates.weights[new_owners[row]]

    first_free_key = bernoullis.keys[known - 1] + 1 if known else 0
    keys, rates, confirmed = np.empty(count, np.int64), np.empty(count), np.empty(count, np.bool_)
    for row in range(count):
        old, detected = kept[row], estimates.detected_weights[row] / estimates.weights[row]
        rate = bernoullis.detection_rates[old] if old < known else settings.detection_probability
        gain = DETECTION_RATE_GAIN * (visibility[old] if old < known else 1.0)
        rates[row] = rate + gain * (detected - rate)
        keys[row] = bernoullis.keys[old] if old < known else first_free_key + old
        estimates.weights[row], estimates.detection_indices[row] = existence[row], assigned[row]
        confirmed[row] = existence[row] > 0.5

    components = _append_undetected(
        hypotheses, terms, len(owners), len(miss_probabilities), undetected_reduction
    )
    distribution = cardinality_distribution(existence)
    extracted = ExtractedEstimates(estimates, confirmed, argmax(distribution))
    return components, new_owners, Bernoullis(keys, rates), extracted, distribution


@subkernel
def _apply_fading(
    miss_probabilities: Floats,
    updates: GatedUpdates,
    owners: Ints,
    detection_rates: Floats,
    settings: PmbSettings,
) -> Floats:
    """Give each Bernoulli its own p_D, by changing `miss_probabilities` and `updates` in place.

    A target whose echo has faded is missed several times in a row. So its p_D is moved from the
    sensor's towards its own recent detection rate, by the fraction `fading` of the difference.

    Returns how far each Bernoulli is clear of the blanking zones, from 0 to 1.
    """
    nominal, visibility = settings.detection_probability, np.zeros(len(detection_rates))
    factors = np.ones(len(miss_probabilities))
    for row in range(len(owners)):
        factors[row] += settings.fading * (detection_rates[owners[row]] / nominal - 1)
        visibility[owners[row]] = max(
            visibility[owners[row]], (1 - miss_probabilities[row]) / nominal
        )
        miss_probabilities[row] = 1 - (1 - miss_probabilities[row]) * factors[row]
    for row in range(len(updates.weights)):
        updates.weights[row] *= factors[updates.component_indices[row]]
    return visibility


@subkernel
def _term_owners(
    terms: Estimates, updates: GatedUpdates, owners: Ints, component_count: int, known: int
) -> Ints:
    """Return each term's Bernoulli: its component's, or else the one that its detection starts.

    The missed terms of the undetected intensity have NONE.
    """
    term_owners = np.full(len(terms.weights), NONE)
    for row in range(len(term_owners)):
        update, component = row - component_count, row
        if 0 <= update < len(updates.weights):
            component = updates.component_indices[update]
        if component < len(owners):
            term_owners[row] = owners[component]
        elif terms.detection_indices[row] != NONE:
            term_owners[row] = known + terms.detection_indices[row]
    return term_owners


@subkernel
def _weigh_hypotheses(
    terms: Estimates, owners: Ints, prior_existence: Floats, clutter: Floats
) -> Floats:
    """Give each term its posterior weight, and return every Bernoulli's existence.

    The detected terms of the known Bernoullis must be in order of Bernoulli.
    """
    known, weights, detections = len(prior_existence), terms.weights, terms.detection_indices
    # These are w_i0 for each known Bernoulli, and w_j for each detection.
    miss_weights, new_weights = np.empty(known), clutter.copy()
    for owner in range(known):
        miss_weights[owner] = 1 - prior_existence[owner]
    for row in range(len(owners)):
        if owners[row] >= known:
            new_weights[detections[row]] += weights[row]
        elif owners[row] != NONE and detections[row] == NONE:
            miss_weights[owners[row]] += weights[row]

    # The odds of a pair of a Bernoulli and a detection are summed over the Bernoulli's hypotheses.
    pair_owners, pair_detections = np.empty(len(owners), np.int64), np.empty(len(owners), np.int64)
    odds, pair_of_term = np.zeros(len(owners)), np.full(len(owners), NONE)
    latest_pair, count = np.full(len(clutter), NONE), 0
    for row in range(len(owners)):
        owner, detection = owners[row], detections[row]
        if detection != NONE and owner < known:
            if latest_pair[detection] == NONE or pair_owners[latest_pair[detection]] != owner:
                pair_owners[count], pair_detections[count] = owner, detection
                latest_pair[detection] = count
                count += 1
            weights[row] /= miss_weights[owner] * new_weights[detection]
            pair_of_term[row] = latest_pair[detection]
            odds[pair_of_term[row]] += weights[row]
    marginals = association_marginals(
        pair_owners[:count], pair_detections[:count], odds[:count], known, len(clutter)
    )

    existence = np.zeros(known + len(clutter))
    for row in range(len(owners)):
        owner, detection = owners[row], detections[row]
        if owner == NONE:
            continue
        if owner >= known:
            weights[row] *= marginals.unassigned[detection] / new_weights[detection]
        elif detection == NONE:
            weights[row] *= marginals.missed[owner] / miss_weights[owner]
        else:
            weights[row] *= marginals.pair_factors[pair_of_term[row]]
        terms.detected_weights[row] = 0.0 if detection == NONE else weights[row]
        existence[owner] += weights[row]
    return existence


@subkernel
def _append_undetected(
    hypotheses: Estimates, terms: Estimates, start: int, stop: int, reduction: ReductionSettings
) -> Mixture:
    """Return the hypotheses, and then the terms from `start` to `stop`, pruned and merged."""
    undetected = Estimates(
        terms.weights[start:stop],
        terms.means[start:stop],
        terms.covariances[start:stop],
        terms.detected_weights[start:stop],
        terms.detection_indices[start:stop],
    )
    groups, leaders = prune_and_group(undetected, ZERO, reduction)
    reduced = moment_match(undetected, groups, len(leaders))
    return concatenate_mixtures(as_mixture(hypotheses), as_mixture(reduced))
