"""The single-target predict and update by Monte Carlo, where `KalmanFilter` has closed forms.

Equation numbers are those of Yin, Zhang and Zhang, whose paper `filters/gm_phd.py` cites. For each
component (w, m, P), M particles are drawn from N(m, P) and moved with their own process noise, and
their moments are the prediction (17). The update weighs those moved particles, where the paper
draws new ones from the predicted Gaussian (24). For a detection z, particle j has the weight

    ω_j = N(z; h(x_j), R)                          by the likelihood, or
    ω_j = K(z - ẑ_j),  ẑ_j ~ N(h(x_j), R)          by a convolution kernel K (25), (26)

Then q(z) is the mean of the ω_j, and m(z) and P' are the particles' weighted moments (27), (28).
With noise mixtures, a component gives a term for each component of the process noise (42), and each
of those gives one for each component of the measurement noise (46).
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tracker_service.config.filters import FEWEST_PARTICLES, GscPhd, ParticleFilter, SampledFilter
from tracker_service.tracking.gaussian.capacity import heaviest_rows
from tracker_service.tracking.gaussian.kalman import KalmanFilter
from tracker_service.tracking.gaussian.prediction import IntensityPredictor
from tracker_service.tracking.gaussian.update import GatedUpdates
from tracker_service.tracking.models.motion.base import MotionModel
from tracker_service.tracking.models.noise import GaussianNoise
from tracker_service.tracking.models.sensors.doppler import are_rates_ambiguous
from tracker_service.tracking.models.target_model import TargetModel
from tracker_service.tracking.numerics.arrays import Floats, Ints, concatenate, take
from tracker_service.tracking.numerics.mixture import Mixture
from tracker_service.tracking.particles import clouds
from tracker_service.tracking.particles.clouds import Clouds, WeightedClouds
from tracker_service.tracking.scan import Scan

# A pair is not sampled if, in closed form, it weighs less than this fraction of `prune_weight`.
# It would be pruned anyway, and the margin allows for the error of the closed form.
MIN_SAMPLED_FRACTION = 0.1
# No term has fewer than FEWEST_PARTICLES, so `max_particles` alone does not bound the work. A step
# samples this many missed terms and as many detected ones, or more if `max_particles` allows it.
MAX_SAMPLED_TERMS = 40_000


class Normals(NamedTuple):
    """Tables of standard normal numbers, one for each use, each of shape (particles, d)."""

    states: Floats
    early_process_noise: Floats  # up to the detection's time
    late_process_noise: Floats  # from then to the scan's time
    measurement_noise: Floats


class SamplingContext(NamedTuple):
    """What all the terms of one step have in common."""

    prior: Mixture
    intervals: Floats
    predicted: Mixture  # by the Kalman filter
    carried: Clouds  # the particles that the prior's components have from the last scan
    new_size: int  # the particles for a component that has none of its own
    max_size: int  # the most particles in any one term
    normals: Normals
    scan: Scan


class ParticleSampler:
    """Gives the terms of a PHD update by sampling. A Kalman filter picks the pairs to sample."""

    def __init__(
        self,
        config: SampledFilter,
        targets: TargetModel,
        particles: int,
        predictor: IntensityPredictor,
    ) -> None:
        """`particles` is the number to draw for a component that has none of its own."""
        self._config, self._targets, self._particles = config, targets, particles
        self._bandwidth = config.bandwidth if isinstance(config, GscPhd) else None
        # The gates must hold a noise mixture's widest component.
        self._kalman = KalmanFilter(targets.with_noise_envelope(), config.transform, config.gate)
        self._predictor, self._no_clouds = predictor, Clouds.empty(targets.state_size)

    def random_generator(self, scan: Scan) -> np.random.Generator:
        """Seed a generator by the settings and the frame's number, both of which a snapshot has."""
        return np.random.default_rng((self._config.seed, scan.number))

    def phd_terms(
        self, prior: Mixture, intervals: Floats, scan: Scan
    ) -> tuple[Mixture, Floats, GatedUpdates]:
        """Do as `KalmanFilter.phd_terms`, but leave out the terms that would be pruned at once."""
        random = self.random_generator(scan)
        return self._sample(prior, intervals, self._no_clouds, scan, random)[:3]

    def phd_terms_with_particles(
        self,
        prior: Mixture,
        intervals: Floats,
        carried: Clouds,
        scan: Scan,
        random: np.random.Generator,
    ) -> tuple[Mixture, Floats, GatedUpdates, WeightedClouds]:
        """Do `phd_terms` from any `carried` particles, and also return every term's particles."""
        predicted, miss_probabilities, updates, weighted = self._sample(
            prior, intervals, carried, scan, random
        )
        return predicted, miss_probabilities, updates, concatenate(*weighted)

    def _sample(
        self,
        prior: Mixture,
        intervals: Floats,
        carried: Clouds,
        scan: Scan,
        random: np.random.Generator,
    ) -> tuple[Mixture, Floats, GatedUpdates, list[WeightedClouds]]:
        # Find in closed form which missed components and which pairs are worth sampling.
        widened = replace(scan, sensor=scan.sensor.with_noise_envelope)
        predicted, miss_probabilities, gated = self._kalman.phd_terms(prior, intervals, widened)
        prune_weight = self._predictor.prune_weight(self._config.prune_weight, scan)
        min_weights = MIN_SAMPLED_FRACTION * prune_weight * scan.conditions.clutter_intensities
        gated = take(gated, (gated.weights >= min_weights[gated.detection_indices]).nonzero()[0])
        missed_rows = (miss_probabilities * prior.weights >= prune_weight).nonzero()[0]
        scan.has_shed_load |= widened.has_shed_load

        # If those are too many, keep the heaviest.
        motions, noises = self._targets.motion_mixture, scan.sensor.noise_mixture
        limit = max(MAX_SAMPLED_TERMS, self._config.max_particles // FEWEST_PARTICLES)
        max_missed, max_detected = limit // len(motions), limit // (len(motions) * len(noises))
        if len(missed_rows) > max_missed or len(gated.weights) > max_detected:
            odds = gated.weights / scan.conditions.clutter_intensities[gated.detection_indices]
            gated = take(gated, heaviest_rows(odds, max_detected))
            missed_rows = missed_rows[heaviest_rows(prior.weights[missed_rows], max_missed)]
            scan.has_shed_load = True

        # Share `max_particles` among the terms, and draw the step's random numbers.
        term_count = len(motions) * (len(missed_rows) + len(noises) * len(gated.weights))
        max_size = max(self._config.max_particles // max(term_count, 1), FEWEST_PARTICLES)
        new_size = min(self._particles, max_size)
        largest = max(new_size, min(carried.sizes.max(initial=0), max_size))
        table = random.standard_normal((largest, len(Normals._fields) * self._targets.state_size))
        normals = _split_normals(table, new_size)
        context = missed_context = SamplingContext(
            prior, intervals, predicted, carried, new_size, max_size, normals, scan
        )
        if isinstance(self._config, ParticleFilter):
            # In an SMC filter, a missed cluster that has no particles of its own is a light one,
            # which is kept only as its moments. A few particles are enough to give those.
            few = _split_normals(table, FEWEST_PARTICLES)
            missed_context = context._replace(new_size=FEWEST_PARTICLES, normals=few)

        missed = [self._missed_terms(missed_context, missed_rows, *motion) for motion in motions]
        detected = [
            each for motion in motions for each in self._detected_terms(context, gated, *motion)
        ]
        return (
            concatenate(*(terms for terms, _ in missed)),
            np.tile(miss_probabilities[missed_rows], len(motions)),
            concatenate(*(terms for terms, _ in detected)),
            [particles for _, particles in (*missed, *detected)],
        )

    def _missed_terms(
        self, context: SamplingContext, rows: Ints, motion_weight: float, motion: MotionModel
    ) -> tuple[Mixture, WeightedClouds]:
        """Predict those components (17), under one component of the process noise."""
        points, sizes = _predict(context, rows, context.intervals[rows], motion)
        particles = WeightedClouds(points, sizes, (1 / sizes).repeat(sizes))
        moments = clouds.weighted_moments(particles, context.predicted.covariances[rows])
        return Mixture(motion_weight * context.prior.weights[rows], *moments), particles

    def _detected_terms(
        self,
        context: SamplingContext,
        gated: GatedUpdates,
        motion_weight: float,
        motion: MotionModel,
    ) -> Iterator[tuple[GatedUpdates, WeightedClouds]]:
        """Update the pairs (25) to (28), once for each component of the measurement noise.

        Particles are weighed at their detection's own time, and then moved on to the scan's.
        """
        rows, columns, scan = gated.component_indices, gated.detection_indices, context.scan
        measurement, normals = scan.sensor.measurement, context.normals
        lags = np.zeros(len(rows)) if scan.lags is None else scan.lags[columns]
        at_scan = at_detection = _predict(context, rows, context.intervals[rows] - lags, motion)
        if scan.lags is not None:
            at_scan = _move(
                at_detection, gated.means, lags, motion, normals.late_process_noise, scan
            )
        points, sizes = at_detection
        measured = Clouds(measurement.measure(points, lags.repeat(sizes), scan.platform), sizes)
        weights = (
            scan.conditions.detection_probability * motion_weight * context.prior.weights[rows]
        )
        glint = scan.sensor.glint_covariances(scan.detections[columns])
        for noise in scan.sensor.noise_mixture:
            detections = scan.detections[columns] - noise.mean
            residuals = Clouds(clouds.innovations(measured, detections, measurement.periods), sizes)
            factors = _ignore_ambiguous_rates(residuals, noise, context, rows)
            likelihoods, importance = self._weigh(
                residuals, noise.covariance + glint, normals.measurement_noise
            )
            particles = WeightedClouds(*at_scan, importance)
            moments = clouds.weighted_moments(particles, context.predicted.covariances[rows])
            term_weights = noise.weight * weights * likelihoods * factors
            yield GatedUpdates(term_weights, *moments, rows, columns), particles

    def _weigh(
        self, residuals: Clouds, covariances: Floats, normals: Floats
    ) -> tuple[Floats, Floats]:
        """Return each cloud's q(z) and each particle's weight, by the likelihood or by a kernel."""
        if self._bandwidth is not None:
            clouds.add_noise(residuals, covariances, normals)
            covariances = clouds.silverman_covariances(residuals, self._bandwidth)
        return clouds.importance_weights(residuals, covariances)


def _ignore_ambiguous_rates(
    residuals: Clouds, noise: GaussianNoise, context: SamplingContext, rows: Ints
) -> Floats | float:
    """Zero the residuals of any range rate that wraps, for the components too wide to unwrap it.

    Their few particles would otherwise settle on one of its aliases by chance. Returns the factor
    for each cloud's likelihood that makes such a rate's density 1 / period.
    """
    scan, predicted = context.scan, context.predicted
    measurement, periods = scan.sensor.measurement, scan.sensor.measurement.periods
    if len(periods) < 3 or not periods[2]:
        return 1.0
    measured = measurement.linearise(predicted.means[rows], np.zeros(len(rows)), scan.platform)
    is_ambiguous = are_rates_ambiguous(measured.jacobians, predicted.covariances[rows], periods[2])
    residuals.points[is_ambiguous.repeat(residuals.sizes), 2] = 0.0
    return np.where(is_ambiguous, np.sqrt(2 * np.pi) * noise.std[2] / periods[2], 1.0)


def _split_normals(table: Floats, count: int) -> Normals:
    """Cut the table up for its uses, with its first `count` rows made exactly standard."""
    table = table.copy()
    clouds.standardise(table, count)
    return Normals(*table.reshape(len(table), len(Normals._fields), -1).transpose(1, 0, 2).copy())


def _predict(
    context: SamplingContext, rows: Ints, intervals: Floats, motion: MotionModel
) -> Clouds:
    """Draw a cloud for each of those rows of the prior, and move it on by its interval."""
    prior, normals = context.prior, context.normals
    drawn = clouds.draw(
        prior, context.carried, rows, context.new_size, context.max_size, normals.states
    )
    centres = prior.means[rows]
    return _move(drawn, centres, intervals, motion, normals.early_process_noise, context.scan)


def _move(
    before: Clouds,
    centres: Floats,
    intervals: Floats,
    motion: MotionModel,
    normals: Floats,
    scan: Scan,
) -> Clouds:
    """Move each cloud on by its interval, with the process noise that holds at its centre."""
    after = Clouds(motion.propagate(before.points, intervals.repeat(before.sizes)), before.sizes)
    process_noise = motion.linearise(centres, intervals, scan.interval).noise_covariances
    clouds.add_noise(after, process_noise, normals)
    return after
