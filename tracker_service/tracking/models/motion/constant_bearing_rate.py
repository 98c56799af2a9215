"""The motion of a target that is tracked in bearing alone, because its range cannot be observed."""

import math

import numpy as np

from tracker_service.tracking.jit.decorators import kernel
from tracker_service.tracking.models.motion.constant_velocity import (
    ConstantVelocityModel,
    linearise_straight,
    scale_noise,
)
from tracker_service.tracking.numerics.arrays import Floats
from tracker_service.tracking.numerics.mixture import Linearisation

# A target that holds its course has a bearing acceleration of 2 cot(aspect) times the square of its
# bearing rate, in radians. The aspect is unknown, so this is taken as that factor's standard
# deviation. It is the factor's value at an aspect of about 27°.
ASPECT_FACTOR_STD = 4.0


class ConstantBearingRateModel(ConstantVelocityModel):
    """Motion whose state is [bearing, bearing rate], in degrees. The bearing is not wrapped.

    The process noise grows with the bearing rate, so that a close pass does not lose the track.
    """

    def linearise(self, states: Floats, intervals: Floats, scan_interval: float) -> Linearisation:
        variance = self._acceleration_covariance[0, 0]
        return _linearise(states, intervals, self._hold_time(scan_interval), variance)


@kernel
def _linearise(
    states: Floats, intervals: Floats, hold_time: float, acceleration_variance: float
) -> Linearisation:
    moved = linearise_straight(states, intervals, hold_time, np.zeros(1), np.ones((1, 1)))
    for row in range(len(states)):
        geometric_std = ASPECT_FACTOR_STD * math.radians(states[row, 1]) * states[row, 1]
        variance = acceleration_variance + geometric_std * geometric_std
        scale_noise(moved.noise_covariances, row, variance)
    return moved
