"""The interface of a motion model."""

from typing import Protocol

from tracker_service.tracking.numerics.arrays import Floats
from tracker_service.tracking.numerics.mixture import Linearisation


class MotionModel(Protocol):
    """How a target's state changes with time: x' = f(x) + process noise."""

    axes: int  # the length of a position
    extra_variances: tuple[float, ...]  # a new target's, for each element beyond the velocity

    def linearise(self, states: Floats, intervals: Floats, scan_interval: float) -> Linearisation:
        """Return f(x), its Jacobian F and the process noise covariance Q for each state.

        Args:
            states: (n, d) The states to move.
            intervals: (n,) The seconds by which to move each.
            scan_interval: The seconds between the two scans. An interval may be a part of that,
                and then gets its share of the whole step's process noise.
        """

    def propagate(self, states: Floats, intervals: Floats) -> Floats:
        """Return f(x) alone, which is all that particles need."""


def state_size(motion: MotionModel) -> int:
    """Return the length of the model's states."""
    return 2 * motion.axes + len(motion.extra_variances)
