"""Motion models. The state is position, velocity and whatever the model adds. Turns are level."""

import math
from typing import Protocol

import numpy as np

from tracker_service.config import targets
from tracker_service.tracking.arrays import Flags, Floats, Linear, Mixture
from tracker_service.tracking.compiled import kernel, leaf, subkernel, unrolled
from tracker_service.tracking.noise import Noise

# A target in mode 0 is in none of the listed ones, and goes straight with the usual acceleration.
# The mode's variance is so small that Gaussians in different modes never merge.
NO_MODE, MODE_VARIANCE = 0, 1e-4
# In radians a second. A usual acceleration would spin a target at rest infinitely fast.
SHARPEST_TURN = 0.2
# The seconds in which a turn's rate drifts by as much as a usual turn has.
TURN_DRIFT = 100.0
# A target that holds its course has a bearing acceleration of 2 cot(aspect) times the square of
# its bearing rate, in radians. This is the factor's standard deviation.
PASSING = 4.0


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
    extra_variances: tuple[float, ...] = ()

    def __init__(self, acceleration: Noise) -> None:
        _, self._mean, self._covariance = acceleration
        self.axes = len(self._mean)

    def move(self, states: Floats, intervals: Floats, step: float) -> Linear:
        return _go_straight(states, intervals, step, self._mean, self._covariance)

    def carry(self, states: Floats, intervals: Floats) -> Floats:
        return _carry_straight(states, intervals, self._mean)

    def predict_straight(self, mixture: Mixture, intervals: Floats, step: float) -> Mixture:
        """What any transform makes of this class's own `move`, in a tenth of the time."""
        weights, means, covariances = mixture
        moved = _predict_straight(means, covariances, intervals, step, self._mean, self._covariance)
        return Mixture(weights, *moved)


class ConstantTurn(ConstantVelocity):
    """Vo, Vo and Cantoni (2006), (30) and (31). The turn rate is in radians a second, leftward."""

    def __init__(self, config: targets.ConstantTurn, acceleration: Noise) -> None:
        super().__init__(acceleration)
        self.extra_variances = (math.radians(config.turn_rate_std) ** 2,)
        self._turn_variance = math.radians(config.turn_acceleration_std) ** 2

    def move(self, states: Floats, intervals: Floats, step: float) -> Linear:
        moved = super().move(states, intervals, step)
        _bend(moved, states, intervals, step, self._turn_variance, self.axes)
        return moved

    def carry(self, states: Floats, intervals: Floats) -> Floats:
        carried = super().carry(states, intervals)
        _bend_values(carried, states, intervals, self.axes)
        return carried


class ConstantBearingRate(ConstantVelocity):
    """The state is [bearing, rate], in degrees. The bearing runs on past north, unwrapped."""

    def move(self, states: Floats, intervals: Floats, step: float) -> Linear:
        return _swing(states, intervals, step, self._covariance[0, 0])


class MultipleModel(ConstantVelocity):
    """After the velocity come a turn rate, as in `ConstantTurn`, and the number of a mode."""

    extra_variances: tuple[float, ...] = (SHARPEST_TURN**2, MODE_VARIANCE)

    def __init__(self, config: targets.MultipleModel, acceleration: Noise) -> None:
        super().__init__(acceleration)
        self._usual = config.acceleration_std
        self._scales = np.array([1.0, *(mode.noise for mode in config.modes)])
        self._turns = np.array([False, *(mode.turn != 0 for mode in config.modes)])

    def move(self, states: Floats, intervals: Floats, step: float) -> Linear:
        moved = super().move(states, intervals, step)
        _switch(moved, states, intervals, step, self._usual, self._scales, self._turns, self.axes)
        return moved


def build_motion(config: targets.Motion, acceleration: Noise) -> Motion:
    match config:
        case targets.ConstantVelocity():
            return ConstantVelocity(acceleration)
        case targets.ConstantTurn():
            return ConstantTurn(config, acceleration)
        case targets.MultipleModel():
            return MultipleModel(config, acceleration)
        case targets.ConstantBearingRate():
            return ConstantBearingRate(acceleration)


@leaf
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
        for i in range(size):
            jacobians[row, i, i] = 1.0
        for i in range(axes):
            jacobians[row, i, i + axes] = intervals[row]
        _add_pushes(axes, noises, row, intervals[row], step, covariance)
    return Linear(_carry_straight(states, intervals, acceleration), jacobians, noises)


@leaf
def _add_pushes(
    axes: int, total: Floats, row: int, interval: float, step: float, covariance: Floats
) -> None:
    """Add the spread of position and velocity that an acceleration of that covariance gives."""
    exposure = _exposure(interval, step)
    for i in range(axes):
        for j in range(axes):
            spread = exposure * covariance[i, j]
            total[row, i, j] += spread * interval * interval / 4
            total[row, i, j + axes] += spread * interval / 2
            total[row, i + axes, j] += spread * interval / 2
            total[row, i + axes, j + axes] += spread


@kernel
def _predict_straight(
    means: Floats,
    covariances: Floats,
    intervals: Floats,
    step: float,
    acceleration: Floats,
    covariance: Floats,
) -> tuple[Floats, Floats]:
    spread = np.empty(covariances.shape)
    _shear((len(acceleration),), covariances, spread, intervals, step, covariance)
    return _carry_straight(means, intervals, acceleration), spread


