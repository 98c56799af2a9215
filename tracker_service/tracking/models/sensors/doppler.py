"""A radar that measures [range, bearing, range rate]."""

import numpy as np

from tracker_service.tracking.jit.decorators import kernel
from tracker_service.tracking.models.platform import Platform
from tracker_service.tracking.models.sensors.polar import DEGREES_PER_RADIAN, linearise_ground_polar
from tracker_service.tracking.models.sensors.range_bearing import RangeBearingModel
from tracker_service.tracking.numerics.arrays import Floats
from tracker_service.tracking.numerics.mixture import Linearisation, Mixture


class DopplerModel(RangeBearingModel):
    """Range and bearing, and a range rate that is positive as the target draws away."""

    def linearise(self, states: Floats, lags: Floats, platform: Platform) -> Linearisation:
        return _linearise(states, lags, platform, self._noise_covariance)

    def measure(self, states: Floats, lags: Floats, platform: Platform) -> Floats:
        return self.linearise(states, lags, platform).values

    def locate(self, detections: Floats, lags: Floats, platform: Platform) -> tuple[Floats, Floats]:
        return super().locate(detections[:, :2].copy(), lags, platform)

    def initialise_velocities(self, born: Mixture, detections: Floats, platform: Platform) -> None:
        """Set the radial velocity from the range rate. The tangential one keeps its prior."""
        bearings, range_rates = np.radians(detections[:, 1]), detections[:, 2]
        radial = np.column_stack((np.sin(bearings), np.cos(bearings)))
        tangential = radial[:, ::-1] * (1, -1)
        platform_rates = radial @ (platform.velocity_x, platform.velocity_y)
        born.means[:, 2:4] = radial * (range_rates + platform_rates)[:, np.newaxis]
        across = np.einsum("ni,nj->nij", tangential, tangential)
        along = np.einsum("ni,nj->nij", radial, radial)
        prior_variance = born.covariances[:, 2:3, 2:3]
        measured_variance = self._noise_covariance[2, 2]
        born.covariances[:, 2:4, 2:4] = prior_variance * across + measured_variance * along


@kernel
def _linearise(
    states: Floats, lags: Floats, platform: Platform, noise_covariance: Floats
) -> Linearisation:
    linearised = linearise_ground_polar(states, lags, platform, noise_covariance)
    values, jacobians, _ = linearised
    for row in range(len(states)):
        sine, cosine = jacobians[row, 0, 0], jacobians[row, 0, 1]
        # This is the target's velocity relative to the platform. A bare position is at rest.
        east, north = -platform.velocity_x, -platform.velocity_y
        if states.shape[1] > 2:
            east, north = east + states[row, 2], north + states[row, 3]
            jacobians[row, 2, 2], jacobians[row, 2, 3] = sine, cosine
        values[row, 2] = sine * east + cosine * north
        tangential_speed = cosine * east - sine * north
        for i in range(2):
            jacobians[row, 2, i] = tangential_speed * jacobians[row, 1, i] / DEGREES_PER_RADIAN
    return linearised
