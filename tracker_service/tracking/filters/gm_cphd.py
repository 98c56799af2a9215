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
from tracker_service.tracking.arrays import (
    Estimates,
    Floats,
    Mixture,
    blank_mixture,
    copy_gaussian,
    totals,
)
from tracker_service.tracking.compiled import kernel
from tracker_service.tracking.filters.base import Belief
from tracker_service.tracking.gaussian.correction import Pairs
from tracker_service.tracking.gaussian.kalman import Kalman
from tracker_service.tracking.gaussian.posterior import posterior
from tracker_service.tracking.gaussian.reduction import Limits, cluster, collapse
from tracker_service.tracking.labels import Proposal
from tracker_service.tracking.models.world import World
from tracker_service.tracking.scan import Scan

# The distribution of the count is carried up to where it falls below this.
LOG_TAIL = math.log(1e-12)
# How many more targets than before are allowed for at first; doubled while that is too few.
ROOM = 6


class State(NamedTuple):
    intensity: Mixture
    log_cardinality: Floats  # over 0, 1, 2, ... targets


class Rates(NamedTuple):
    survival: float
    detection: float
    births: float  # of both kinds
    uniform_births: float


class GmCphd:
    def __init__(self, config: filters.GmCphd, world: World, kalman: Kalman) -> None:
        self._config, self._world, self._kalman = config, world, kalman
        # In dense clutter a newborn is lighter than the usual threshold, and must outlive it.
        newborn_weight = world.birth.uniform_rate / world.clutter.rate or math.inf
        prune_weight = min(config.prune_weight, newborn_weight / 10)
        self._limits = Limits.of(config)._replace(prune_weight=prune_weight)
        self._nothing = Mixture.empty(world.state_size)

    def initial(self) -> State:
        return State(self._nothing, np.zeros(1))

    def is_sound(self, state: State) -> bool:
        counts = state.log_cardinality
        return 0 < len(counts) <= self._config.max_targets + 1 and abs(counts.max()) < 50

    def step(self, state: State, scan: Scan) -> tuple[State, Belief]:
        world, rates = self._world, self._rates(scan)

        # Predict the intensity (14) to (17), and gate and update each component (25), (27), (28).
        boost = rates.births / world.birth.rate
        prior, ages = _survivors_and_births(
            state.intensity, rates.survival, scan.interval, world.birth.components, boost
        )
        predicted, pairs = self._kalman.observe(prior, ages, scan)
        density = rates.uniform_births / world.clutter.volume
        newborn = self._kalman.start(density, scan) if density else self._nothing

        estimates, log_cardinality = _weigh_and_reduce(
            predicted,
            pairs,
            newborn,
            world.clutter.intensity(scan),
            state.log_cardinality,
            rates,
            self._config.max_targets,
            self._limits,
        )

        # The number of targets is the most probable one (section III-C).
        distribution = np.exp(log_cardinality)
        proposal = Proposal(estimates, estimates.weights > 0, int(distribution.argmax()))
        return State(Mixture(*estimates[:3]), log_cardinality), Belief(proposal, distribution)

    def _rates(self, scan: Scan) -> Rates:
        world = self._world
        births = max(world.birth.rate, world.newcomers(scan))
        uniform = births * world.birth.uniform_rate / world.birth.rate
        return Rates(world.survival(scan.interval), world.detection_probability, births, uniform)


@kernel
def _survivors_and_births(
    intensity: Mixture, survival: float, interval: float, births: Mixture, boost: float
) -> tuple[Mixture, Floats]:
    """Both in one mixture, with the age of each component: births hold at the scan's time."""
    known, count = len(intensity.weights), len(intensity.weights) + len(births.weights)
    prior, ages = blank_mixture(count, intensity.means.shape[1]), np.zeros(count)
    for row in range(known):
        copy_gaussian(intensity.means, intensity.covariances, row, prior, row)
        prior.weights[row], ages[row] = survival * intensity.weights[row], interval
    for row in range(count - known):
        copy_gaussian(births.means, births.covariances, row, prior, known + row)
        prior.weights[known + row] = boost * births.weights[row]
    return prior, ages


@kernel
def _weigh_and_reduce(
    predicted: Mixture,
    pairs: Pairs,
    newborn: Mixture,
    clutter: Floats,
    log_cardinality: Floats,
    rates: Rates,
    max_targets: int,
    limits: Limits,
) -> tuple[Estimates, Floats]:
    # Each detection as a target against clutter (22).
    ratios = totals(pairs.weights, pairs.detections, len(clutter))
    for row in range(len(ratios)):
        ratios[row] += newborn.weights[row] if len(newborn.weights) else 0.0
        ratios[row] /= clutter[row]

    # Predict (13) and update (19) the count, over as many targets as the scan turns out to need.
    mass, room = predicted.weights.sum(), ROOM + int(2 * rates.births)
    while True:
        length = min(len(log_cardinality) + room, max_targets + 1)
        expected = cardinality.predict(log_cardinality, rates.survival, rates.births, length)
        log_posterior, missed_factor, factors = cardinality.update(
            expected, mass + rates.uniform_births, (1 - rates.detection) * mass, ratios
        )
        if length > max_targets or not log_posterior[-1] > LOG_TAIL:
            break
        room *= 2
    while length > 1 and log_posterior[length - 1] < LOG_TAIL:
        length -= 1

    # The posterior intensity (20), (26), pruned and merged.
    for row in range(len(factors)):
        factors[row] /= clutter[row]
    terms = posterior(predicted, (1 - rates.detection) * missed_factor, pairs, newborn, factors)
    groups, leaders = cluster(terms, len(clutter), limits)
    return collapse(terms, groups, len(leaders)), log_posterior[:length]
