"""The `sensor.learning` section: how the settings that are "auto" are estimated."""

from typing import Annotated

from pydantic import Field

from tracker_service.config.validation import Count, NonNegative, Strict


class Learning(Strict):
    """How the clutter and the detection probability are estimated when they are "auto"."""

    memory: Annotated[Count, Field(ge=10, le=100_000)] = 100
    """The number of scans over which the estimates are averaged, with exponential forgetting."""
    fixed_after: Annotated[Count, Field(ge=3, le=100_000)] = 30
    """The number of detections after which a place that does not move is a fixed return, such as a
    rock, and is treated as clutter."""
    min_speed: NonNegative | None = None
    """Only what moves slower than this can be a fixed return, so 0 turns them off. It is in m/s, or
    in deg/s for tracks in bearing alone. None means a tenth of `birth.velocity_std`."""
