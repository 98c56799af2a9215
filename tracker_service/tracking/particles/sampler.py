"""The single-target steps by Monte Carlo, where `Kalman` takes them in closed form.

Equation numbers are those of Yin, Zhang and Zhang. With noise mixtures, a component gives a term
for each part of the process noise (42), and that one for each part of the sensor's (46).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tracker_service.config.filters import FEWEST_PARTICLES, GscPhd, ParticleFilter, SampledFilter
from tracker_service.tracking.arrays import Floats, Ints, Mixture, joined, take
from tracker_service.tracking.gaussian.correction import Pairs
from tracker_service.tracking.gaussian.kalman import Kalman
from tracker_service.tracking.gaussian.prior import Forecast
from tracker_service.tracking.models.motion import Motion
from tracker_service.tracking.models.world import World
from tracker_service.tracking.noise import Noise, envelope
from tracker_service.tracking.particles import clouds
from tracker_service.tracking.particles.clouds import Clouds, Swarm
from tracker_service.tracking.scan import Scan

# A pair is not sampled if, in closed form, it weighs less than this share of `prune_weight`.
HOPELESS = 0.1


class Draws(NamedTuple):
    """Tables of standard normal numbers, one for each use."""

    states: Floats
    early_pushes: Floats  # before the detection
    late_pushes: Floats  # from the detection to the scan's time
    errors: Floats


class Batch(NamedTuple):
    """What all the terms of one step have in common."""

    prior: Mixture
    ages: Floats
    predicted: Mixture  # by the Kalman step
    kept: Clouds
    fresh: int  # particles for a component that has none of its own
    most: int  # particles in any one term
    draws: Draws
    scan: Scan


class Sampler:
    def __init__(
        self, config: SampledFilter, world: World, particles: int, forecast: Forecast
    ) -> None:
        self._config, self._world, self._particles = config, world, particles
        self._bandwidth = config.bandwidth if isinstance(config, GscPhd) else None
        # Gates are found in closed form, and must hold a mixture's widest part.
        self._kalman = Kalman(World(world.config, envelope), config.transform, config.gate)
        self._forecast = forecast
        self._no_clouds = Clouds.none(world.state_size)

    def random(self, scan: Scan) -> np.random.Generator:
        """The seed and the frame's number are all the random state, and a snapshot has both."""
        return np.random.default_rng((self._config.seed, scan.number))

    def detect(self, prior: Mixture, ages: Floats, scan: Scan) -> tuple[Mixture, Floats, Pairs]:
        """As `Kalman.detect`, less the terms that would be pruned at once."""
        return self._terms(prior, ages, self._no_clouds, scan, self.random(scan))[:3]

    def weigh(
        self, prior: Mixture, ages: Floats, kept: Clouds, scan: Scan, random: np.random.Generator
    ) -> tuple[Mixture, Floats, Pairs, Swarm]:
        """`detect` for components that may have `kept` particles, with every term's particles."""
        predicted, missed, pairs, swarms = self._terms(prior, ages, kept, scan, random)
        return predicted, missed, pairs, joined(*swarms)

    def _terms(
        self, prior: Mixture, ages: Floats, kept: Clouds, scan: Scan, random: np.random.Generator
    ) -> tuple[Mixture, Floats, Pairs, list[Swarm]]:
        motions, errors = self._world.motion_parts, self._world.error_parts
        predicted, unseen, gated = self._kalman.detect(prior, ages, scan)
        prune_weight = self._forecast.least_weight(self._config.prune_weight, scan)
        least = HOPELESS * prune_weight * scan.conditions.clutter
        gated = take(gated, (gated.weights >= least[gated.detections]).nonzero()[0])
        rows = (unseen * prior.weights >= prune_weight).nonzero()[0]
        count = len(motions) * (len(rows) + len(errors) * len(gated.weights))
        most = max(self._config.max_particles // max(count, 1), FEWEST_PARTICLES)
        fresh = min(self._particles, most)
        size = len(Draws._fields) * self._world.state_size
        table = random.standard_normal((max(fresh, min(kept.sizes.max(initial=0), most)), size))
        batch = Batch(prior, ages, predicted, kept, fresh, most, _draws(table, fresh), scan)
        coasting = batch
        if isinstance(self._config, ParticleFilter):
            # A light cloud that is missed is kept only as its moments, for which few will do.
            coasting = batch._replace(fresh=FEWEST_PARTICLES, draws=_draws(table, FEWEST_PARTICLES))

        missed = [self._missed(coasting, rows, *motion) for motion in motions]
        detected = [each for motion in motions for each in self._detected(batch, gated, *motion)]
        return (
            joined(*(terms for terms, _ in missed)),
            np.tile(unseen[rows], len(motions)),
            joined(*(terms for terms, _ in detected)),
            [swarm for _, swarm in (*missed, *detected)],
        )

    def _missed(
        self, batch: Batch, rows: Ints, share: float, motion: Motion
    ) -> tuple[Mixture, Swarm]:
        """The prediction (17)."""
        states, sizes = self._predicted(batch, rows, batch.ages[rows], motion)
        swarm = Swarm(states, sizes, (1 / sizes).repeat(sizes))
        moments = clouds.summarise(swarm, batch.predicted.covariances[rows])
        return Mixture(share * batch.prior.weights[rows], *moments), swarm

    def _detected(
        self, batch: Batch, gated: Pairs, share: float, motion: Motion
    ) -> Iterator[tuple[Pairs, Swarm]]:
        """The update (24) to (28), at each detection's own time."""
        rows, columns, scan, world = gated.components, gated.detections, batch.scan, self._world
        lags = np.zeros(len(rows)) if scan.lags is None else scan.lags[columns]
        now = then = self._predicted(batch, rows, batch.ages[rows] - lags, motion)
        if scan.lags is not None:
            now = _moved(then, gated.means, lags, motion, batch.draws.late_pushes, scan)
        expected = world.sensor.expect(then.states, lags.repeat(then.sizes), scan.platform)
        weights = scan.conditions.detection_probability * share * batch.prior.weights[rows]
        for error in world.error_parts:
            detections = scan.detections[columns] - error.mean
            misfits = clouds.residuals(
                Clouds(expected, then.sizes), detections, world.sensor.periods
            )
            densities, shares = self._weigh(Clouds(misfits, then.sizes), error, batch.draws.errors)
            swarm = Swarm(*now, shares)
            moments = clouds.summarise(swarm, batch.predicted.covariances[rows])
            yield Pairs(error.weight * weights * densities, *moments, rows, columns), swarm

    def _weigh(self, misfits: Clouds, error: Noise, table: Floats) -> tuple[Floats, Floats]:
        """By the likelihood; or by a kernel, against detections simulated with their noise (25)."""
        spreads = error.covariance[np.newaxis].repeat(len(misfits.sizes), axis=0)
        if self._bandwidth is not None:
            clouds.disturb(misfits, spreads, table)
            spreads = clouds.silverman_kernels(misfits, self._bandwidth)
        return clouds.weigh(misfits, spreads)

    def _predicted(self, batch: Batch, rows: Ints, intervals: Floats, motion: Motion) -> Clouds:
        prior, draws = batch.prior, batch.draws
        drawn = clouds.draw(prior, batch.kept, rows, batch.fresh, batch.most, draws.states)
        return _moved(drawn, prior.means[rows], intervals, motion, draws.early_pushes, batch.scan)


def _draws(table: Floats, count: int) -> Draws:
    """The table cut up for its uses, with the first `count` rows made exactly standard."""
    table = table.copy()
    clouds.standardise(table, count)
    return Draws(*table.reshape(len(table), len(Draws._fields), -1).transpose(1, 0, 2).copy())


def _moved(
    before: Clouds, centres: Floats, intervals: Floats, motion: Motion, pushes: Floats, scan: Scan
) -> Clouds:
    after = Clouds(motion.carry(before.states, intervals.repeat(before.sizes)), before.sizes)
    clouds.disturb(after, motion.move(centres, intervals, scan.interval).noises, pushes)
    return after
