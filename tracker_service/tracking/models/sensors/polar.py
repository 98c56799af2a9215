"""The geometry of range and bearing, which every sensor but a position sensor shares.

With (east, north) the target's offset from the platform,

    range = √(east² + north²)          bearing = atan2(east, north)
"""

import math

import numpy as np

from tracker_service.tracking.jit.decorators import kernel, subkernel
from tracker_service.tracking.models.platform import Platform
from tracker_service.tracking.numerics.arrays import Floats
from tracker_service.tracking.numerics.mixture import Linearisation

DEGREES_PER_RADIAN = 180 / math.pi
# A bearing's derivative is infinite at the sensor, so it is taken no nearer than this, in metres.
MIN_RANGE = 1.0


def align_polar(detections: Floats, bias: Floats, bearing_column: int, heading: float) -> None:
    """Take off the bias, and make the bearings true and between 0 and 360, in place."""
    detections -= bias
    bearings = detections[:, bearing_column]
    bearings[:] = (bearings + heading) % 360


@kernel
def measure_polar(states: Floats, lags: Floats, platform: Platform, width: int) -> Floats:
    """Return [range, bearing] for each state, or [bearing] alone if `width` is 1."""
    values = np.empty((len(states), width))
    for row in range(len(states)):
        x, y = _earlier_position(platform, lags[row])
        east, north = states[row, 0] - x, states[row, 1] - y
        if width == 2:
            values[row, 0] = math.sqrt(east * east + north * north)
        values[row, width - 1] = DEGREES_PER_RADIAN * math.atan2(east, north)
    return values


@kernel
def linearise_polar(
    states: Floats, lags: Floats, platform: Platform, noise_covariance: Floats
) -> Linearisation:
    """Linearise `measure_polar`, for as many columns as the noise has."""
    count, size, width = len(states), states.shape[1], len(noise_covariance)
    jacobians, noises = np.zeros((count, width, size)), np.empty((count, width, width))
    for row in range(count):
        x, y = _earlier_position(platform, lags[row])
        east, north = states[row, 0] - x, states[row, 1] - y
        distance = math.sqrt(east * east + north * north)
        sine, cosine, per_metre = _line_of_sight(east, north, distance)
        jacobians[row, width - 1, 0] = cosine * per_metre
        jacobians[row, width - 1, 1] = -sine * per_metre
        if width == 2:
            jacobians[row, 0, 0], jacobians[row, 0, 1] = sine, cosine
        for i in range(width):
            for j in range(width):
                noises[row, i, j] = noise_covariance[i, j]
    return Linearisation(measure_polar(states, lags, platform, width), jacobians, noises)


@kernel
def locate_polar(
    detections: Floats, lags: Floats, platform: Platform, assumed_range: float, covariance: Floats
) -> tuple[Floats, Floats]:
    """Convert [range, bearing], or [bearing] at `assumed_range`, to positions and covariances.

    `covariance` is over range and bearing in either case.
    """
    count, width = detections.shape
    positions, covariances = np.empty((count, 2)), np.empty((count, 2, 2))
    # `along` and `across` are variances along and across the line of sight, in square metres.
    along = covariance[0, 0]
    for row in range(count):
        distance = detections[row, 0] if width == 2 else assumed_range
        bearing = detections[row, width - 1] / DEGREES_PER_RADIAN
        sine, cosine = math.sin(bearing), math.cos(bearing)
        x, y = _earlier_position(platform, lags[row])
        positions[row, 0], positions[row, 1] = x + distance * sine, y + distance * cosine
        # The range's own variance keeps this above zero at range 0.
        across = (distance * distance + along) * covariance[1, 1]
        across /= DEGREES_PER_RADIAN * DEGREES_PER_RADIAN
        cross_term = distance * covariance[0, 1] / DEGREES_PER_RADIAN
        skew = 2 * cross_term * sine * cosine
        covariances[row, 0, 0] = along * sine * sine + across * cosine * cosine + skew
        covariances[row, 1, 1] = along * cosine * cosine + across * sine * sine - skew
        xy = (along - across) * sine * cosine + cross_term * (cosine * cosine - sine * sine)
        covariances[row, 0, 1] = covariances[row, 1, 0] = xy
    return positions, covariances


@subkernel
def linearise_ground_polar(
    states: Floats, lags: Floats, platform: Platform, noise_covariance: Floats
) -> Linearisation:
    """Linearise ground range and bearing, with a third column that the caller is to fill in."""
    count, size = states.shape
    values, jacobians = np.empty((count, 3)), np.zeros((count, 3, size))
    noises = np.empty((count, 3, 3))
    for row in range(count):
        east = states[row, 0] - platform.x + lags[row] * platform.velocity_x
        north = states[row, 1] - platform.y + lags[row] * platform.velocity_y
        distance = math.sqrt(east * east + north * north)
        values[row, 0], values[row, 1] = distance, DEGREES_PER_RADIAN * math.atan2(east, north)
        sine, cosine, per_metre = _line_of_sight(east, north, distance)
        jacobians[row, 0, 0], jacobians[row, 0, 1] = sine, cosine
        jacobians[row, 1, 0], jacobians[row, 1, 1] = cosine * per_metre, -sine * per_metre
        for i in range(3):
            for j in range(3):
                noises[row, i, j] = noise_covariance[i, j]
    return Linearisation(values, jacobians, noises)


@subkernel
def _line_of_sight(east: float, north: float, distance: float) -> tuple[float, float, float]:
    """Return the bearing's sine and cosine, and the degrees that a metre across it subtends."""
    sine, cosine = (east / distance, north / distance) if distance > 0 else (0.0, 1.0)
    return sine, cosine, DEGREES_PER_RADIAN / max(distance, MIN_RANGE)


@subkernel
def _earlier_position(platform: Platform, lag: float) -> tuple[float, float]:
    return platform.x - lag * platform.velocity_x, platform.y - lag * platform.velocity_y
