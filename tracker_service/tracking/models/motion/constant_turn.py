"""The nearly constant turn model: Vo, Vo and Cantoni (2006), equations (30) and (31).

The state ends with a turn rate ω, in radians a second and positive to the left. Over an interval Δ,

    x' = x + vx sin(ωΔ)/ω - vy (1 - cos ωΔ)/ω          vx' = vx cos ωΔ - vy sin ωΔ
    y' = y + vx (1 - cos ωΔ)/ω + vy sin(ωΔ)/ω          vy' = vx sin ωΔ + vy cos ωΔ
"""

import math

from tracker_service.config import targets
from tracker_service.tracking.jit.decorators import kernel, subkernel
from tracker_service.tracking.models.motion.constant_velocity import (
    ConstantVelocityModel,
    velocity_variance_factor,
)
from tracker_service.tracking.models.noise import GaussianNoise
from tracker_service.tracking.numerics.arrays import Floats
from tracker_service.tracking.numerics.mixture import Linearisation

# Below this angle, in radians, the closed forms lose their precision and Taylor series are used.
SMALL_ANGLE = 1e-3


class ConstantTurnModel(ConstantVelocityModel):
    """Motion along a circular arc, whose turn rate is estimated with the rest of the state."""

    def __init__(self, config: targets.ConstantTurn, acceleration: GaussianNoise) -> None:
        super().__init__(acceleration, config.noise_model)
        self.extra_variances = (math.radians(config.turn_rate_std) ** 2,)
        self._turn_acceleration_variance = math.radians(config.turn_acceleration_std) ** 2

    def linearise(self, states: Floats, intervals: Floats, scan_interval: float) -> Linearisation:
        moved = super().linearise(states, intervals, scan_interval)
        variance = self._turn_acceleration_variance
        add_turn(moved, states, intervals, self._hold_time(scan_interval), variance, self.axes)
        return moved

    def propagate(self, states: Floats, intervals: Floats) -> Floats:
        moved = super().propagate(states, intervals)
        _add_turn_to_states(moved, states, intervals, self.axes)
        return moved


@kernel
def add_turn(
    moved: Linearisation,
    states: Floats,
    intervals: Floats,
    hold_time: float,
    turn_acceleration_variance: float,
    axes: int,
) -> None:
    """Change the linearisation of a straight move into that of a turn, in place."""
    values, jacobians, noises = moved
    vx, vy, turn = axes, axes + 1, 2 * axes
    _add_turn_to_states(values, states, intervals, axes)
    for row in range(len(states)):
        interval, east, north = intervals[row], states[row, vx], states[row, vy]
        angle = states[row, turn] * interval
        ahead, aside, d_ahead, d_aside = _arc_factors(angle)
        sine, cosine = angle * ahead, 1 - angle * aside
        jacobians[row, 0, vx] = jacobians[row, 1, vy] = interval * ahead
        jacobians[row, 0, vy], jacobians[row, 1, vx] = -interval * aside, interval * aside
        jacobians[row, vx, vx] = jacobians[row, vy, vy] = cosine
        jacobians[row, vx, vy], jacobians[row, vy, vx] = -sine, sine
        jacobians[row, 0, turn] = interval * interval * (d_ahead * east - d_aside * north)
        jacobians[row, 1, turn] = interval * interval * (d_aside * east + d_ahead * north)
        jacobians[row, vx, turn] = -interval * (sine * east + cosine * north)
        jacobians[row, vy, turn] = interval * (cosine * east - sine * north)
        factor = velocity_variance_factor(interval, hold_time)
        noises[row, turn, turn] = turn_acceleration_variance * factor


@kernel
def _add_turn_to_states(moved: Floats, states: Floats, intervals: Floats, axes: int) -> None:
    """Change the results of straight moves into those of turns, in place."""
    vx, vy, turn = axes, axes + 1, 2 * axes
    for row in range(len(states)):
        interval, east, north = intervals[row], states[row, vx], states[row, vy]
        angle = states[row, turn] * interval
        ahead, aside, _, _ = _arc_factors(angle)
        moved[row, 0] += interval * ((ahead - 1) * east - aside * north)
        moved[row, 1] += interval * (aside * east + (ahead - 1) * north)
        moved[row, vx] -= angle * (aside * east + ahead * north)
        moved[row, vy] += angle * (ahead * east - aside * north)


@subkernel
def _arc_factors(angle: float) -> tuple[float, float, float, float]:
    """Return how far an arc of length 1 leads ahead and aside, and then the derivatives of those.

    For an arc that turns by the angle a, the two are sin(a)/a and (1 - cos a)/a.
    """
    if abs(angle) < SMALL_ANGLE:
        square = angle * angle
        return 1 - square / 6, angle * (0.5 - square / 24), -angle / 3, 0.5 - square / 8
    ahead, aside = math.sin(angle) / angle, 2 * math.sin(angle / 2) ** 2 / angle
    return ahead, aside, (math.cos(angle) - ahead) / angle, ahead - aside / angle
