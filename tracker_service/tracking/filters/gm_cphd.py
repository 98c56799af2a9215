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
from tracker_service.tracking.arrays import Floats, Mixture, join
from tracker_service.tracking.filters.base import Belief
from tracker_service.tracking.gaussian.kalman import Kalman
from tracker_service.tracking.gaussian.posterior import detected, missed, totals
from tracker_service.tracking.gaussian.reduction import reduce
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


class GmCphd:
    def __init__(self, config: filters.GmCphd, world: World, kalman: Kalman) -> None:
        self._config, self._world, self._kalman = config, world, kalman
        # In dense clutter a newborn is lighter than the usual threshold, and must outlive it.
        newborn_weight = world.birth.uniform_rate / world.clutter.rate or math.inf
        self._prune_weight = min(config.prune_weight, newborn_weight / 10)

    def initial(self) -> State:
        return State(Mixture.empty(self._world.state_size), np.zeros(1))

    def is_sound(self, state: State) -> bool:
        counts = state.log_cardinality
        return 0 < len(counts) <= self._config.max_targets + 1 and abs(counts.max()) < 50

    def step(self, state: State, scan: Scan) -> tuple[State, Belief]:
        world, count = self._world, len(scan.detections)
        survival, detectable = world.survival(scan.interval), world.detection_probability

        # Predict the intensity (14) to (17), and gate and update each component (25), (27), (28).
        birth_rate = self._birth_rate(scan)
        boost = birth_rate / world.birth.rate
        prior, ages = self._survivors_and_births(state.intensity, survival, boost, scan)
        predicted, pairs = self._kalman.observe(prior, ages, scan)

        # Weigh each detection as a target against clutter (22), and update the count (19).
        uniform_rate, mass = boost * world.birth.uniform_rate, float(predicted.weights.sum())
        birth_density = uniform_rate / world.clutter.volume
        clutter = world.clutter.intensity(scan)
        support = detectable * pairs.weights
        ratios = (totals(support, pairs.detections, count) + birth_density) / clutter
        update = self._count(
            state, survival, birth_rate, mass + uniform_rate, (1 - detectable) * mass, ratios
        )

        # The posterior intensity (20), (26), pruned and merged.
        factors = update.detection_factors / clutter
        terms = [
            missed(predicted, (1 - detectable) * update.missed_factor * predicted.weights),
            detected(pairs, support * factors[pairs.detections], pairs.detections),
        ]
        if uniform_rate:
            every = np.arange(count)
            newborn = self._kalman.start(birth_density * factors, every, scan)
            terms.append(detected(newborn, newborn.weights, every))
        estimates, _ = reduce(join(*terms), count, self._config, self._prune_weight)

        # Extract as many targets as is most probable (section III-C).
        log_cardinality = update.log_posterior
        log_cardinality = log_cardinality[: (log_cardinality > LOG_TAIL).nonzero()[0][-1] + 1]
        distribution = np.exp(log_cardinality)
        proposal = Proposal(estimates, estimates.weights > 0, int(distribution.argmax()))
        mean = float(distribution @ np.arange(len(distribution)))
        return State(estimates.mixture, log_cardinality), Belief(proposal, mean, distribution)

    def _birth_rate(self, scan: Scan) -> float:
        """At the first scan, every target already in the scene is a birth."""
        if scan.interval > 0:
            return self._world.birth.rate
        return max(self._world.birth.rate, self._world.clutter.surplus(scan))

    def _survivors_and_births(
        self, intensity: Mixture, survival: float, boost: float, scan: Scan
    ) -> tuple[Mixture, Floats]:
        """Both in one mixture, with the age of each component: births hold at the scan's time."""
        births = self._world.birth.components
        prior = join(intensity, births)
        known = len(intensity.weights)
        prior.weights[:known] *= survival
        prior.weights[known:] *= boost
        ages = np.zeros(len(prior.weights))
        ages[:known] = scan.interval
        return prior, ages

    def _count(
        self,
        state: State,
        survival: float,
        birth_rate: float,
        mass: float,
        undetected_mass: float,
        ratios: Floats,
    ) -> cardinality.Update:
        """Predict and update the count, over as many targets as the scan turns out to need."""
        room, limit = ROOM + int(2 * birth_rate), self._config.max_targets + 1
        while True:
            length = min(len(state.log_cardinality) + room, limit)
            predicted = cardinality.predict(state.log_cardinality, survival, birth_rate, length)
            update = cardinality.update(predicted, mass, undetected_mass, ratios)
            if length == limit or update.log_posterior[-1] < LOG_TAIL:
                return update
            room *= 2
