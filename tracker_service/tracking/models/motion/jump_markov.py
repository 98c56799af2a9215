"""Multiple-model motion: targets that jump between modes, such as going straight and turning.

This follows Pasha, Vo, Tuan and Ma, "A Gaussian Mixture PHD Filter for Jump Markov System Models"
(2009). It serves the purpose of an IMM, but keeps a Gaussian for each mode and does not mix them.
The mode is the last element of the state, so a filter needs to know no more about it:

    [position, velocity, turn rate, mode]
"""

import math

import numpy as np

from tracker_service.config import targets
from tracker_service.tracking.jit.decorators import kernel
from tracker_service.tracking.models.motion.constant_turn import add_turn
from tracker_service.tracking.models.motion.constant_velocity import (
    ConstantVelocityModel,
    scale_noise,
)
from tracker_service.tracking.models.noise import GaussianNoise
from tracker_service.tracking.numerics.arrays import Flags, Floats, Ints
from tracker_service.tracking.numerics.mixture import Estimates, Linearisation, Mixture

# The configured modes count from 1. A Gaussian that is in none of them, such as a new target or an
# estimate whose modes have been merged, has this number. It goes straight, with `acceleration_std`
# as its noise.
NO_MODE = 0
# The mode's variance is so small that Gaussians in different modes never merge.
MODE_VARIANCE = 1e-4

# The next three are heuristic. The radar presets' accuracy gates check them.
# A mode turns with a fixed lateral acceleration, which would spin a target at rest infinitely
# fast. So its turn rate is limited to this, in radians a second.
MAX_TURN_RATE = 0.2
# A new turn's rate has this standard deviation, as a fraction of the rate that its mode implies.
NEW_TURN_RELATIVE_STD = 0.3
# During a turn the rate is a random walk, which drifts by a typical turn rate in this many seconds.
TURN_DRIFT_SECONDS = 100.0


class JumpMarkovModel(ConstantVelocityModel):
    """Motion within a mode: each state goes straight or turns, with its own mode's noise.

    The inherited `propagate` ignores the modes, so the particle filters cannot use this model.
    """

    extra_variances: tuple[float, ...] = (MAX_TURN_RATE**2, MODE_VARIANCE)

    def __init__(self, config: targets.MultipleModel, acceleration: GaussianNoise) -> None:
        super().__init__(acceleration)
        self._acceleration_std = config.acceleration_std
        self._noise_scales = np.array([1.0, *(mode.noise for mode in config.modes)])
        self._is_turning = np.array([False, *(mode.turn != 0 for mode in config.modes)])

    def linearise(self, states: Floats, intervals: Floats, scan_interval: float) -> Linearisation:
        moved = super().linearise(states, intervals, scan_interval)
        _apply_modes(
            moved,
            states,
            intervals,
            scan_interval,
            self._acceleration_std,
            self._noise_scales,
            self._is_turning,
            self.axes,
        )
        return moved


