"""A radar that measures [range, bearing, range rate].

A range rate that wraps around stands for many radial velocities, a period apart. One Gaussian can
hold only one of them, and a track that chose wrongly would leave its target. So such a range rate
is used only once a Gaussian's positions have told its radial velocity well enough to choose.
"""

import math

import numpy as np

from tracker_service.tracking.jit.decorators import kernel
from tracker_service.tracking.models.noise import GaussianNoise
from tracker_service.tracking.models.platform import Platform
from tracker_service.tracking.models.sensors.polar import DEGREES_PER_RADIAN, linearise_ground_polar
from tracker_service.tracking.models.sensors.range_bearing import RangeBearingModel
from tracker_service.tracking.numerics.arrays import Flags, Floats
from tracker_service.tracking.numerics.mixture import Linearisation, Mixture

# A predicted range rate chooses among the aliases if half the period is at least this many of its
# standard deviations. It then chooses wrongly about once in two thousand times.
UNAMBIGUOUS_STDS = 3.5


class DopplerModel(RangeBearingModel):
    """Range and bearing, and a range rate as the sensor reports it."""

    def __init__(self, noise: GaussianNoise, sign: int = 1, period: float = 0.0) -> None:
        """`sign` is that of a receding target's range rate. A `period` of 0 means no wrapping."""
        super().__init__(noise)
        self._sign, self.periods[2] = float(sign), period

    def linearise(self, states: Floats, lags: Floats, platform: Platform) -> Linearisation:
        return _linearise(states, lags, platform, self._noise_covariance, self._sign)

    def measure(self, states: Floats, lags: Floats, platform: Platform) -> Floats:
        return self.linearise(states, lags, platform).values

    def locate(self, detections: Floats, lags: Floats, platform: Platform) -> tuple[Floats, Floats]:
        return super().locate(detections[:, :2].copy(), lags, platform)

    def initialise_velocities(self, born: Mixture, detections: Floats, platform: Platform) -> None:
        """Set the radial velocity from the range rate. The tangential one keeps its prior."""
        period = self.periods[2]
        if period and _is_too_uncertain(born.covariances[:, 2, 2], period).any():
            return
        bearings, range_rates = np.radians(detections[:, 1]), self._sign * detections[:, 2]
        radial = np.column_stack((np.sin(bearings), np.cos(bearings)))
        tangential = radial[:, ::-1] * (1, -1)
        platform_rates = radial @ (platform.velocity_x, platform.velocity_y)
        speeds = range_rates + platform_rates
        if period:
            speeds -= period * np.rint(speeds / period)
        born.means[:, 2:4] = radial * speeds[:, np.newaxis]
        across = np.einsum("ni,nj->nij", tangential, tangential)
        along = np.einsum("ni,nj->nij", radial, radial)
        prior_variance = born.covariances[:, 2:3, 2:3]
        measured_variance = self._noise_covariance[2, 2]
        born.covariances[:, 2:4, 2:4] = prior_variance * across + measured_variance * along


def are_rates_ambiguous(jacobians: Floats, covariances: Floats, period: float) -> Flags:
    """Return whether each Gaussian is too wide to tell which alias of a range rate is its own.

    `jacobians` is from `DopplerModel.linearise`, at the Gaussians' means.
    """
    gradients = jacobians[:, 2]
    return _is_too_uncertain(np.einsum("ni,nij,nj->n", gradients, covariances, gradients), period)


def ignore_range_rates(measured: Linearisation, is_ambiguous: Flags, period: float) -> None:
    """Make the range rate say nothing about those Gaussians, in place.

    Every rate is then about as likely as any other, with the density 1 / period at the peak.
    """
    _, jacobians, noises = measured
    jacobians[is_ambiguous, 2] = noises[is_ambiguous, 2] = noises[is_ambiguous, :, 2] = 0.0
    noises[is_ambiguous, 2, 2] = period * period / (2 * math.pi)


def _is_too_uncertain(variances: Floats, period: float) -> Flags:
    return variances > (period / 2 / UNAMBIGUOUS_STDS) ** 2


@kernel
def _linearise(
    states: Floats, lags: Floats, platform: Platform, noise_covariance: Floats, sign: float
) -> Linearisation:
    linearised = linearise_ground_polar(states, lags, platform, noise_covariance)
    values, jacobians, _ = linearised
    for row in range(len(states)):
        sine, cosine = jacobians[row, 0, 0], jacobians[row, 0, 1]
        # This is the target's velocity relative to the platform. A bare position is at rest.
        east, north = -platform.velocity_x, -platform.velocity_y
        if states.shape[1] > 2:
            east, north = east + states[row, 2], north + states[row, 3]
            jacobians[row, 2, 2], jacobians[row, 2, 3] = sign * sine, sign * cosine
        values[row, 2] = sign * (sine * east + cosine * north)
        tangential_speed = sign * (cosine * east - sine * north)
        for i in range(2):
            jacobians[row, 2, i] = tangential_speed * jacobians[row, 1, i] / DEGREES_PER_RADIAN
    return linearised
