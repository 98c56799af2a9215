"""Sensors that measure a third thing beside range and bearing: range rate, or elevation."""

import math

import numpy as np

from tracker_service.tracking.arrays import Floats, Linear, Mixture
from tracker_service.tracking.compiled import kernel, leaf
from tracker_service.tracking.models.sensor import DEGREES, NEAREST_RANGE, Polar
from tracker_service.tracking.noise import Noise
from tracker_service.tracking.scan import Platform, Scan


class Radar(Polar):
    axes: int

    def __init__(self, noise: Noise) -> None:
        super().__init__(noise, None)
        self.periods = np.array([0.0, 360.0, 0.0])

    def measure(self, states: Floats, lags: Floats, platform: Platform) -> Linear:
        return _measure(states, lags, platform, self._noise, self.axes)

    def expect(self, states: Floats, lags: Floats, platform: Platform) -> Floats:
        return self.measure(states, lags, platform).values


class Doppler(Radar):
    """The range rate is positive as a target draws away from the platform."""

    axes = 2

    def locate(self, detections: Floats, lags: Floats, platform: Platform) -> tuple[Floats, Floats]:
        return super().locate(detections[:, :2].copy(), lags, platform)

    def set_off(self, born: Mixture, scan: Scan) -> None:
        """Along the line of sight, a new target's velocity is the measured one."""
        angles, rates = np.radians(scan.detections[:, 1]), scan.detections[:, 2]
        sights = np.column_stack((np.sin(angles), np.cos(angles)))
        own = sights @ (scan.platform.velocity_x, scan.platform.velocity_y)
        born.means[:, 2:4] = sights * (rates + own)[:, np.newaxis]
        across, along = (
            np.einsum("ni,nj->nij", each, each) for each in (sights[:, ::-1] * (1, -1), sights)
        )
        spread = born.covariances[:, 2:3, 2:3]
        born.covariances[:, 2:4, 2:4] = spread * across + self._noise[2, 2] * along


class Spherical(Radar):
    """The range is a slant one, and the elevation is above the plane of x and y."""

    axes = 3

    def locate(self, detections: Floats, lags: Floats, platform: Platform) -> tuple[Floats, Floats]:
        ranges, (bearings, elevations) = detections[:, :1], np.radians(detections[:, 1:]).T
        east, north = np.sin(bearings), np.cos(bearings)
        level, up = np.cos(elevations), np.sin(elevations)
        sights = np.column_stack((east * level, north * level, up))
        sideways = np.column_stack((north, -east, 0 * up))
        upwards = np.column_stack((-east * up, -north * up, level))
        # The range's own spread keeps these above zero at range 0, and overhead.
        blur = math.sqrt(self._noise[0, 0])
        arcs = [np.hypot(ranges * each, blur) / DEGREES for each in (level[:, np.newaxis], 1)]
        slopes = np.stack((sights, arcs[0] * sideways, arcs[1] * upwards), axis=2)
        spreads = slopes @ self._noise @ slopes.transpose(0, 2, 1)
        velocity = platform.velocity_x, platform.velocity_y, platform.velocity_z
        origins = np.array((platform.x, platform.y, platform.z)) - np.outer(lags, velocity)
        return origins + ranges * sights, (spreads + spreads.transpose(0, 2, 1)) / 2


@kernel
def _measure(states: Floats, lags: Floats, platform: Platform, noise: Floats, axes: int) -> Linear:
    count, size = states.shape
    seen = Linear(np.empty((count, 3)), np.zeros((count, 3, size)), np.empty((count, 3, 3)))
    values, jacobians, noises = seen
    for row in range(count):
        east = states[row, 0] - platform.x + lags[row] * platform.velocity_x
        north = states[row, 1] - platform.y + lags[row] * platform.velocity_y
        ground = math.sqrt(east * east + north * north)
        sine, cosine = (east / ground, north / ground) if ground > 0 else (0.0, 1.0)
        slope = DEGREES / max(ground, NEAREST_RANGE)
        values[row, 0], values[row, 1] = ground, DEGREES * math.atan2(east, north)
        jacobians[row, 0, 0], jacobians[row, 0, 1] = sine, cosine
        jacobians[row, 1, 0], jacobians[row, 1, 1] = cosine * slope, -sine * slope
        if axes == 3:
            _add_elevation(seen, row, states[row, 2] - platform.z + lags[row] * platform.velocity_z)
        else:
            _add_range_rate(seen, row, states, platform)
        for i in range(3):
            for j in range(3):
                noises[row, i, j] = noise[i, j]
    return seen


@leaf
def _add_elevation(seen: Linear, row: int, up: float) -> None:
    """And make the range, which is so far over the ground, a slant one."""
    values, jacobians, _ = seen
    angle, slant = math.atan2(up, values[row, 0]), math.hypot(up, values[row, 0])
    slope = DEGREES / max(slant, NEAREST_RANGE)
    values[row, 0], values[row, 2] = slant, DEGREES * angle
    for i in range(2):
        jacobians[row, 2, i] = -jacobians[row, 0, i] * math.sin(angle) * slope
        jacobians[row, 0, i] *= math.cos(angle)
    jacobians[row, 0, 2], jacobians[row, 2, 2] = math.sin(angle), math.cos(angle) * slope


@leaf
def _add_range_rate(seen: Linear, row: int, states: Floats, platform: Platform) -> None:
    """A state that is only a place is at rest."""
    values, jacobians, _ = seen
    sine, cosine = jacobians[row, 0, 0], jacobians[row, 0, 1]
    east, north = -platform.velocity_x, -platform.velocity_y
    if states.shape[1] > 2:
        east, north = east + states[row, 2], north + states[row, 3]
        jacobians[row, 2, 2], jacobians[row, 2, 3] = sine, cosine
    values[row, 2] = sine * east + cosine * north
    for i in range(2):
        jacobians[row, 2, i] = (cosine * east - sine * north) * jacobians[row, 1, i] / DEGREES