class ModeSwitching:
    """The Markov chain by which a target changes its mode between scans.

    Any other motion has a `count` of one mode, and the methods then change nothing.
    """

    def __init__(self, config: targets.Motion, axes: int) -> None:
        self._axes = axes
        modes = config.modes if isinstance(config, targets.MultipleModel) else []
        self._durations = np.array([mode.duration for mode in modes])
        self._lateral_accelerations = np.array(
            [mode.turn * (config.acceleration_std or 0) for mode in modes]
        )
        self.count = max(len(modes), 1)

    def branch(self, mixture: Mixture, interval: float) -> Mixture:
        """Replace each component by `count` in a row, one for each mode that it may be in next."""
        if self.count == 1:
            return mixture
        modes = np.rint(mixture.means[:, -1]).astype(np.int64)
        modes[(modes < 0) | (modes > self.count)] = NO_MODE
        weights = mixture.weights[:, np.newaxis] * self._transition_matrix(interval)[modes]
        means = mixture.means.repeat(self.count, axis=0)
        covariances = mixture.covariances.repeat(self.count, axis=0)
        means[:, -1] = np.tile(np.arange(1, self.count + 1), len(modes))
        accelerations = np.tile(self._lateral_accelerations, len(modes))
        begins_turn = (accelerations != 0) & (means[:, -1] != modes.repeat(self.count))
        _begin_turns(means, covariances, begins_turn.nonzero()[0], accelerations, self._axes)
        return Mixture(weights.ravel(), means, covariances)

    def repeat(self, values: Ints) -> Ints:
        """Repeat each component's value for each of those that `branch` makes of it."""
        return values if self.count == 1 else values.repeat(self.count)

    def marginalise(self, estimates: Estimates) -> Estimates:
        """Set each estimate's mode to NO_MODE, so that one target's can be merged or matched."""
        if self.count == 1:
            return estimates
        means, covariances = estimates.means.copy(), estimates.covariances.copy()
        means[:, -1] = NO_MODE
        covariances[:, -1] = covariances[:, :, -1] = 0.0
        covariances[:, -1, -1] = MODE_VARIANCE
        return estimates._replace(means=means, covariances=covariances)

    def _transition_matrix(self, interval: float) -> Floats:
        """Return the probabilities of going from NO_MODE and from each mode (rows) to each mode.

        A mode that ends gives way to any with equal probability, itself included. Its rate of
        ending allows for that, so that it lasts for its configured duration on average. From
        NO_MODE, each mode's probability is in proportion to its duration.
        """
        ending = -np.expm1(-interval / self._durations * self.count / (self.count - 1))
        between_modes = ending[:, np.newaxis] / self.count + np.diag(1 - ending)
        return np.vstack((self._durations / self._durations.sum(), between_modes))


@kernel
def _begin_turns(
    means: Floats, covariances: Floats, rows: Ints, accelerations: Floats, axes: int
) -> None:
    """Give those rows the turn rates that their accelerations to the right imply: ω = a / speed."""
    vx, vy, turn = axes, axes + 1, 2 * axes
    for row in rows:
        # The speed includes some of the velocity's variance, because a new target's mean velocity
        # is zero only for want of knowing it.
        variance = (covariances[row, vx, vx] + covariances[row, vy, vy]) / 4
        speed = math.sqrt(means[row, vx] ** 2 + means[row, vy] ** 2 + variance)
        rate = min(abs(accelerations[row]) / speed, MAX_TURN_RATE)
        for i in range(means.shape[1]):
            covariances[row, turn, i] = covariances[row, i, turn] = 0.0
        means[row, turn] = -math.copysign(rate, accelerations[row])
        covariances[row, turn, turn] = (NEW_TURN_RELATIVE_STD * rate) ** 2


@kernel
def _apply_modes(
    moved: Linearisation,
    states: Floats,
    intervals: Floats,
    scan_interval: float,
    acceleration_std: float,
    noise_scales: Floats,
    is_turning: Flags,
    axes: int,
) -> None:
    """Change the linearisation of a straight move into that of each state's mode, in place."""
    values, jacobians, noises = moved
    vx, vy, turn, mode = axes, axes + 1, 2 * axes, 2 * axes + 1
    # In this copy of the states, those in a straight mode have a turn rate of zero.
    effective, modes = states.copy(), np.empty(len(states), np.int64)
    for row in range(len(states)):
        number = states[row, mode] + 0.5
        modes[row] = int(number) if 0 < number < len(noise_scales) else NO_MODE
        effective[row, turn] *= is_turning[modes[row]]
    add_turn(moved, effective, intervals, scan_interval, 0.0, axes)
    for row in range(len(states)):
        scale_noise(noises, row, noise_scales[modes[row]] ** 2)
        speed = math.hypot(states[row, vx], states[row, vy])
        typical_rate = min(acceleration_std / speed, MAX_TURN_RATE) if speed else MAX_TURN_RATE
        if is_turning[modes[row]]:
            noises[row, turn, turn] = typical_rate**2 * abs(intervals[row]) / TURN_DRIFT_SECONDS
        else:
            # The turn rate has no effect in this mode, and is set afresh when a turn begins.
            values[row, turn], noises[row, turn, turn] = 0.0, typical_rate**2
            for i in range(mode):
                jacobians[row, i, turn] = 0.0
        values[row, mode] = modes[row]
        jacobians[row, mode, mode] = 0.0
        noises[row, mode, mode] = MODE_VARIANCE
