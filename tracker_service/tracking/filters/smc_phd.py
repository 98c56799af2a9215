"""The sequential Monte Carlo PHD filters, which carry particles from scan to scan.

K. Öksüz's thesis on the PHD filter and data association, section 7.1, whose equation numbers
these are. Particles are held in clouds, so that a detection meets only those near it. A cloud
too light to deserve `birth_particles` is held as its mean and covariance, and drawn anew.
"""

from typing import NamedTuple

import numpy as np

from tracker_service.config import filters
from tracker_service.tracking.arrays import NONE, Floats, Ints, Mixture
from tracker_service.tracking.belief import Belief
from tracker_service.tracking.gaussian.kalman import Kalman
from tracker_service.tracking.gaussian.phd import propose, update_phd
from tracker_service.tracking.gaussian.prior import Forecast
from tracker_service.tracking.gaussian.reduction import pooled
from tracker_service.tracking.models.world import World
from tracker_service.tracking.particles.clouds import Clouds, resample
from tracker_service.tracking.particles.sampler import Sampler
from tracker_service.tracking.scan import Scan


class State(NamedTuple):
    intensity: Mixture  # each cloud's weight and moments
    unused: Mixture  # births from the last scan's detections
    particles: Floats  # (p, d) cloud by cloud, equal in weight within each
    sizes: Ints  # (clouds,)


class ParticlePhd:
    gives_keys = False

    def __init__(self, config: filters.ParticleFilter, world: World, kalman: Kalman) -> None:
        self._config, self._world = config, world
        self._fewest = min(config.birth_particles, config.particles // 2)
        self._forecast = Forecast(world, kalman, spawning=())
        self._sampler = Sampler(config, world, config.birth_particles, self._forecast)

    def initial(self) -> State:
        nothing = Mixture.empty(self._world.state_size)
        return State(nothing, nothing, *Clouds.none(self._world.state_size))

    def is_sound(self, state: State) -> bool:
        sizes = state.sizes.tolist()
        counted = min(sizes, default=0) >= 0 and sum(sizes) == len(state.particles)
        return counted and len(sizes) == len(state.intensity.weights)

    def step(self, state: State, scan: Scan) -> tuple[State, Belief]:
        # Predict (7.2), and weigh a replica of each cloud for each detection (7.21), (7.22).
        prior, random = (
            self._forecast.prior(state.intensity, state.unused, scan),
            self._sampler.random(scan),
        )
        kept = Clouds(state.particles, state.sizes)
        predicted, missed, pairs, swarm = self._sampler.weigh(
            prior.components, prior.ages, kept, scan, random
        )
        clutter, limits = scan.conditions.clutter, self._forecast.limits(self._config, scan)
        terms, groups, clusters = update_phd(
            predicted, pairs, prior.newborn, clutter, missed, limits
        )

        sizes = self._sizes(clusters.weights)
        jitter = random.standard_normal((sizes.max(initial=0), self._world.state_size))
        particles = resample(terms, swarm, groups, clusters.weights, sizes, jitter)
        unused = self._forecast.unused(clusters, scan)
        state = State(Mixture(*clusters[:3]), unused, particles, sizes)
        if isinstance(self._config, filters.IsmcPhd):
            # One estimate from all the surviving particles that a detection weighs (7.23), (7.24).
            return state, Belief(propose(pooled(terms, groups != NONE, len(prior.newborn.weights))))
        return state, Belief(propose(clusters))

    def _sizes(self, weights: Floats) -> Ints:
        """Particles in proportion to weight (section 7.1.1.5), or none."""
        wanted = self._config.particles * weights
        wanted[wanted < self._fewest] = 0
        sizes: Ints = (wanted / max(wanted.sum() / self._config.max_particles, 1)).astype(np.int64)
        sizes[sizes < filters.FEWEST_PARTICLES] = 0
        return sizes
