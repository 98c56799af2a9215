"""A scan as a sensor sends it."""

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

# How far ahead of this machine's clock a scan may be, in seconds.
CLOCK_ALLOWANCE = 3600


def check_clock(scan_time: float) -> None:
    """One scan from the far future would make every later one out of order."""
    ahead = scan_time - time.time()
    if ahead > CLOCK_ALLOWANCE:
        raise TimeInFutureError(
            f"{scan_time!r} is {ahead / 3600:.3g} hours ahead of the clock; "
            "times are in seconds, not milliseconds, and Unix times are in UTC",
            "time",
        )


class PlatformMessage(Strict):
    position: Vector | None = None
    velocity: Vector | None = None
    heading: Number | None = None


class Detections(Strict):
    detections: list[list[Number]]


class ScanHeader(Strict):
    """All of a scan but its detections, which have a quicker way in from Python."""

    time: Time
    detection_times: list[Time] | None = None
    platform: PlatformMessage | None = None

    @classmethod
    def read(cls, scan: object) -> Self:
        return validated(cls, scan, ScanError)

    @model_validator(mode="after")
    def _come_before_the_scan(self) -> Self:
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
        try:
            return cls.model_validate_json(text)
        except ValidationError:
            # The slower way allows a byte-order mark, and words what is wrong.
            return cls.read(parse_json(text, ScanError))
