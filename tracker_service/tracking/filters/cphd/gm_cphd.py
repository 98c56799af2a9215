"""The Gaussian mixture cardinalized PHD filter.

This follows B.-T. Vo, B.-N. Vo and A. Cantoni, "The Cardinalized Probability Hypothesis Density
Filter for Linear Gaussian Multi-Target Models" (2006), whose equation numbers are used here.
Uniform births follow Beard et al.: they are always detected, so they add to the predicted mass but
not to its undetected part.
"""

import math
from typing import NamedTuple

import numpy as np

from tracker_service.config import filters
from tracker_service.tracking.filters.cphd import cardinality
from tracker_service.tracking.filters.output import FilterOutput
from tracker_service.tracking.filters.shedding import heaviest
from tracker_service.tracking.gaussian.extraction import ExtractedEstimates, merge_modes
from tracker_service.tracking.gaussian.kalman import KalmanFilter
from tracker_service.tracking.gaussian.posterior import posterior_terms, target_intensities
from tracker_service.tracking.gaussian.prediction import IntensityPredictor
from tracker_service.tracking.gaussian.reduction import (
    ReductionSettings,
    moment_match,
    prune_and_group,
)
from tracker_service.tracking.gaussian.update import GatedUpdates
from tracker_service.tracking.jit.decorators import fixed_signature_kernel
from tracker_service.tracking.models.target_model import TargetModel
from tracker_service.tracking.numerics.arrays import Floats
from tracker_service.tracking.numerics.mixture import Mixture
from tracker_service.tracking.numerics.sorting import argmax
from tracker_service.tracking.scan import Scan

# The cardinality distribution is carried up to where its probabilities fall below this.
LOG_TAIL_PROBABILITY = math.log(1e-12)
# An update first allows for this many more targets than before, and doubles that while the tail
# is not reached. The value affects only the speed.
INITIAL_HEADROOM = 6
# This stands in for no births at all, with which an empty scene would have no mass to divide by.
MIN_BIRTHS = 1e-12
# A snapshot is refused if its greatest log probability is this far from 0. In a normalised
# distribution it is much nearer.
MAX_LOG_PEAK = 50


class CphdState(NamedTuple):
    """The state of the GM-CPHD filter."""

    intensity: Mixture  # v_k
    pending_births: Mixture  # for a `measurement` birth, at the last scan's unused detections
    log_cardinality: Floats  # log p_k(n) for n = 0, 1, 2, ... targets


class BirthAndSurvival(NamedTuple):
    """What the prediction of the cardinality distribution needs."""

    survival: float  # p_S
    births: float  # the expected number, of all kinds
    births_without_component: float  # the part of that which the predicted mixture does not hold


