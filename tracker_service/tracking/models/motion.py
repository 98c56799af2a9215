"""Motion models. The state is [x, y, vx, vy] and then whatever the model adds."""

import math
from typing import Protocol

import numpy as np

from tracker_service.config import targets
from tracker_service.tracking.arrays import Floats, Linear
from tracker_service.tracking.compiled import kernel, subkernel


class Motion(Protocol):
    axes: int  # coordinates in a position
    extra_variances: tuple[float, ...]  # a new target's, for each state beyond the velocity

    def move(self, states: Floats, intervals: Floats, step: float) -> Linear:
        """Move each of (n, d) states on by its own interval, a part of a step of `step` seconds."""


def state_size(motion: Motion) -> int:
    return 2 * motion.axes + len(motion.extra_variances)


class ConstantVelocity:
    axes = 2
    extra_variances: tuple[float, ...] = ()

    def __init__(self, config: targets.ConstantVelocity) -> None:
        self._variance = config.acceleration_std**2

    def move(self, states: Floats, intervals: Floats, step: float) -> Linear:
        return _go_straight(states, intervals, step, self._variance, self.axes)


class ConstantTurn:
    """Vo, Vo and Cantoni (2006), (30) and (31). The turn rate is in radians a second, leftward."""

    axes = 2

    def __init__(self, config: targets.ConstantTurn) -> None:
        self.extra_variances: tuple[float, ...] = (math.radians(config.turn_rate_std) ** 2,)
        self._variance = config.acceleration_std**2
        self._turn_variance = math.radians(config.turn_acceleration_std) ** 2

    def move(self, states: Floats, intervals: Floats, step: float) -> Linear:
        moved = _go_straight(states, intervals, step, self._variance, self.axes)
        _bend(moved, states, intervals, step, self._turn_variance)
        return moved


def build_motion(config: targets.Motion) -> Motion:
    match config:
        case targets.ConstantVelocity():
            return ConstantVelocity(config)
        case targets.ConstantTurn():
            return ConstantTurn(config)


@subkernel
def _exposure(interval: float, step: float) -> float:
    """What a variance of acceleration is multiplied by to give one of velocity.

    For a whole step that is step². The parts of a step share it in proportion, so a track is
    no stiffer for having been detected midway through the antenna's turn.
    """
    return abs(interval) * max(step, abs(interval))


@kernel
def _go_straight(
    states: Floats, intervals: Floats, step: float, variance: float, axes: int
) -> Linear:
    count, size = states.shape
    values = np.empty((count, size))
    jacobians, noises = np.zeros((count, size, size)), np.zeros((count, size, size))
    for row in range(count):
        interval = intervals[row]
        spread = variance * _exposure(interval, step)
        for i in range(size):
            values[row, i] = states[row, i]
            jacobians[row, i, i] = 1.0
        for place in range(axes):
            speed = place + axes
            values[row, place] += interval * states[row, speed]
            jacobians[row, place, speed] = interval
            noises[row, place, place] = spread * interval * interval / 4
            noises[row, place, speed] = noises[row, speed, place] = spread * interval / 2
            noises[row, speed, speed] = spread
    return Linear(values, jacobians, noises)


@subkernel
def _arc(angle: float) -> tuple[float, float, float, float]:
    """sin(a)/a and (1 - cos a)/a, then their derivatives. Near 0 they cancel, so use series."""
    if abs(angle) < 1e-3:
        square = angle * angle
        return 1 - square / 6, angle * (0.5 - square / 24), -angle / 3, 0.5 - square / 8
    ahead, aside = math.sin(angle) / angle, 2 * math.sin(angle / 2) ** 2 / angle
    return ahead, aside, (math.cos(angle) - ahead) / angle, ahead - aside / angle


@kernel
def _bend(moved: Linear, states: Floats, intervals: Floats, step: float, variance: float) -> None:
    """Turn straight moves into arcs, in place."""
    values, jacobians, noises = moved
    for row in range(len(states)):
        interval, east, north = intervals[row], states[row, 2], states[row, 3]
        angle = states[row, 4] * interval
        sine, cosine = math.sin(angle), math.cos(angle)
        ahead, aside, ahead_slope, aside_slope = _arc(angle)
        values[row, 0] = states[row, 0] + interval * (ahead * east - aside * north)
        values[row, 1] = states[row, 1] + interval * (aside * east + ahead * north)
        values[row, 2] = cosine * east - sine * north
        values[row, 3] = sine * east + cosine * north
        jacobians[row, 0, 2] = jacobians[row, 1, 3] = interval * ahead
        jacobians[row, 0, 3], jacobians[row, 1, 2] = -interval * aside, interval * aside
        jacobians[row, 2, 2] = jacobians[row, 3, 3] = cosine
        jacobians[row, 2, 3], jacobians[row, 3, 2] = -sine, sine
        jacobians[row, 0, 4] = interval * interval * (ahead_slope * east - aside_slope * north)
        jacobians[row, 1, 4] = interval * interval * (aside_slope * east + ahead_slope * north)
        jacobians[row, 2, 4] = -interval * values[row, 3]
        jacobians[row, 3, 4] = interval * values[row, 2]
        noises[row, 4, 4] = variance * _exposure(interval, step)
