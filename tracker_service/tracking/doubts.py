"""Signs that a sensor's data and its configuration disagree."""

import math
from typing import NamedTuple

from tracker_service.config.session import Config
from tracker_service.tracking.scan import Scan

# Fewer bearings than this, or a narrower spread, could as well be one target near north.
ENOUGH_BEARINGS = 30
ENOUGH_SPREAD = 1.5
# In a sector narrower than this, in degrees, small bearings are no surprise.
WIDE_REGION = 30


class Bearings(NamedTuple):
    """The bearings sent so far, as they were sent."""

    seen: int = 0
    least: float = 0.0
    greatest: float = 0.0

    def including(self, scan: Scan, config: Config) -> "Bearings":
        columns = config.sensor.columns
        if "bearing" not in columns or not len(scan.detections) or not self.fit_radians:
            return self
        bearings = scan.detections[:, columns.index("bearing")]
        least, greatest = float(bearings.min()), float(bearings.max())
        if self.seen:
            least, greatest = min(least, self.least), max(greatest, self.greatest)
        return Bearings(self.seen + len(bearings), least, greatest)

    @property
    def fit_radians(self) -> bool:
        return max(-self.least, self.greatest) <= 2 * math.pi + 0.01


def warnings(bearings: Bearings, config: Config) -> list[dict[str, str]]:
    sensor = config.sensor
    if "bearing" not in sensor.columns or bearings.seen < ENOUGH_BEARINGS:
        return []
    low, high = sensor.region[sensor.columns.index("bearing")]
    spread = bearings.greatest - bearings.least
    if not bearings.fit_radians or spread < ENOUGH_SPREAD or high - low < WIDE_REGION:
        return []
    message = (
        f"every bearing so far lies between {bearings.least:.2f} and {bearings.greatest:.2f}, "
        "which looks like radians; send bearings in degrees"
    )
    return [{"code": "bearings_in_radians", "message": message}]
