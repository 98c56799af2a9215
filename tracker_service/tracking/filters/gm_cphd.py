"""The Gaussian mixture cardinalized PHD filter.

B.-T. Vo, B.-N. Vo and A. Cantoni, "The Cardinalized Probability Hypothesis Density Filter for
Linear Gaussian Multi-Target Models" (2006), whose equation numbers these are. Uniform births
follow Beard et al.: they are always detected, so they add to the mass but not to its missed part.
"""

import math
from typing import NamedTuple

import numpy as np

from tracker_service.config import filters
from tracker_service.tracking import cardinality
from tracker_service.tracking.arrays import Floats, Mixture
from tracker_service.tracking.belief import Belief, Proposal, likeliest
from tracker_service.tracking.compiled import hot
from tracker_service.tracking.gaussian.correction import Pairs
from tracker_service.tracking.gaussian.kalman import Kalman
from tracker_service.tracking.gaussian.posterior import posterior, support
from tracker_service.tracking.gaussian.prior import Forecast
from tracker_service.tracking.gaussian.reduction import Limits, cluster, collapse
from tracker_service.tracking.models.world import World
from tracker_service.tracking.scan import Scan

# The distribution of the count is carried up to where it falls below this.
LOG_TAIL = math.log(1e-12)
# How many more targets than before are allowed for at first; doubled while that is too few.
ROOM = 6
# Stands in for no births at all, with which an empty scene would have no mass to divide by.
LEAST_BIRTHS = 1e-12


class State(NamedTuple):
    intensity: Mixture
    unused: Mixture  # births from the last scan's detections
    log_cardinality: Floats  # over 0, 1, 2, ... targets


class Rates(NamedTuple):
    survival: float
    births: float  # of all kinds
    unlisted_births: float  # those that have no component among the predicted


class GmCphd:
    gives_keys = False

    def __init__(self, config: filters.GmCphd, world: World, kalman: Kalman) -> None:
        self._config, self._world, self._kalman = config, world, kalman
        self._forecast = Forecast(world, kalman, spawning=())

    def initial(self) -> State:
        nothing = Mixture.empty(self._world.state_size)
        return State(nothing, nothing, np.zeros(1))

    def is_sound(self, state: State) -> bool:
        counts = state.log_cardinality
        return 0 < len(counts) <= filters.MOST_TARGETS + 1 and abs(counts.max()) < 50

    def step(self, state: State, scan: Scan) -> tuple[State, Belief]:
        # Predict the intensity (14) to (17), and gate and update each component (25), (27), (28).
        world, prior = self._world, self._forecast.prior(state.intensity, state.unused, scan)
        predicted, missed, pairs = self._kalman.detect(prior.components, prior.ages, scan)

        births = max(prior.births, LEAST_BIRTHS)
        unlisted = births if world.birth.is_uniform else births - prior.births
        rates = Rates(prior.survival, births, unlisted)
        limits = self._forecast.limits(self._config, scan)
        proposal, distribution, log_cardinality = _weigh_and_reduce(
            predicted,
            missed,
            pairs,
            prior.newborn,
            scan.conditions.clutter,
            state.log_cardinality,
            rates,
            self._config.max_targets,
            limits,
        )
        unused = self._forecast.unused(proposal.estimates, scan)
        state = State(Mixture(*proposal.estimates[:3]), unused, log_cardinality)
        return state, Belief(self._forecast.blended(proposal, limits, scan), distribution)


@hot
def _weigh_and_reduce(
    predicted: Mixture,
    missed: Floats,
    pairs: Pairs,
    newborn: Mixture,
    clutter: Floats,
    log_cardinality: Floats,
    rates: Rates,
    max_targets: int,
    limits: Limits,
) -> tuple[Proposal, Floats, Floats]:
    """The proposal, and the distribution of the count: plain, and in logarithms."""
    # Each detection as a target against clutter (22).
    ratios = support(pairs, newborn, len(clutter))
    for row in range(len(ratios)):
        ratios[row] /= clutter[row]

    # Predict (13) and update (19) the count, over as many targets as the scan turns out to need.
    mass, undetected, room = rates.unlisted_births, 0.0, ROOM + int(2 * rates.births)
    for row in range(len(missed)):
        mass += predicted.weights[row]
        undetected += missed[row] * predicted.weights[row]
    log_cardinality = log_cardinality[: max_targets + 1]
    while True:
        length = min(len(log_cardinality) + room, max_targets + 1)
        expected = cardinality.predict(log_cardinality, rates.survival, rates.births, length)
        log_posterior, missed_factor, factors = cardinality.update(
            expected, mass, undetected, ratios
        )
        if length > max_targets or not log_posterior[-1] > LOG_TAIL:
            break
        room *= 2
    while length > 1 and log_posterior[length - 1] < LOG_TAIL:
        length -= 1

    # The posterior intensity (20), (26), pruned and merged.
    for row in range(len(factors)):
        factors[row] /= clutter[row]
    for row in range(len(missed)):
        missed[row] *= missed_factor
    terms = posterior(predicted, missed, pairs, newborn, factors)
    groups, leaders = cluster(terms, len(clutter), limits)
    estimates = collapse(terms, groups, len(leaders))

    # The number of targets is the most probable one (section III-C).
    distribution = np.empty(length)
    for count in range(length):
        distribution[count] = math.exp(log_posterior[count])
    proposal = Proposal(estimates, np.ones(len(leaders), np.bool_), likeliest(distribution))
    return proposal, distribution, log_posterior[:length]
