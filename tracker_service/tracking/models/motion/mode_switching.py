"""The jumps between the modes of `multiple-model` motion, and the mixing of an IMM.

Between two scans, a Gaussian in mode i may stay there or jump to another mode j, with a probability
π_ij. As in an interacting multiple model (IMM) filter, all of a target's Gaussians that jump to j
are mixed into one:

    w_j = Σ_i π_ij w_i          m_j = Σ_i π_ij w_i m_i / w_j
    P_j = Σ_i π_ij w_i (P_i + (m_i - m_j)(m_i - m_j)ᵀ) / w_j

Unlike in an IMM, those that stay are not mixed with them. So a manoeuvre that has just begun is
kept apart from one that has been going on, and so are the hypotheses about different detections.
"""

import math

import numpy as np

from tracker_service.config import targets
from tracker_service.tracking.jit.decorators import inlined, kernel, subkernel
from tracker_service.tracking.models.motion.jump_markov import (
    MAX_TURN_RATE,
    MODE_VARIANCE,
    NO_MODE,
    mode_of,
)
from tracker_service.tracking.numerics.arrays import Floats, Ints, group_rows
from tracker_service.tracking.numerics.mixture import (
    Estimates,
    Mixture,
    allocate_mixture,
    copy_gaussian,
)

# A new turn's rate has this standard deviation, as a fraction of the rate that its mode implies.
# It is heuristic, and the presets' accuracy gates check it.
NEW_TURN_RELATIVE_STD = 0.3
# A mode with a `turn_rate` keeps to it. This only keeps the covariance positive definite.
FIXED_TURN_RELATIVE_STD = 0.01


class ModeSwitching:
    """The Markov chain by which a target changes its mode between scans.

    Any other motion has a `count` of one mode, and the methods then change nothing.
    """

    def __init__(self, config: targets.Motion, axes: int) -> None:
        self._axes = axes
        modes = config.modes if isinstance(config, targets.MultipleModel) else []
        self._durations = np.array([mode.duration for mode in modes])
        self._turns = np.array(
            [
                (math.radians(each.turn_rate), each.turn * (config.acceleration_std or 0))
                for each in modes
            ]
        )
        self.count = max(len(modes), 1)

    def branch(self, mixture: Mixture, owners: Ints, interval: float) -> tuple[Mixture, Ints]:
        """Return the components in the modes that they may be in next, and their new `owners`.

        `owners` has the target of each of the first components, and only one target's are mixed.
        Any further components stand for a target each, and their branches come last.
        """
        if self.count == 1:
            return mixture, owners
        owner_count = owners.max(initial=-1) + 1
        groups = np.append(owners, owner_count + np.arange(len(mixture.weights) - len(owners)))
        transitions = self._transition_matrix(interval)
        branches, groups = _switch(mixture, groups, transitions, self._turns, self._axes)
        return branches, groups[: groups.searchsorted(owner_count)]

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
def _switch(
    mixture: Mixture, groups: Ints, transitions: Floats, turns: Floats, axes: int
) -> tuple[Mixture, Ints]:
    """Return the Gaussians that stay and the mixed ones that jump, with the group of each.

    They are in order of group. `turns` has a row for each mode, as `_begin_turn` takes it.
    """
    (weights, means, covariances), mode_count, group_count = mixture, len(turns), 0
    for group in groups:
        group_count = max(group_count, group + 1)
    starts, rows = group_rows(groups, group_count)
    branches = allocate_mixture(len(rows) + group_count * mode_count, means.shape[1])
    new_groups, count = np.empty(len(branches.weights), np.int64), 0
    jump_weights = np.empty(len(weights))
    for group in range(group_count):
        members = rows[starts[group] : starts[group + 1]]
        for mode in range(1, mode_count + 1):
            total = 0.0
            for row in members:
                old_mode = mode_of(means, row, mode_count)
                weight = weights[row] * transitions[old_mode, mode - 1]
                jump_weights[row] = 0.0 if old_mode == mode else weight
                total += jump_weights[row]
                if old_mode == mode:
                    copy_gaussian(means, covariances, row, branches, count)
                    branches.weights[count], new_groups[count] = weight, group
                    count += 1
            if total > 0:
                branches.weights[count], new_groups[count] = total, group
                _mix(mixture, members, jump_weights, branches, count)
                branches.means[count, means.shape[1] - 1] = mode
                _begin_turn(branches, count, turns[mode - 1, 0], turns[mode - 1, 1], axes)
                count += 1
    kept = Mixture(branches.weights[:count], branches.means[:count], branches.covariances[:count])
    return kept, new_groups[:count]


@subkernel
def _mix(mixture: Mixture, rows: Ints, weights: Floats, into: Mixture, slot: int) -> None:
    """Moment-match those rows, apart from their modes. `into` has the sum of their `weights`."""
    size = mixture.means.shape[1]
    for i in range(size):
        into.means[slot, i] = 0.0
        for j in range(size):
            into.covariances[slot, i, j] = 0.0
    into.covariances[slot, size - 1, size - 1] = MODE_VARIANCE
    for row in rows:
        for i in range(size - 1):
            into.means[slot, i] += weights[row] / into.weights[slot] * mixture.means[row, i]
    for row in rows:
        fraction = weights[row] / into.weights[slot]
        for i in range(size - 1):
            offset = mixture.means[row, i] - into.means[slot, i]
            for j in range(size - 1):
                spread = offset * (mixture.means[row, j] - into.means[slot, j])
                into.covariances[slot, i, j] += fraction * (mixture.covariances[row, i, j] + spread)


@inlined
def _begin_turn(mixture: Mixture, row: int, rate: float, acceleration: float, axes: int) -> None:
    """Give a Gaussian that enters a turning mode that mode's rate, or else ω = a / speed.

    Both are positive to the right, and are 0 for a mode that goes straight.
    """
    (_, means, covariances), vx, vy, turn = mixture, axes, axes + 1, 2 * axes
    if acceleration:
        # The speed includes some of the velocity's variance, because a new target's mean velocity
        # is zero only for want of knowing it.
        variance = (covariances[row, vx, vx] + covariances[row, vy, vy]) / 4
        speed = math.sqrt(means[row, vx] ** 2 + means[row, vy] ** 2 + variance)
        rate = math.copysign(min(abs(acceleration) / speed, MAX_TURN_RATE), acceleration)
    if rate:
        relative_std = NEW_TURN_RELATIVE_STD if acceleration else FIXED_TURN_RELATIVE_STD
        for i in range(means.shape[1]):
            covariances[row, turn, i] = covariances[row, i, turn] = 0.0
        means[row, turn] = -rate
        covariances[row, turn, turn] = (relative_std * rate) ** 2
