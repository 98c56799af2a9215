"""The `sensor.learning` section: how the settings that are "auto" are estimated."""

import math
from typing import Annotated

from pydantic import Field

from tracker_service.config.validation import Count, NonNegative, Positive, Strict

# No estimate is averaged over fewer scans than this.
MIN_MEMORY = 10


class Learning(Strict):
    """How the clutter and the detection probability are estimated when they are "auto"."""

    memory: Annotated[Count, Field(ge=MIN_MEMORY, le=100_000)] = 100
    """The number of scans over which the estimates are averaged, with exponential forgetting."""
    memory_seconds: Annotated[Positive, Field(ge=1, le=1e6)] | None = None
    """The same in seconds. If it is given, `memory` is not used."""
    fixed_after: Annotated[Count, Field(ge=3, le=100_000)] = 30
    """The number of detections after which a place that does not move is a fixed return, such as a
    rock, and is treated as clutter."""
    min_speed: NonNegative | None = None
    """Only what moves slower than this can be a fixed return, so 0 turns them off. It is in m/s, or
    in deg/s for tracks in bearing alone. None means a tenth of `birth.velocity_std`."""

    def moving_speed(self, typical_speed: float) -> float:
        """Return `min_speed`, or its default for targets of that speed."""
        return typical_speed / 10 if self.min_speed is None else self.min_speed

    def retention(self, interval: float) -> float:
        """Return the fraction of what was learnt that is kept over a scan of `interval` seconds."""
        if self.memory_seconds is None:
            return 1 - 1 / self.memory
        # An outage brings no news of the clutter, so it forgets no more than a slow scan does.
        return max(math.exp(-interval / self.memory_seconds), 1 - 1 / MIN_MEMORY)
