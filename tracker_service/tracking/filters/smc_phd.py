"""The sequential Monte Carlo PHD filters, which carry particles from scan to scan.

These follow section 7.1 of K. Öksüz's thesis on the PHD filter and data association, whose equation
numbers are used here. The particles are clustered by Gaussian mixture reduction, and each cluster's
particles are a cloud, so that gating can spare a detection all but the clouds near it. A cluster
whose weight earns it too few particles is held as its mean and covariance alone, and its cloud is
drawn anew at the next scan.
"""

from typing import NamedTuple

import numpy as np

from tracker_service.config import filters
from tracker_service.tracking.filters.output import FilterOutput
from tracker_service.tracking.filters.shedding import heaviest
from tracker_service.tracking.gaussian.capacity import heaviest_rows
from tracker_service.tracking.gaussian.extraction import extract_phd_peaks
from tracker_service.tracking.gaussian.kalman import KalmanFilter
from tracker_service.tracking.gaussian.phd import update_phd
from tracker_service.tracking.gaussian.prediction import IntensityPredictor
from tracker_service.tracking.gaussian.reduction import merge_by_detection
from tracker_service.tracking.models.target_model import TargetModel
from tracker_service.tracking.numerics.arrays import NONE, Floats, Ints, take
from tracker_service.tracking.numerics.mixture import Mixture
from tracker_service.tracking.particles.clouds import Clouds, resample
from tracker_service.tracking.particles.sampler import ParticleSampler
from tracker_service.tracking.scan import Scan


class ParticlePhdState(NamedTuple):
    """The state of a particle PHD filter."""

    intensity: Mixture  # each cloud's weight, mean and covariance
    pending_births: Mixture  # for a `measurement` birth, at the last scan's unused detections
    particles: Floats  # (particles, d) cloud by cloud, equal in weight within each cloud
    cloud_sizes: Ints  # (clouds,)


class ParticlePhdFilter:
    """The `smc-phd` and `ismc-phd` filters. They differ in their births and their extraction."""

    provides_keys = False

    def __init__(
        self, config: filters.ParticleFilter, targets: TargetModel, kalman: KalmanFilter
    ) -> None:
        self._config, self._state_size = config, targets.state_size
        self._min_cloud_size = min(config.birth_particles, config.particles // 2)
        self._predictor = IntensityPredictor(targets, kalman)
        self._sampler = ParticleSampler(config, targets, config.birth_particles, self._predictor)

    def initial_state(self) -> ParticlePhdState:
        empty = Mixture.empty(self._state_size)
        return ParticlePhdState(empty, empty, *Clouds.empty(self._state_size))

    def is_valid(self, state: ParticlePhdState) -> bool:
        sizes = state.cloud_sizes.tolist()
        covers_particles = min(sizes, default=0) >= 0 and sum(sizes) == len(state.particles)
        return covers_particles and len(sizes) == len(state.intensity.weights)

    def shed(self, state: ParticlePhdState, limit: int) -> ParticlePhdState:
        intensity, births, particles, sizes = state
        if len(intensity.weights) <= limit and len(births.weights) <= limit:
            return state
        rows, is_kept = heaviest_rows(intensity.weights, limit), np.zeros(len(sizes), np.bool_)
        is_kept[rows] = True
        particles = particles[is_kept.repeat(sizes)]
        return ParticlePhdState(
            take(intensity, rows), heaviest(births, limit), particles, sizes[rows]
        )

    def step(self, state: ParticlePhdState, scan: Scan) -> tuple[ParticlePhdState, FilterOutput]:
        """Predict, weigh, cluster and resample the particles.

        Each particle xⁱ is drawn from the motion model, with the weight wⁱ ← p_S wⁱ (7.2). It then
        gets one weight for a miss and one for each detection yʲ, where fa is the clutter intensity:

            wⁱ⁰ = (1 - p_D) wⁱ                                              (7.21)
            wⁱʲ = p_D p(yʲ|xⁱ) wⁱ / (fa(yʲ) + Σ_k p_D p(yʲ|xᵏ) wᵏ)          (7.22)

        The sum in the denominator includes the births. `smc-phd` reports each cluster of particles.
        `ismc-phd` reports for each detection the mean of the surviving particles, x̂ʲ ∝ Σ_i wⁱʲ xⁱ
        (7.23), and their covariance (7.24). Its missed and newborn terms stay separate estimates.
        """
        random = self._sampler.random_generator(scan)
        prior = self._predictor.predict(state.intensity, state.pending_births, scan)
        carried = Clouds(state.particles, state.cloud_sizes)
        predicted, miss_probabilities, updates, weighted = self._sampler.phd_terms_with_particles(
            prior.components, prior.intervals, carried, scan, random
        )
        clutter = scan.conditions.clutter_intensities
        reduction = self._predictor.reduction_settings(self._config, scan)
        terms, groups, clusters = update_phd(
            predicted, miss_probabilities, updates, prior.newborn, clutter, reduction
        )

        sizes = self._cloud_sizes(clusters.weights)
        normals = random.standard_normal((sizes.max(initial=0), self._state_size))
        particles = resample(terms, weighted, groups, clusters.weights, sizes, normals)
        pending_births = self._predictor.pending_births(clusters, scan)
        state = ParticlePhdState(Mixture(*clusters[:3]), pending_births, particles, sizes)

        estimates = clusters
        if isinstance(self._config, filters.IsmcPhd):
            estimates = merge_by_detection(terms, groups != NONE, len(prior.newborn.weights))
        return state, FilterOutput(extract_phd_peaks(estimates))

    def _cloud_sizes(self, weights: Floats) -> Ints:
        """Give each cluster particles in proportion to its weight (section 7.1.1.5), or none."""
        wanted = self._config.particles * weights
        wanted[wanted < self._min_cloud_size] = 0
        sizes: Ints = (wanted / max(wanted.sum() / self._config.max_particles, 1)).astype(np.int64)
        sizes[sizes < filters.FEWEST_PARTICLES] = 0
        return sizes
