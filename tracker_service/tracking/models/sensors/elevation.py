"""A three-dimensional radar, which measures [range, bearing, elevation]."""

import math

import numpy as np

from tracker_service.tracking.jit.decorators import kernel
from tracker_service.tracking.models.platform import Platform
from tracker_service.tracking.models.sensors.polar import (
    DEGREES_PER_RADIAN,
    MIN_RANGE,
    linearise_ground_polar,
)
from tracker_service.tracking.models.sensors.range_bearing import RangeBearingModel
from tracker_service.tracking.numerics.arrays import Floats
from tracker_service.tracking.numerics.mixture import Linearisation


class ElevationModel(RangeBearingModel):
    """Slant range, bearing, and elevation above the plane of x and y."""

    def linearise(self, states: Floats, lags: Floats, platform: Platform) -> Linearisation:
        return _linearise(states, lags, platform, self._noise_covariance)

    def measure(self, states: Floats, lags: Floats, platform: Platform) -> Floats:
        return self.linearise(states, lags, platform).values

    def locate(self, detections: Floats, lags: Floats, platform: Platform) -> tuple[Floats, Floats]:
        ranges, (bearings, elevations) = detections[:, :1], np.radians(detections[:, 1:]).T
        east, north = np.sin(bearings), np.cos(bearings)
        level, up = np.cos(elevations), np.sin(elevations)
        # These are the directions in which the range, the bearing and the elevation increase.
        outwards = np.column_stack((east * level, north * level, up))
        sideways = np.column_stack((north, -east, 0 * up))
        upwards = np.column_stack((-east * up, -north * up, level))
        # The range's own noise keeps the metres per degree above zero at range 0, and overhead.
        range_std = math.sqrt(self._noise_covariance[0, 0])
        per_bearing = np.hypot(ranges * level[:, np.newaxis], range_std) / DEGREES_PER_RADIAN
        per_elevation = np.hypot(ranges, range_std) / DEGREES_PER_RADIAN
        jacobians = np.stack((outwards, per_bearing * sideways, per_elevation * upwards), axis=2)
        covariances = jacobians @ self._noise_covariance @ jacobians.transpose(0, 2, 1)
        velocity = platform.velocity_x, platform.velocity_y, platform.velocity_z
        origins = np.array((platform.x, platform.y, platform.z)) - np.outer(lags, velocity)
        return origins + ranges * outwards, (covariances + covariances.transpose(0, 2, 1)) / 2


@kernel
def _linearise(
    states: Floats, lags: Floats, platform: Platform, noise_covariance: Floats
) -> Linearisation:
    linearised = linearise_ground_polar(states, lags, platform, noise_covariance)
    values, jacobians, _ = linearised
    for row in range(len(states)):
        up = states[row, 2] - platform.z + lags[row] * platform.velocity_z
        elevation, slant_range = math.atan2(up, values[row, 0]), math.hypot(up, values[row, 0])
        degrees_per_metre = DEGREES_PER_RADIAN / max(slant_range, MIN_RANGE)
        # The first column, which was the ground range, becomes the slant range.
        values[row, 0], values[row, 2] = slant_range, DEGREES_PER_RADIAN * elevation
        for i in range(2):
            jacobians[row, 2, i] = -jacobians[row, 0, i] * math.sin(elevation) * degrees_per_metre
            jacobians[row, 0, i] *= math.cos(elevation)
        jacobians[row, 0, 2] = math.sin(elevation)
        jacobians[row, 2, 2] = math.cos(elevation) * degrees_per_metre
    return linearised
