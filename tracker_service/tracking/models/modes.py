"""Targets that jump between modes of motion.

Pasha, Vo, Tuan and Ma, "A Gaussian Mixture PHD Filter for Jump Markov System Models" (2009). As
there, the mode is a part of the state, the last, so a filter needs to know no more of it.
"""

import math

import numpy as np

from tracker_service.config import targets
from tracker_service.tracking.arrays import Floats, Ints, Mixture
from tracker_service.tracking.belief import Proposal
from tracker_service.tracking.compiled import kernel
from tracker_service.tracking.models.motion import MODE_VARIANCE, NO_MODE, SHARPEST_TURN

# The standard deviation of a new turn's rate, as a share of its mode's.
TURN_SPREAD = 0.3


class Modes:
    """For a motion without modes there is one, and the methods change nothing."""

    def __init__(self, config: targets.Motion, axes: int) -> None:
        self._axes = axes
        listed = config.modes if isinstance(config, targets.MultipleModel) else []
        self._durations = np.array([mode.duration for mode in listed])
        self._pulls = np.array([mode.turn * (config.acceleration_std or 0) for mode in listed])
        self.count = max(len(listed), 1)

    def branched(self, mixture: Mixture, interval: float) -> Mixture:
        """Each component as `count` in a row: one for each mode that it may be in next."""
        if self.count == 1:
            return mixture
        modes = np.rint(mixture.means[:, -1]).astype(np.int64)
        modes[(modes < 0) | (modes > self.count)] = NO_MODE
        weights = mixture.weights[:, np.newaxis] * self._transitions(interval)[modes]
        means, covariances = (each.repeat(self.count, axis=0) for each in mixture[1:])
        means[:, -1] = np.tile(np.arange(1, self.count + 1), len(modes))
        pulls = np.tile(self._pulls, len(modes))
        beginning = ((pulls != 0) & (means[:, -1] != modes.repeat(self.count))).nonzero()[0]
        _begin_turns(means, covariances, beginning, pulls, self._axes)
        return Mixture(weights.ravel(), means, covariances)

    def repeated(self, values: Ints) -> Ints:
        """What each component had, for each of those that `branched` makes of it."""
        return values if self.count == 1 else values.repeat(self.count)

    def unmarked(self, proposal: Proposal) -> Proposal:
        """With no word of the modes, for whatever follows the filter."""
        if self.count == 1:
            return proposal
        estimates = proposal.estimates
        means, covariances = estimates.means.copy(), estimates.covariances.copy()
        means[:, -1] = NO_MODE
        covariances[:, -1] = covariances[:, :, -1] = 0.0
        covariances[:, -1, -1] = MODE_VARIANCE
        return proposal._replace(estimates=estimates._replace(means=means, covariances=covariances))

    def _transitions(self, interval: float) -> Floats:
        """From no mode and from each, to each. A mode that ends gives way to any, even itself."""
        ending = -np.expm1(-interval / self._durations * self.count / (self.count - 1))
        listed = ending[:, np.newaxis] / self.count + np.diag(1 - ending)
        return np.vstack((self._durations / self._durations.sum(), listed))


@kernel
def _begin_turns(means: Floats, covariances: Floats, rows: Ints, pulls: Floats, axes: int) -> None:
    """Give those rows the turn rates that their `pulls`, accelerations to the right, imply."""
    vx, vy, turn = axes, axes + 1, 2 * axes
    for row in rows:
        # With some of its spread, since a new target's velocity is 0 only for want of knowing it.
        spread = (covariances[row, vx, vx] + covariances[row, vy, vy]) / 4
        speed = math.sqrt(means[row, vx] ** 2 + means[row, vy] ** 2 + spread)
        rate = min(abs(pulls[row]) / speed, SHARPEST_TURN)
        for i in range(means.shape[1]):
            covariances[row, turn, i] = covariances[row, i, turn] = 0.0
        means[row, turn] = -math.copysign(rate, pulls[row])
        covariances[row, turn, turn] = (TURN_SPREAD * rate) ** 2
