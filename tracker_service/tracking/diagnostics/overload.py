"""The check for scans that are beyond the filter's capacity, so that it sheds load."""

from typing import NamedTuple

from tracker_service.tracking.scan import Scan

# The warning lasts until this many scans in a row have been within the capacity, so that it does
# not flicker at the edge of a storm.
SCANS_TO_CLEAR = 3


class OverloadCheck(NamedTuple):
    """How recently load was shed."""

    scans_to_clear: int = 0

    def update(self, scan: Scan) -> "OverloadCheck":
        if scan.has_shed_load:
            return OverloadCheck(SCANS_TO_CLEAR)
        if not self.scans_to_clear:
            return self
        return OverloadCheck(self.scans_to_clear - 1)

    def warning(self) -> str | None:
        if self.scans_to_clear <= 0:
            return None
        return (
            "the scans have more detections than the filter has capacity for, so it is "
            "shedding its least likely targets, and new tracks may be slow to start; raise the "
            "sensor's detection threshold, cover the clutter with sensor.blanking, or if this "
            "many are usual, state them in sensor.clutter_rate"
        )
