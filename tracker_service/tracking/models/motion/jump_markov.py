"""Multiple-model motion: targets that jump between modes, such as going straight and turning.

This follows Pasha, Vo, Tuan and Ma, "A Gaussian Mixture PHD Filter for Jump Markov System Models"
(2009). Here is the motion within a mode, and `mode_switching.py` has the jumps between modes.
The mode is the last element of the state, so a filter needs to know no more about it:

    [position, velocity, turn rate, mode]
"""

import math
from typing import NamedTuple

import numpy as np

from tracker_service.config import targets
from tracker_service.tracking.jit.decorators import inlined, kernel
from tracker_service.tracking.models.motion.constant_turn import add_turn
from tracker_service.tracking.models.motion.constant_velocity import (
    ConstantVelocityModel,
    scale_noise,
)
from tracker_service.tracking.models.noise import GaussianNoise
from tracker_service.tracking.numerics.arrays import Flags, Floats
from tracker_service.tracking.numerics.mixture import Linearisation

# The configured modes count from 1. A Gaussian that is in none of them, such as a new target or an
# estimate whose modes have been merged, has this number. It goes straight, with `acceleration_std`
# as its noise.
NO_MODE = 0
# The mode's variance is so small that Gaussians in different modes never merge.
MODE_VARIANCE = 1e-4

# The next three are heuristic. The radar presets' accuracy gates check them.
# A mode that turns with a fixed lateral acceleration would spin a target at rest infinitely
# fast. So its turn rate is limited to this, in radians a second.
MAX_TURN_RATE = 0.2
# During a turn the rate is a random walk, which drifts by a typical turn rate in this many seconds.
TURN_DRIFT_SECONDS = 400.0
# A target has no definite course below the speed that it could gain in this many seconds.
RESTING_SECONDS = 1.0


class ModeTable(NamedTuple):
    """The modes' settings as kernels take them, with a row for NO_MODE and then one for each."""

    noise: Floats
    cross_noise: Floats
    is_turning: Flags
    has_fixed_rate: Flags  # whether it turns at its `turn_rate`


class JumpMarkovModel(ConstantVelocityModel):
    """Motion within a mode: each state goes straight or turns, with its own mode's noise.

    The inherited `propagate` ignores the modes, so the particle filters cannot use this model.
    """

    extra_variances: tuple[float, ...] = (MAX_TURN_RATE**2, MODE_VARIANCE)

    def __init__(self, config: targets.MultipleModel, acceleration: GaussianNoise) -> None:
        super().__init__(acceleration, config.noise_model)
        self._acceleration_std = config.acceleration_std
        rows = [(1.0, 1.0, False, False)] + [
            (
                mode.noise,
                mode.noise if mode.cross_noise is None else mode.cross_noise,
                bool(mode.turn or mode.turn_rate),
                bool(mode.turn_rate),
            )
            for mode in config.modes
        ]
        self._modes = ModeTable(*map(np.array, zip(*rows, strict=True)))

    def linearise(self, states: Floats, intervals: Floats, scan_interval: float) -> Linearisation:
        moved = super().linearise(states, intervals, scan_interval)
        _apply_modes(moved, states, intervals, self._acceleration_std, self._modes, self.axes)
        return moved


@inlined
def mode_of(states: Floats, row: int, mode_count: int) -> int:
    """Return the mode of a state, from 1 to `mode_count`, or NO_MODE."""
    number = states[row, states.shape[1] - 1] + 0.5
    return int(number) if 0 < number < mode_count + 1 else NO_MODE


@kernel
def _apply_modes(
    moved: Linearisation,
    states: Floats,
    intervals: Floats,
    acceleration_std: float,
    table: ModeTable,
    axes: int,
) -> None:
    """Change the linearisation of a straight move into that of each state's mode, in place."""
    (values, jacobians, noises), (noise, cross_noise, is_turning, has_fixed_rate) = moved, table
    vx, vy, turn, mode = axes, axes + 1, 2 * axes, 2 * axes + 1
    # In this copy of the states, those in a straight mode have a turn rate of zero.
    effective, modes = states.copy(), np.empty(len(states), np.int64)
    for row in range(len(states)):
        modes[row] = mode_of(states, row, len(noise) - 1)
        effective[row, turn] *= is_turning[modes[row]]
    add_turn(moved, effective, intervals, 0.0, 0.0, axes)
    for row in range(len(states)):
        speed = math.hypot(states[row, vx], states[row, vy])
        # This has a length of 1 across the course. It shrinks to 0 for a target that is at rest,
        # which may move off in any direction.
        length = math.hypot(speed, acceleration_std * RESTING_SECONDS)
        across = states[row, vy] / length, -states[row, vx] / length
        _shape_noise(noises, row, noise[modes[row]], cross_noise[modes[row]], across, axes)
        typical_rate = min(acceleration_std / speed, MAX_TURN_RATE) if speed else MAX_TURN_RATE
        if has_fixed_rate[modes[row]]:
            noises[row, turn, turn] = 0.0
        elif is_turning[modes[row]]:
            noises[row, turn, turn] = typical_rate**2 * abs(intervals[row]) / TURN_DRIFT_SECONDS
        else:
            # The turn rate has no effect in this mode, and is set afresh when a turn begins.
            values[row, turn], noises[row, turn, turn] = 0.0, typical_rate**2
            for i in range(mode):
                jacobians[row, i, turn] = 0.0
        values[row, mode] = modes[row]
        jacobians[row, mode, mode] = 0.0
        noises[row, mode, mode] = MODE_VARIANCE


@inlined
def _shape_noise(
    noises: Floats, row: int, along: float, cross: float, across: tuple[float, float], axes: int
) -> None:
    """Scale a Q that is equal on all axes by `along`², but by `cross`² in that direction."""
    blocks = noises[row, 0, 0], noises[row, 0, axes], noises[row, axes, axes]
    scale_noise(noises, row, along * along)
    for i in range(2):
        for j in range(2):
            change = (cross * cross - along * along) * across[i] * across[j]
            noises[row, i, j] += change * blocks[0]
            noises[row, i, j + axes] += change * blocks[1]
            noises[row, i + axes, j] += change * blocks[1]
            noises[row, i + axes, j + axes] += change * blocks[2]
