"""Glint: the wandering of a large target's plot along its hull, from one scan to the next.

It is as many metres at any range, so close to a radar it is far more than the bearing noise.
"""

import numpy as np

from tracker_service.tracking.jit.decorators import kernel
from tracker_service.tracking.models.platform import Platform
from tracker_service.tracking.models.sensors.base import MeasurementModel
from tracker_service.tracking.numerics.arrays import Floats
from tracker_service.tracking.numerics.mixture import Linearisation, Mixture

# A plot's standard deviation about the middle of its target, as a fraction of `target_size`. The
# IMO's test of radar plotting aids takes 30 m for a ship of 200 m. The ship's aspect is not known,
# so this is allowed in every direction.
GLINT_FRACTION = 0.15


class GlintModel(MeasurementModel):
    """A sensor's own measurement model, with glint added to the noise of every detection."""

    def __init__(self, sensor: MeasurementModel, std: float, axes: int) -> None:
        """`std` is in the unit of a position, which has `axes` coordinates."""
        self._sensor, self._variance, self._axes = sensor, std * std, axes
        self.periods = sensor.periods

    def align(self, detections: Floats, lags: Floats | None, platform: Platform) -> None:
        self._sensor.align(detections, lags, platform)

    def linearise(self, states: Floats, lags: Floats, platform: Platform) -> Linearisation:
        linearised = self._sensor.linearise(states, lags, platform)
        _add_glint(linearised.noise_covariances, linearised.jacobians, self._variance, self._axes)
        return linearised

    def measure(self, states: Floats, lags: Floats, platform: Platform) -> Floats:
        return self._sensor.measure(states, lags, platform)

    def locate(self, detections: Floats, lags: Floats, platform: Platform) -> tuple[Floats, Floats]:
        positions, covariances = self._sensor.locate(detections, lags, platform)
        return positions, covariances + self._variance * np.eye(self._axes)

    def initialise_velocities(self, born: Mixture, detections: Floats, platform: Platform) -> None:
        self._sensor.initialise_velocities(born, detections, platform)


@kernel
def _add_glint(noise_covariances: Floats, jacobians: Floats, variance: float, axes: int) -> None:
    """Add σ² H Hᵀ to each R in place, with only those columns of H that are of the position."""
    count, width, _ = jacobians.shape
    for row in range(count):
        for i in range(width):
            for j in range(width):
                for axis in range(axes):
                    product = jacobians[row, i, axis] * jacobians[row, j, axis]
                    noise_covariances[row, i, j] += variance * product
