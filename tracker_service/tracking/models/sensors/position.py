"""A sensor that measures position directly, as [x, y]."""

import numpy as np

from tracker_service.tracking.jit.decorators import kernel
from tracker_service.tracking.models.noise import GaussianNoise
from tracker_service.tracking.models.platform import Platform
from tracker_service.tracking.models.sensors.base import MeasurementModel
from tracker_service.tracking.numerics.arrays import Floats
from tracker_service.tracking.numerics.mixture import Linearisation


class PositionModel(MeasurementModel):
    """A linear model that measures the first elements of the state: H = [I 0]."""

    def __init__(self, noise: GaussianNoise, is_relative: bool) -> None:
        """`is_relative` says that detections are sent as offsets from the platform."""
        self.periods = np.zeros(len(noise.mean))
        self._bias = noise.mean if noise.mean.any() else None
        self._noise_covariance, self._is_relative = noise.covariance, is_relative

    def align(self, detections: Floats, lags: Floats | None, platform: Platform) -> None:
        if self._bias is not None:
            detections -= self._bias
        if self._is_relative:
            velocity = platform.velocity_x, platform.velocity_y
            travelled = 0.0 if lags is None else np.outer(lags, velocity)
            detections += np.array((platform.x, platform.y)) - travelled

    def linearise(self, states: Floats, lags: Floats, platform: Platform) -> Linearisation:
        return _linearise(states, self._noise_covariance)

    def measure(self, states: Floats, lags: Floats, platform: Platform) -> Floats:
        return states[:, : len(self.periods)].copy()

    def locate(self, detections: Floats, lags: Floats, platform: Platform) -> tuple[Floats, Floats]:
        return detections, self._noise_covariance[np.newaxis].repeat(len(detections), axis=0)


@kernel
def _linearise(states: Floats, noise_covariance: Floats) -> Linearisation:
    count, size, axes = len(states), states.shape[1], len(noise_covariance)
    values = np.empty((count, axes))
    jacobians, noises = np.zeros((count, axes, size)), np.empty((count, axes, axes))
    for row in range(count):
        for i in range(axes):
            values[row, i] = states[row, i]
            jacobians[row, i, i] = 1.0
            for j in range(axes):
                noises[row, i, j] = noise_covariance[i, j]
    return Linearisation(values, jacobians, noises)
