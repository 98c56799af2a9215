"""Differences in coordinates that wrap around, as a bearing does. A period of 0 means none."""

import math

import numpy as np

from tracker_service.tracking.jit.decorators import inlined
from tracker_service.tracking.numerics.arrays import Floats


@inlined
def wrap(difference: float, period: float) -> float:
    """Return the same difference, taken the shorter way round."""
    if period == 0 or 2 * abs(difference) <= period:
        return difference
    return difference - period * math.floor(difference / period + 0.5)


def wrapped_differences(points: Floats, origins: Floats, periods: Floats) -> Floats:
    """Return `points - origins`, the shorter way round in each column that has a period."""
    differences = points - origins
    if any(periods):
        differences -= periods * np.rint(differences / np.where(periods > 0, periods, np.inf))
    return differences
