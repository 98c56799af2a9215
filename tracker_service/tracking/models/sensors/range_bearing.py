"""A sensor that measures [range, bearing], as a two-dimensional radar does."""

import math

import numpy as np

from tracker_service.tracking.models.noise import GaussianNoise
from tracker_service.tracking.models.platform import Platform
from tracker_service.tracking.models.sensors import polar
from tracker_service.tracking.models.sensors.base import MeasurementModel
from tracker_service.tracking.numerics.arrays import Floats
from tracker_service.tracking.numerics.mixture import Linearisation


class RangeBearingModel(MeasurementModel):
    """Range and bearing in the plane. Radars that measure a third column build on it."""

    def __init__(self, noise: GaussianNoise) -> None:
        self.periods = np.zeros(len(noise.mean))
        self.periods[1] = 360.0
        self._bias, self._noise_covariance = noise.mean, noise.covariance

    def align(self, detections: Floats, lags: Floats | None, platform: Platform) -> None:
        polar.align_polar(detections, self._bias, 1, platform.heading)

    def linearise(self, states: Floats, lags: Floats, platform: Platform) -> Linearisation:
        return polar.linearise_polar(states, lags, platform, self._noise_covariance)

    def measure(self, states: Floats, lags: Floats, platform: Platform) -> Floats:
        return polar.measure_polar(states, lags, platform, 2)

    def locate(self, detections: Floats, lags: Floats, platform: Platform) -> tuple[Floats, Floats]:
        return polar.locate_polar(detections, lags, platform, math.nan, self._noise_covariance)
