"""What a PHD-type filter expects before a scan: survivors, their offspring, and births."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tracker_service.config.filters import MixtureFilter
from tracker_service.config.targets import SpawnComponent
from tracker_service.tracking.arrays import Estimates, Floats, Mixture, joined, stacked, take
from tracker_service.tracking.belief import Proposal
from tracker_service.tracking.compiled import hot
from tracker_service.tracking.gaussian.kalman import Kalman
from tracker_service.tracking.gaussian.reduction import (
    CLAIMED,
    Limits,
    claims,
    cluster,
    collapse,
    pooled,
)
from tracker_service.tracking.models.birth import gaussians
from tracker_service.tracking.models.world import World
from tracker_service.tracking.scan import Scan

# Or the undetected part of a wide birth component would swallow each target that it gave rise to.
SHARPER = 100.0


@dataclass(slots=True)
class Prior:
    """The survivors come first in `components`, in their old order, and the births last."""

    components: Mixture
    ages: Floats  # (n,) seconds by which each is still to be predicted
    newborn: Mixture  # a uniform birth's Gaussian for each detection; otherwise empty
    survival: float
    births: float  # how many are expected, of all kinds


class Forecast:
    def __init__(self, world: World, kalman: Kalman, spawning: Sequence[SpawnComponent]) -> None:
        self._world, self._kalman = world, kalman
        self._offsets = gaussians(spawning, world.motion) if spawning else None
        self._nothing = Mixture.empty(world.state_size)
        self._sharper = SHARPER if world.birth.component_count else math.inf

    def least_weight(self, usual: float, scan: Scan) -> float:
        """In dense clutter a newborn is lighter than the usual threshold, and must outlive it."""
        birth = self._world.birth
        if birth.is_uniform or birth.is_from_unused:
            return min(usual, birth.rate / scan.conditions.clutter_rate / 10)
        return usual

    def limits(self, config: MixtureFilter, scan: Scan) -> Limits:
        return Limits.of(config, self.least_weight(config.prune_weight, scan), self._sharper)

    def prior(self, intensity: Mixture, unused: Mixture, scan: Scan) -> Prior:
        """`unused` is what the method of that name gave after the last scan."""
        world, survival = self._world, self._world.survival(scan.interval)
        births, newborn = self._births(scan), self._nothing
        if world.birth.is_from_unused:
            births, fresh, boost = survival * float(unused.weights.sum()), unused, survival
        else:
            fresh, boost = world.birth.components(scan), births / world.birth.rate
        age = scan.interval if world.birth.is_from_unused else 0.0
        intensity = world.modes.branched(intensity, scan.interval)
        if self._offsets is not None:
            # `_survivors_and` applies the survival, which is not the offspring's to bear.
            offsets = self._offsets._replace(weights=self._offsets.weights / survival)
            intensity = joined(intensity, _spawned(intensity, offsets))
        components, ages = _survivors_and(intensity, survival, scan.interval, fresh, boost, age)
        if world.birth.is_uniform:
            newborn = self._kalman.start(births / world.volume, scan)
        return Prior(components, ages, newborn, survival, births)

    def blended(self, proposal: Proposal, limits: Limits, scan: Scan) -> Proposal:
        """With each target's modes merged into one estimate."""
        if self._world.modes.count == 1:
            return proposal
        estimates, confirmed, targets = self._world.modes.unmarked(proposal)
        estimates = pooled(estimates, confirmed)
        groups, leaders = cluster(estimates, len(scan.detections), limits)
        estimates = collapse(estimates, groups, len(leaders))
        return Proposal(estimates, estimates.weights > 0, targets)

    def unused(self, estimates: Estimates, scan: Scan) -> Mixture:
        """For a `measurement` birth, its rate shared among the detections that no target has."""
        if not self._world.birth.is_from_unused:
            return self._nothing
        rows = (claims(estimates, len(scan.detections)) <= CLAIMED).nonzero()[0]
        weight = min(self._births(scan) / max(len(rows), 1), 1.0)
        births = self._kalman.start(weight, scan)
        self._world.discount(births, scan)
        return take(births, rows)

    def _births(self, scan: Scan) -> float:
        return max(self._world.birth.rate, self._world.newcomers(scan))


def _spawned(parents: Mixture, offsets: Mixture) -> Mixture:
    """A component for each parent and offset. Offspring leave as the interval begins."""
    size = parents.means.shape[1]
    return Mixture(
        np.outer(parents.weights, offsets.weights).ravel(),
        (parents.means[:, np.newaxis] + offsets.means).reshape(-1, size),
        (parents.covariances[:, np.newaxis] + offsets.covariances).reshape(-1, size, size),
    )


@hot
def _survivors_and(
    intensity: Mixture, survival: float, interval: float, births: Mixture, boost: float, age: float
) -> tuple[Mixture, Floats]:
    """Both in one mixture, with the age of each component."""
    prior, known = stacked(intensity, births), len(intensity.weights)
    ages = np.empty(len(prior.weights))
    for row in range(len(ages)):
        prior.weights[row] *= survival if row < known else boost
        ages[row] = interval if row < known else age
    return prior, ages
