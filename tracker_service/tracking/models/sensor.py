"""Sensor models: from a state to a detection, and from a detection back to a place."""

import math
from typing import Protocol

import numpy as np

from tracker_service.config import sensors
from tracker_service.tracking.arrays import Floats, Linear, Mixture
from tracker_service.tracking.compiled import kernel, subkernel
from tracker_service.tracking.noise import Noise
from tracker_service.tracking.scan import Platform, Scan

DEGREES = 180 / math.pi
# A bearing's slope is infinite over the sensor, so it is taken no nearer than this, in metres.
NEAREST_RANGE = 1.0


class Sensor(Protocol):
    periods: Floats  # (m,) 360 for a column that wraps around, otherwise 0

    def align(self, scan: Scan) -> None:
        """Put the detections as `measure` gives them: unbiased, from north, in one period."""

    def measure(self, states: Floats, lags: Floats, platform: Platform) -> Linear:
        """Detect each of (n, d) states from where the platform was that many seconds before."""

    def expect(self, states: Floats, lags: Floats, platform: Platform) -> Floats:
        """The values of `measure` alone, for particles."""

    def locate(self, detections: Floats, lags: Floats, platform: Platform) -> tuple[Floats, Floats]:
        """Each aligned detection's position (n, axes) and its covariance (n, axes, axes)."""

    def set_off(self, born: Mixture, scan: Scan) -> None:
        """Give new targets, one at each detection, whatever that tells of their velocity."""
        return


class Cartesian(Sensor):
    def __init__(self, config: sensors.PositionSensor, noise: Noise) -> None:
        self.periods = np.zeros(2)
        self._bias, self._noise = noise.mean if noise.mean.any() else None, noise.covariance
        self._relative = config.relative

    def align(self, scan: Scan) -> None:
        if self._bias is not None:
            scan.detections[:] -= self._bias
        if self._relative:
            x, y, velocity_x, velocity_y, *_ = scan.platform
            travelled = 0.0 if scan.lags is None else np.outer(scan.lags, (velocity_x, velocity_y))
            scan.detections[:] += np.array((x, y)) - travelled

    def measure(self, states: Floats, lags: Floats, platform: Platform) -> Linear:
        return _measure_position(states, self._noise)

    def expect(self, states: Floats, lags: Floats, platform: Platform) -> Floats:
        return states[:, :2].copy()

    def locate(self, detections: Floats, lags: Floats, platform: Platform) -> tuple[Floats, Floats]:
        return detections, self._noise[np.newaxis].repeat(len(detections), axis=0)


class Polar(Sensor):
    """[range, bearing], or [bearing] alone with `range_guess`: a mean and standard deviation."""

    def __init__(self, noise: Noise, range_guess: tuple[float, float] | None) -> None:
        self.periods = np.array([360.0] if range_guess else [0.0, 360.0])
        self._bearing = 0 if range_guess else 1
        _, self._bias, self._noise = noise
        self._range, range_std = range_guess or (math.nan, math.nan)
        # Over range and bearing, whether or not both are measured.
        self._spread = np.diag([range_std**2, self._noise[0, 0]]) if range_guess else self._noise

    def align(self, scan: Scan) -> None:
        scan.detections[:] -= self._bias
        bearings = scan.detections[:, self._bearing]
        bearings[:] = (bearings + scan.platform.heading) % 360

    def measure(self, states: Floats, lags: Floats, platform: Platform) -> Linear:
        return _measure_polar(states, lags, platform, self._noise)

    def expect(self, states: Floats, lags: Floats, platform: Platform) -> Floats:
        return _expect_polar(states, lags, platform, len(self.periods))

    def locate(self, detections: Floats, lags: Floats, platform: Platform) -> tuple[Floats, Floats]:
        return _locate_polar(detections, lags, platform, self._range, self._spread)