@unrolled(2)
def _shear(
    sizes: tuple[int],
    before: Floats,
    after: Floats,
    intervals: Floats,
    step: float,
    covariance: Floats,
) -> None:
    """F P Fᵀ + Q, block by block."""
    (axes,) = sizes
    for row in range(len(before)):
        interval = intervals[row]
        for i in range(axes):
            for j in range(axes):
                speeds = before[row, i + axes, j + axes]
                across, down = before[row, i, j + axes], before[row, i + axes, j]
                after[row, i, j] = before[row, i, j] + interval * (
                    across + down + interval * speeds
                )
                after[row, i, j + axes] = across + interval * speeds
                after[row, i + axes, j] = down + interval * speeds
                after[row, i + axes, j + axes] = speeds
        _add_pushes(axes, after, row, interval, step, covariance)


@subkernel
def _arc(angle: float) -> tuple[float, float, float, float]:
    """sin(a)/a and (1 - cos a)/a, then their derivatives. Near 0 they cancel, so use series."""
    if abs(angle) < 1e-3:
        square = angle * angle
        return 1 - square / 6, angle * (0.5 - square / 24), -angle / 3, 0.5 - square / 8
    ahead, aside = math.sin(angle) / angle, 2 * math.sin(angle / 2) ** 2 / angle
    return ahead, aside, (math.cos(angle) - ahead) / angle, ahead - aside / angle


@kernel
def _bend_values(values: Floats, states: Floats, intervals: Floats, axes: int) -> None:
    """Turn straight moves into arcs, in place."""
    vx, vy, turn = axes, axes + 1, 2 * axes
    for row in range(len(states)):
        interval, east, north = intervals[row], states[row, vx], states[row, vy]
        angle = states[row, turn] * interval
        ahead, aside, _, _ = _arc(angle)
        values[row, 0] += interval * ((ahead - 1) * east - aside * north)
        values[row, 1] += interval * (aside * east + (ahead - 1) * north)
        values[row, vx] -= angle * (aside * east + ahead * north)
        values[row, vy] += angle * (ahead * east - aside * north)


@kernel
def _bend(
    moved: Linear, states: Floats, intervals: Floats, step: float, variance: float, axes: int
) -> None:
    """`_bend_values`, and the same for the slopes and the noise."""
    values, jacobians, noises = moved
    vx, vy, turn = axes, axes + 1, 2 * axes
    _bend_values(values, states, intervals, axes)
    for row in range(len(states)):
        interval, east, north = intervals[row], states[row, vx], states[row, vy]
        angle = states[row, turn] * interval
        ahead, aside, ahead_slope, aside_slope = _arc(angle)
        sine, cosine = angle * ahead, 1 - angle * aside
        jacobians[row, 0, vx] = jacobians[row, 1, vy] = interval * ahead
        jacobians[row, 0, vy], jacobians[row, 1, vx] = -interval * aside, interval * aside
        jacobians[row, vx, vx] = jacobians[row, vy, vy] = cosine
        jacobians[row, vx, vy], jacobians[row, vy, vx] = -sine, sine
        jacobians[row, 0, turn] = interval * interval * (ahead_slope * east - aside_slope * north)
        jacobians[row, 1, turn] = interval * interval * (aside_slope * east + ahead_slope * north)
        jacobians[row, vx, turn] = -interval * (sine * east + cosine * north)
        jacobians[row, vy, turn] = interval * (cosine * east - sine * north)
        noises[row, turn, turn] = variance * _exposure(interval, step)


@kernel
def _swing(states: Floats, intervals: Floats, step: float, variance: float) -> Linear:
    moved = _go_straight(states, intervals, step, np.zeros(1), np.ones((1, 1)))
    for row in range(len(states)):
        passing = PASSING * math.radians(states[row, 1]) * states[row, 1]
        _scale_noise(moved.noises, row, variance + passing * passing)
    return moved


@leaf
def _scale_noise(noises: Floats, row: int, factor: float) -> None:
    for i in range(noises.shape[1]):
        for j in range(noises.shape[1]):
            noises[row, i, j] *= factor


@kernel
def _switch(
    moved: Linear,
    states: Floats,
    intervals: Floats,
    step: float,
    usual: float,
    scales: Floats,
    turns: Flags,
    axes: int,
) -> None:
    """Make straight moves with the `usual` acceleration into those of each state's mode."""
    values, jacobians, noises = moved
    vx, vy, turn, mode = axes, axes + 1, 2 * axes, 2 * axes + 1
    steered, modes = states.copy(), np.empty(len(states), np.int64)
    for row in range(len(states)):
        number = states[row, mode] + 0.5
        modes[row] = int(number) if 0 < number < len(scales) else NO_MODE
        steered[row, turn] *= turns[modes[row]]
    _bend(moved, steered, intervals, step, 0.0, axes)
    for row in range(len(states)):
        _scale_noise(noises, row, scales[modes[row]] ** 2)
        usual_turn = min(usual / math.hypot(states[row, vx], states[row, vy]), SHARPEST_TURN)
        if turns[modes[row]]:
            noises[row, turn, turn] = usual_turn**2 * abs(intervals[row]) / TURN_DRIFT
        else:
            # The rate has no effect here, and is set afresh when a turn begins.
            values[row, turn], noises[row, turn, turn] = 0.0, usual_turn**2
            for i in range(mode):
                jacobians[row, i, turn] = 0.0
        values[row, mode], jacobians[row, mode, mode], noises[row, mode, mode] = (
            modes[row],
            0.0,
            MODE_VARIANCE,
        )