class GmCphdFilter:
    """The `gm-cphd` filter."""

    provides_keys = False

    def __init__(self, config: filters.GmCphd, targets: TargetModel, kalman: KalmanFilter) -> None:
        self._config, self._targets, self._kalman = config, targets, kalman
        self._predictor = IntensityPredictor(targets, kalman)

    def initial_state(self) -> CphdState:
        empty = Mixture.empty(self._targets.state_size)
        return CphdState(empty, empty, np.zeros(1))

    def is_valid(self, state: CphdState) -> bool:
        logs = state.log_cardinality
        return 0 < len(logs) <= filters.MOST_TARGETS + 1 and abs(logs.max()) < MAX_LOG_PEAK

    def shed(self, state: CphdState, limit: int) -> CphdState:
        intensity, births = state.intensity, state.pending_births
        if len(intensity.weights) <= limit and len(births.weights) <= limit:
            return state
        return state._replace(
            intensity=heaviest(intensity, limit), pending_births=heaviest(births, limit)
        )

    def step(self, state: CphdState, scan: Scan) -> tuple[CphdState, FilterOutput]:
        """Run the CPHD recursion on the intensity v and the cardinality distribution p.

        The prediction, with γ the birth intensity and p_Γ the distribution of births, is

            p_k|k-1(n) = Σ_j p_Γ(n - j) Σ_l C(l, j) p_k-1(l) p_S^j (1 - p_S)^(l - j)        (13)
            v_k|k-1(x) = p_S Σ_j w_j N(x; F m_j, Q + F P_j Fᵀ) + γ(x)                       (14)

        The update, with ⟨Ψ⟩ short for Σ_n Ψ(n) p_k|k-1(n), is

            p_k(n) = Ψ⁰[Z](n) p_k|k-1(n) / ⟨Ψ⁰[Z]⟩                                          (19)
            v_k(x) = (1 - p_D) ⟨Ψ¹[Z]⟩ / ⟨Ψ⁰[Z]⟩ v_k|k-1(x)
                     + Σ_z Σ_j w_j(z) N(x; m_j(z), P_j)                                     (20)
            w_j(z) = p_D w_j q_j(z) ⟨1, κ⟩ / κ(z) · ⟨Ψ¹[Z - {z}]⟩ / ⟨Ψ⁰[Z]⟩                 (26)

        The paper's (26) lacks the factor ⟨1, κ⟩ / κ(z). `cardinality.update` computes the ratios
        of Ψ (21), and the Kalman filter gives q_j(z) (25), m_j(z) (27) and P_j (28).
        """
        targets = self._targets
        prior = self._predictor.predict(state.intensity, state.pending_births, scan)
        predicted, miss_probabilities, updates = self._kalman.phd_terms(
            prior.components, prior.intervals, scan
        )

        births = max(prior.expected_births, MIN_BIRTHS)
        without_component = births if targets.birth.is_uniform else births - prior.expected_births
        reduction = self._predictor.reduction_settings(self._config, scan)
        extracted, distribution, log_cardinality = _update(
            predicted,
            miss_probabilities,
            updates,
            prior.newborn,
            scan.conditions.clutter_intensities,
            state.log_cardinality,
            BirthAndSurvival(prior.survival, births, without_component),
            self._config.max_targets,
            reduction,
        )
        pending_births = self._predictor.pending_births(extracted.estimates, scan)
        state = CphdState(Mixture(*extracted.estimates[:3]), pending_births, log_cardinality)
        extracted = merge_modes(extracted, targets.modes, len(scan.detections), reduction)
        return state, FilterOutput(extracted, distribution)


@fixed_signature_kernel
def _update(
    predicted: Mixture,
    miss_probabilities: Floats,
    updates: GatedUpdates,
    newborn: Mixture,
    clutter: Floats,
    log_cardinality: Floats,
    rates: BirthAndSurvival,
    max_targets: int,
    reduction: ReductionSettings,
) -> tuple[ExtractedEstimates, Floats, Floats]:
    """Return the reduced posterior intensity, p_k and log p_k.

    `miss_probabilities` is overwritten.
    """
    # These are the elements of Ξ (22), but for the constant factor ⟨1, κ⟩.
    ratios = target_intensities(updates, newborn, len(clutter))
    for detection in range(len(ratios)):
        ratios[detection] /= clutter[detection]
    mass, undetected_mass = rates.births_without_component, 0.0
    for row in range(len(miss_probabilities)):
        mass += predicted.weights[row]
        undetected_mass += miss_probabilities[row] * predicted.weights[row]

    # Predict (13) and update (19) the distribution, over as many targets as turn out to be needed.
    log_cardinality = log_cardinality[: max_targets + 1]
    headroom = INITIAL_HEADROOM + int(2 * rates.births)
    while True:
        length = min(len(log_cardinality) + headroom, max_targets + 1)
        log_predicted = cardinality.predict(log_cardinality, rates.survival, rates.births, length)
        log_posterior, missed_factor, factors = cardinality.update(
            log_predicted, mass, undetected_mass, ratios
        )
        if length > max_targets or not log_posterior[-1] > LOG_TAIL_PROBABILITY:
            break
        headroom *= 2
    while length > 1 and log_posterior[length - 1] < LOG_TAIL_PROBABILITY:
        length -= 1

    # Weigh the terms of the posterior intensity (20), (26), and prune and merge them.
    for detection in range(len(factors)):
        factors[detection] /= clutter[detection]
    for row in range(len(miss_probabilities)):
        miss_probabilities[row] *= missed_factor
    terms = posterior_terms(predicted, miss_probabilities, updates, newborn, factors)
    groups, leaders = prune_and_group(terms, len(clutter), reduction)
    estimates = moment_match(terms, groups, len(leaders))

    # The number of targets is the most probable one (section III-C).
    distribution = np.empty(length)
    for count in range(length):
        distribution[count] = math.exp(log_posterior[count])
    extracted = ExtractedEstimates(estimates, np.ones(len(leaders), np.bool_), argmax(distribution))
    return extracted, distribution, log_posterior[:length]