class Bearing(Polar):
    """For tracks in bearing alone, whose first coordinate is just what is measured."""

    def __init__(self, noise: Noise) -> None:
        super().__init__(noise, (math.nan, math.nan))

    def measure(self, states: Floats, lags: Floats, platform: Platform) -> Linear:
        return _measure_position(states, self._noise)

    def expect(self, states: Floats, lags: Floats, platform: Platform) -> Floats:
        return states[:, :1].copy()

    def locate(self, detections: Floats, lags: Floats, platform: Platform) -> tuple[Floats, Floats]:
        return detections, self._noise[np.newaxis].repeat(len(detections), axis=0)


@kernel
def _measure_position(states: Floats, noise: Floats) -> Linear:
    count, size, axes = len(states), states.shape[1], len(noise)
    values = np.empty((count, axes))
    jacobians, noises = np.zeros((count, axes, size)), np.empty((count, axes, axes))
    for row in range(count):
        for axis in range(axes):
            values[row, axis] = states[row, axis]
            jacobians[row, axis, axis] = 1.0
            for other in range(axes):
                noises[row, axis, other] = noise[axis, other]
    return Linear(values, jacobians, noises)


@subkernel
def _origin(platform: Platform, lag: float) -> tuple[float, float]:
    return platform.x - lag * platform.velocity_x, platform.y - lag * platform.velocity_y


@kernel
def _expect_polar(states: Floats, lags: Floats, platform: Platform, width: int) -> Floats:
    values = np.empty((len(states), width))
    for row in range(len(states)):
        x, y = _origin(platform, lags[row])
        east, north = states[row, 0] - x, states[row, 1] - y
        if width == 2:
            values[row, 0] = math.sqrt(east * east + north * north)
        values[row, width - 1] = DEGREES * math.atan2(east, north)
    return values


@kernel
def _measure_polar(states: Floats, lags: Floats, platform: Platform, noise: Floats) -> Linear:
    count, size, width = len(states), states.shape[1], len(noise)
    jacobians, noises = np.zeros((count, width, size)), np.empty((count, width, width))
    for row in range(count):
        x, y = _origin(platform, lags[row])
        east, north = states[row, 0] - x, states[row, 1] - y
        distance = math.sqrt(east * east + north * north)
        sine, cosine = (east / distance, north / distance) if distance > 0 else (0.0, 1.0)
        slope = DEGREES / max(distance, NEAREST_RANGE)
        jacobians[row, width - 1, 0], jacobians[row, width - 1, 1] = cosine * slope, -sine * slope
        if width == 2:
            jacobians[row, 0, 0], jacobians[row, 0, 1] = sine, cosine
        for i in range(width):
            for j in range(width):
                noises[row, i, j] = noise[i, j]
    return Linear(_expect_polar(states, lags, platform, width), jacobians, noises)


@kernel
def _locate_polar(
    detections: Floats, lags: Floats, platform: Platform, guessed_range: float, spread: Floats
) -> tuple[Floats, Floats]:
    count, width = detections.shape
    positions, covariances = np.empty((count, 2)), np.empty((count, 2, 2))
    along = spread[0, 0]
    for row in range(count):
        distance = detections[row, 0] if width == 2 else guessed_range
        bearing = detections[row, width - 1] / DEGREES
        sine, cosine = math.sin(bearing), math.cos(bearing)
        x, y = _origin(platform, lags[row])
        positions[row, 0], positions[row, 1] = x + distance * sine, y + distance * cosine
        # The range's own variance keeps this above zero at range 0.
        across = (distance * distance + along) * spread[1, 1] / (DEGREES * DEGREES)
        both = distance * spread[0, 1] / DEGREES
        skew = 2 * both * sine * cosine
        covariances[row, 0, 0] = along * sine * sine + across * cosine * cosine + skew
        covariances[row, 1, 1] = along * cosine * cosine + across * sine * sine - skew
        shared = (along - across) * sine * cosine + both * (cosine * cosine - sine * sine)
        covariances[row, 0, 1] = covariances[row, 1, 0] = shared
    return positions, covariances
