"""A sensor that measures [bearing] alone, as a passive sonar does."""

from typing import NamedTuple

import numpy as np

from tracker_service.tracking.models.noise import GaussianNoise
from tracker_service.tracking.models.platform import Platform
from tracker_service.tracking.models.sensors import polar
from tracker_service.tracking.models.sensors.base import MeasurementModel
from tracker_service.tracking.models.sensors.position import PositionModel
from tracker_service.tracking.numerics.arrays import Floats
from tracker_service.tracking.numerics.mixture import Linearisation


class RangePrior(NamedTuple):
    """The assumed range of a new target, in metres. NaN leaves detections without a position."""

    mean: float
    std: float


class BearingModel(MeasurementModel):
    """The bearing of a target that is tracked in the plane (bearings-only tracking)."""

    def __init__(self, noise: GaussianNoise, range_prior: RangePrior) -> None:
        self.periods = np.array([360.0])
        self._bias, self._noise_covariance = noise.mean, noise.covariance
        self._range = range_prior.mean
        self._polar_covariance = np.diag([range_prior.std**2, noise.covariance[0, 0]])

    def align(self, detections: Floats, lags: Floats | None, platform: Platform) -> None:
        polar.align_polar(detections, self._bias, 0, platform.heading)

    def linearise(self, states: Floats, lags: Floats, platform: Platform) -> Linearisation:
        return polar.linearise_polar(states, lags, platform, self._noise_covariance)

    def measure(self, states: Floats, lags: Floats, platform: Platform) -> Floats:
        return polar.measure_polar(states, lags, platform, 1)

    def locate(self, detections: Floats, lags: Floats, platform: Platform) -> tuple[Floats, Floats]:
        return polar.locate_polar(detections, lags, platform, self._range, self._polar_covariance)


class BearingSpaceModel(PositionModel):
    """The bearing of a target that is tracked in bearing alone, so that the model is linear."""

    def __init__(self, noise: GaussianNoise) -> None:
        super().__init__(noise, is_relative=False)
        self.periods, self._bearing_bias = np.array([360.0]), noise.mean

    def align(self, detections: Floats, lags: Floats | None, platform: Platform) -> None:
        polar.align_polar(detections, self._bearing_bias, 0, platform.heading)
