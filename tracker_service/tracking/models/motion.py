"""Motion models. The state is [x, y, vx, vy] and then whatever the model adds."""

import math
from typing import Protocol

import numpy as np

from tracker_service.config import targets
from tracker_service.tracking.arrays import Floats, Linear
from tracker_service.tracking.compiled import kernel, subkernel
from tracker_service.tracking.noise import Noise


class Motion(Protocol):
    axes: int  # coordinates in a position
    extra_variances: tuple[float, ...]  # a new target's, for each state beyond the velocity

    def move(self, states: Floats, intervals: Floats, step: float) -> Linear:
        """Move each of (n, d) states on by its own interval, a part of a step of `step` seconds."""

    def carry(self, states: Floats, intervals: Floats) -> Floats:
        """The values of `move` alone, for particles."""


def state_size(motion: Motion) -> int:
    return 2 * motion.axes + len(motion.extra_variances)


class ConstantVelocity:
    axes = 2
    extra_variances: tuple[float, ...] = ()

    def __init__(self, acceleration: Noise) -> None:
        _, self._mean, self._covariance = acceleration

    def move(self, states: Floats, intervals: Floats, step: float) -> Linear:
        return _go_straight(states, intervals, step, self._mean, self._covariance)

    def carry(self, states: Floats, intervals: Floats) -> Floats:
        return _carry_straight(states, intervals, self._mean)


class ConstantTurn(ConstantVelocity):
    """Vo, Vo and Cantoni (2006), (30) and (31). The turn rate is in radians a second, leftward."""

    def __init__(self, config: targets.ConstantTurn, acceleration: Noise) -> None:
        super().__init__(acceleration)
        self.extra_variances = (math.radians(config.turn_rate_std) ** 2,)
        self._turn_variance = math.radians(config.turn_acceleration_std) ** 2

    def move(self, states: Floats, intervals: Floats, step: float) -> Linear:
        moved = super().move(states, intervals, step)
        _bend(moved, states, intervals, step, self._turn_variance)
        return moved

    def carry(self, states: Floats, intervals: Floats) -> Floats:
        carried = super().carry(states, intervals)
        _bend_values(carried, states, intervals)
        return carried


def build_motion(config: targets.Motion, acceleration: Noise) -> Motion:
    match config:
        case targets.ConstantVelocity():
            return ConstantVelocity(acceleration)
        case targets.ConstantTurn():
            return ConstantTurn(config, acceleration)


@subkernel
def _exposure(interval: float, step: float) -> float:
    """What a variance of acceleration is multiplied by to give one of velocity.

    For a whole step that is step². The parts of a step share it in proportion, so a track is
    no stiffer for having been detected midway through the antenna's turn.
    """
    return abs(interval) * max(step, abs(interval))


@kernel
def _carry_straight(states: Floats, intervals: Floats, acceleration: Floats) -> Floats:
    values, axes = np.empty(states.shape), len(acceleration)
    for row in range(len(states)):
        for i in range(states.shape[1]):
            values[row, i] = states[row, i]
        for place in range(axes):
            gain = intervals[row] * acceleration[place]
            values[row, place] += intervals[row] * (states[row, place + axes] + gain / 2)
            values[row, place + axes] += gain
    return values


@kernel
def _go_straight(
    states: Floats, intervals: Floats, step: float, acceleration: Floats, covariance: Floats
) -> Linear:
    (count, size), axes = states.shape, len(acceleration)
    jacobians, noises = np.zeros((count, size, size)), np.zeros((count, size, size))
    for row in range(count):
        interval = intervals[row]
        exposure = _exposure(interval, step)
        for i in range(size):
            jacobians[row, i, i] = 1.0
        for i in range(axes):
            jacobians[row, i, i + axes] = interval
            for j in range(axes):
                spread = exposure * covariance[i, j]
                noises[row, i, j] = spread * interval * interval / 4
                noises[row, i, j + axes] = noises[row, i + axes, j] = spread * interval / 2
                noises[row, i + axes, j + axes] = spread
    return Linear(_carry_straight(states, intervals, acceleration), jacobians, noises)


@subkernel
def _arc(angle: float) -> tuple[float, float, float, float]:
    """sin(a)/a and (1 - cos a)/a, then their derivatives. Near 0 they cancel, so use series."""
    if abs(angle) < 1e-3:
        square = angle * angle
        return 1 - square / 6, angle * (0.5 - square / 24), -angle / 3, 0.5 - square / 8
    ahead, aside = math.sin(angle) / angle, 2 * math.sin(angle / 2) ** 2 / angle
    return ahead, aside, (math.cos(angle) - ahead) / angle, ahead - aside / angle


@kernel
def _bend_values(values: Floats, states: Floats, intervals: Floats) -> None:
    """Turn straight moves into arcs, in place."""
    for row in range(len(states)):
        interval, east, north = intervals[row], states[row, 2], states[row, 3]
        angle = states[row, 4] * interval
        ahead, aside, _, _ = _arc(angle)
        values[row, 0] += interval * ((ahead - 1) * east - aside * north)
        values[row, 1] += interval * (aside * east + (ahead - 1) * north)
        values[row, 2] -= angle * (aside * east + ahead * north)
        values[row, 3] += angle * (ahead * east - aside * north)


@kernel
def _bend(moved: Linear, states: Floats, intervals: Floats, step: float, variance: float) -> None:
    """`_bend_values`, and the same for the slopes and the noise."""
    values, jacobians, noises = moved
    _bend_values(values, states, intervals)
    for row in range(len(states)):
        interval, east, north = intervals[row], states[row, 2], states[row, 3]
        angle = states[row, 4] * interval
        ahead, aside, ahead_slope, aside_slope = _arc(angle)
        sine, cosine = angle * ahead, 1 - angle * aside
        jacobians[row, 0, 2] = jacobians[row, 1, 3] = interval * ahead
        jacobians[row, 0, 3], jacobians[row, 1, 2] = -interval * aside, interval * aside
        jacobians[row, 2, 2] = jacobians[row, 3, 3] = cosine
        jacobians[row, 2, 3], jacobians[row, 3, 2] = -sine, sine
        jacobians[row, 0, 4] = interval * interval * (ahead_slope * east - aside_slope * north)
        jacobians[row, 1, 4] = interval * interval * (aside_slope * east + ahead_slope * north)
        jacobians[row, 2, 4] = -interval * (sine * east + cosine * north)
        jacobians[row, 3, 4] = interval * (cosine * east - sine * north)
        noises[row, 4, 4] = variance * _exposure(interval, step)
