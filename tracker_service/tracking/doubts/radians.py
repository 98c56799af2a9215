"""Bearings that look as though they were sent in radians."""

import math
from typing import NamedTuple

from tracker_service.config.sensors import Sensor
from tracker_service.tracking.scan import Scan

ENOUGH = 30
# Bearings must spread this far, in one scan or over all, not to be one target near north.
SPREAD_IN_A_SCAN, SPREAD_OVER_ALL = 0.5, 4.0
# Noise alone spreads them over this many standard deviations.
NOISE_SPREAD = 8.0
# In a sector narrower than this, in degrees, small bearings are no surprise.
WIDE_REGION = 30


class Bearings(NamedTuple):
    seen: int = 0  # counted until one is too large for radians
    least: float = 0.0
    greatest: float = 0.0
    widest_scan: float = 0.0

    def including(self, scan: Scan, sensor: Sensor) -> "Bearings":
        if "bearing" not in sensor.columns or not len(scan.detections) or not self._fit_radians:
            return self
        bearings = scan.detections[:, sensor.columns.index("bearing")]
        least, greatest = float(bearings.min()), float(bearings.max())
        widest = max(self.widest_scan, greatest - least)
        if self.seen:
            least, greatest = min(least, self.least), max(greatest, self.greatest)
        return Bearings(self.seen + len(bearings), least, greatest, widest)

    def warning(self, sensor: Sensor) -> str | None:
        if "bearing" not in sensor.columns or self.seen < ENOUGH or not self._fit_radians:
            return None
        column = sensor.columns.index("bearing")
        (low, high), noise = sensor.region[column], (sensor.noise_std or [0.0] * 3)[column]
        wandered = self.greatest - self.least > max(SPREAD_OVER_ALL, NOISE_SPREAD * noise)
        spread = wandered or self.widest_scan > SPREAD_IN_A_SCAN
        if not spread or high - low < WIDE_REGION:
            return None
        return (
            f"every bearing so far lies between {self.least:.2f} and {self.greatest:.2f}, "
            "which looks like radians; send bearings in degrees"
        )

    @property
    def _fit_radians(self) -> bool:
        return max(-self.least, self.greatest) <= 2 * math.pi + 0.01
