"""The check for bearings that were sent in radians and not in degrees."""

import math
from typing import NamedTuple

from tracker_service.config.sensors import Sensor
from tracker_service.tracking.scan import Scan

# No warning is given before this many bearings have been seen.
MIN_BEARINGS = 30
# One target near north also gives small bearings. To rule that out, they must spread this far
# within one scan, or this far over all the scans.
MIN_SPREAD_IN_SCAN, MIN_TOTAL_SPREAD = 0.5, 4.0
# Noise alone spreads the bearings over about this many standard deviations.
NOISE_SPREAD_STDS = 8.0
# In a region narrower than this, in degrees, small bearings are no surprise.
MIN_REGION_WIDTH = 30


class RadiansCheck(NamedTuple):
    """The extent of the bearings so far. It stops changing once one is too large for radians."""

    bearing_count: int = 0
    lowest: float = 0.0
    highest: float = 0.0
    widest_scan: float = 0.0  # the greatest spread within one scan

    def update(self, scan: Scan) -> "RadiansCheck":
        columns = scan.sensor.config.columns
        if "bearing" not in columns or not len(scan.detections) or not self._could_be_radians:
            return self
        bearings = scan.detections[:, columns.index("bearing")]
        lowest, highest = float(bearings.min()), float(bearings.max())
        widest = max(self.widest_scan, highest - lowest)
        if self.bearing_count:
            lowest, highest = min(lowest, self.lowest), max(highest, self.highest)
        return RadiansCheck(self.bearing_count + len(bearings), lowest, highest, widest)

    def warning(self, sensor: Sensor) -> str | None:
        if "bearing" not in sensor.columns or self.bearing_count < MIN_BEARINGS:
            return None
        column = sensor.columns.index("bearing")
        (low, high), noise = sensor.region[column], (sensor.noise_std or [0.0] * 3)[column]
        has_wandered = self.highest - self.lowest > max(MIN_TOTAL_SPREAD, NOISE_SPREAD_STDS * noise)
        is_spread = has_wandered or self.widest_scan > MIN_SPREAD_IN_SCAN
        if not self._could_be_radians or not is_spread or high - low < MIN_REGION_WIDTH:
            return None
        return (
            f"every bearing so far lies between {self.lowest:.2f} and {self.highest:.2f}, "
            "which looks like radians; send bearings in degrees"
        )

    @property
    def _could_be_radians(self) -> bool:
        return max(-self.lowest, self.highest) <= 2 * math.pi + 0.01
