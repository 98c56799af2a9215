"""The models of a scan, as a sensor sends it."""

import time
from typing import Self

from pydantic import ValidationError, model_validator

from tracker_service.config.validation import (
    Number,
    Strict,
    Time,
    Vector,
    parse_json,
    refusal,
    validated,
)
from tracker_service.errors import ScanError, TimeInFutureError

# How many seconds a scan's time may be ahead of this machine's clock.
CLOCK_ALLOWANCE = 3600


def check_clock(scan_time: float) -> None:
    """Raise `TimeInFutureError` if a scan's time is too far ahead of the clock.

    Accepting one such scan would make every later scan out of order.
    """
    ahead = scan_time - time.time()
    if ahead > CLOCK_ALLOWANCE:
        raise TimeInFutureError(
            f"{scan_time!r} is {ahead / 3600:.3g} hours ahead of the clock; "
            "times are in seconds, not milliseconds, and Unix times are in UTC",
            "time",
        )


class PlatformMessage(Strict):
    """The state, at the scan's time, of whatever carries the sensor. A missing part is 0."""

    position: Vector | None = None
    """[x, y] in metres. A third figure is z, which only a sensor with elevation uses."""
    velocity: Vector | None = None
    """Metres a second on the same axes. It places the sensor at each detection's time."""
    heading: Number | None = None
    """Degrees clockwise from north. The scan's bearings are measured from this direction."""


class Detections(Strict):
    """The detections of a scan."""

    detections: list[list[Number]]
    """A row for each detection, with the columns of the sensor's type. There may be none."""


class ScanHeader(Strict):
    """All of a scan but its detections, which can be validated faster as an array."""

    time: Time
    """Seconds, Unix or relative, or an ISO 8601 time with an offset. It must be later than the last
    scan's."""
    detection_times: list[Time] | None = None
    """When a turning antenna made each detection, at or before `time`. None means at `time`."""
    platform: PlatformMessage | None = None
    """Where the sensor is. None means at rest at the origin, facing north."""

    @classmethod
    def read(cls, scan: object) -> Self:
        """Validate a scan that is given as Python objects, or raise `ScanError`."""
        return validated(cls, scan, ScanError)

    @model_validator(mode="after")
    def _check_detection_times(self) -> Self:
        times = self.detection_times
        if times and (latest := max(times)) > self.time:
            raise refusal(
                f"should be at or before the scan's time, {self.time!r}, got {latest!r}",
                "detection_times",
                times.index(latest),
            )
        return self


class ScanMessage(Detections, ScanHeader):
    """One scan. A time may also be an ISO 8601 string with an offset."""

    @classmethod
    def parse(cls, text: str | bytes) -> Self:
        """Parse and validate a scan's JSON, or raise `ScanError`."""
        try:
            return cls.model_validate_json(text)
        except ValidationError:
            # The slower path accepts a byte-order mark, and gives the project's own error messages.
            return cls.read(parse_json(text, ScanError))
