"""Sensor models: from a state to a detection, and from a detection back to a place."""

import math
from typing import Protocol

import numpy as np

from tracker_service.config import sensors, targets
from tracker_service.tracking.arrays import Floats, Linear
from tracker_service.tracking.compiled import kernel, subkernel
from tracker_service.tracking.scan import Platform, Scan

DEGREES = 180 / math.pi
# A bearing's slope is infinite over the sensor, so it is taken no nearer than this, in metres.
NEAREST_RANGE = 1.0


class Sensor(Protocol):
    periods: Floats  # (m,) 360 for a column that wraps around, otherwise 0

    def align(self, scan: Scan) -> None:
        """Put the scan's detections as `measure` gives them: from north, and within one period."""

    def measure(self, states: Floats, lags: Floats, platform: Platform) -> Linear:
        """Detect each of (n, d) states from where the platform was that many seconds before."""

    def locate(self, detections: Floats, lags: Floats, platform: Platform) -> tuple[Floats, Floats]:
        """Each aligned detection's position (n, axes) and its covariance (n, axes, axes)."""


class Cartesian:
    def __init__(self, config: sensors.PositionSensor) -> None:
        self.periods = np.zeros(2)
        self._noise = np.diag(np.square(config.noise_std))
        self._relative = config.relative

    def align(self, scan: Scan) -> None:
        if self._relative:
            x, y, velocity_x, velocity_y, _ = scan.platform
            travelled = 0.0 if scan.lags is None else np.outer(scan.lags, (velocity_x, velocity_y))
            scan.detections[:] += np.array((x, y)) - travelled

    def measure(self, states: Floats, lags: Floats, platform: Platform) -> Linear:
        return _measure_position(states, self._noise)

    def locate(self, detections: Floats, lags: Floats, platform: Platform) -> tuple[Floats, Floats]:
        return detections, self._noise[np.newaxis].repeat(len(detections), axis=0)


class Polar:
    """[range, bearing], or [bearing] alone with `range_guess`: a mean and standard deviation."""

    def __init__(self, noise_std: list[float], range_guess: tuple[float, float] | None) -> None:
        self.periods = np.array([360.0] if range_guess else [0.0, 360.0])
        self._variances = np.square(noise_std)
        self._range, self._range_std = range_guess or (math.nan, noise_std[0])

    def align(self, scan: Scan) -> None:
        scan.detections[:, -1] = (scan.detections[:, -1] + scan.platform.heading) % 360

    def measure(self, states: Floats, lags: Floats, platform: Platform) -> Linear:
        return _measure_polar(states, lags, platform, self._variances)

    def locate(self, detections: Floats, lags: Floats, platform: Platform) -> tuple[Floats, Floats]:
        return _locate_polar(
            detections, lags, platform, self._range, self._range_std**2, self._variances[-1]
        )


def build_sensor(config: sensors.Sensor, birth: targets.Birth) -> Sensor:
    match config:
        case sensors.PositionSensor():
            return Cartesian(config)
        case sensors.RangeBearingSensor():
            return Polar(config.noise_std, None)
        case sensors.BearingSensor():
            # A Gaussian birth has no guess, and never asks where a detection is.
            guess = getattr(birth, "range_mean", math.nan), getattr(birth, "range_std", math.nan)
            return Polar(config.noise_std, guess)


@kernel
def _measure_position(states: Floats, noise: Floats) -> Linear:
    count, size, axes = len(states), states.shape[1], len(noise)
    values = np.empty((count, axes))
    jacobians, noises = np.zeros((count, axes, size)), np.zeros((count, axes, axes))
    for row in range(count):
        for axis in range(axes):
            values[row, axis] = states[row, axis]
            jacobians[row, axis, axis] = 1.0
            noises[row, axis, axis] = noise[axis, axis]
    return Linear(values, jacobians, noises)


@subkernel
def _origin(platform: Platform, lag: float) -> tuple[float, float]:
    return platform.x - lag * platform.velocity_x, platform.y - lag * platform.velocity_y


@kernel
def _measure_polar(states: Floats, lags: Floats, platform: Platform, variances: Floats) -> Linear:
    count, size, width = len(states), states.shape[1], len(variances)
    values = np.empty((count, width))
    jacobians, noises = np.zeros((count, width, size)), np.zeros((count, width, width))
    for row in range(count):
        x, y = _origin(platform, lags[row])
        east, north = states[row, 0] - x, states[row, 1] - y
        distance = math.sqrt(east * east + north * north)
        sine, cosine = (east / distance, north / distance) if distance > 0 else (0.0, 1.0)
        slope = DEGREES / max(distance, NEAREST_RANGE)
        values[row, width - 1] = DEGREES * math.atan2(east, north)
        jacobians[row, width - 1, 0], jacobians[row, width - 1, 1] = cosine * slope, -sine * slope
        if width == 2:
            values[row, 0] = distance
            jacobians[row, 0, 0], jacobians[row, 0, 1] = sine, cosine
        for column in range(width):
            noises[row, column, column] = variances[column]
    return Linear(values, jacobians, noises)


@kernel
def _locate_polar(
    detections: Floats,
    lags: Floats,
    platform: Platform,
    guessed_range: float,
    range_variance: float,
    bearing_variance: float,
) -> tuple[Floats, Floats]:
    count, width = detections.shape
    positions, covariances = np.empty((count, 2)), np.empty((count, 2, 2))
    for row in range(count):
        distance = detections[row, 0] if width == 2 else guessed_range
        bearing = detections[row, width - 1] / DEGREES
        sine, cosine = math.sin(bearing), math.cos(bearing)
        x, y = _origin(platform, lags[row])
        positions[row, 0], positions[row, 1] = x + distance * sine, y + distance * cosine
        # The range's own variance keeps this above zero at range 0.
        across = (distance * distance + range_variance) * bearing_variance / (DEGREES * DEGREES)
        covariances[row, 0, 0] = range_variance * sine * sine + across * cosine * cosine
        covariances[row, 1, 1] = range_variance * cosine * cosine + across * sine * sine
        covariances[row, 0, 1] = covariances[row, 1, 0] = (range_variance - across) * sine * cosine
    return positions, covariances
