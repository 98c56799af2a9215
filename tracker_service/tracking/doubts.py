"""Signs that a sensor's data and its configuration disagree."""

import math
from typing import NamedTuple

from tracker_service.config.session import Config
from tracker_service.tracking.scan import Scan

ENOUGH_BEARINGS = 30
# Bearings must spread this far, in one scan or over all, not to be one target near north.
SPREAD_IN_A_SCAN, SPREAD_OVER_ALL = 0.5, 4.0
# In a sector narrower than this, in degrees, small bearings are no surprise.
WIDE_REGION = 30
ENOUGH_FRESH_STARTS = 3


class Signs(NamedTuple):
    fresh_starts: int = 0  # scans in a row with which tracking began afresh
    bearings: int = 0  # counted until one is too large for radians
    least_bearing: float = 0.0
    greatest_bearing: float = 0.0
    widest_scan: float = 0.0

    def including(self, scan: Scan, config: Config) -> "Signs":
        """The scan must be as it was sent, before its bearings are aligned."""
        fresh_starts, columns = 0 if scan.interval else self.fresh_starts + 1, config.sensor.columns
        if "bearing" not in columns or not len(scan.detections) or not self._fit_radians:
            same = fresh_starts == self.fresh_starts
            return self if same else self._replace(fresh_starts=fresh_starts)
        bearings = scan.detections[:, columns.index("bearing")]
        least, greatest = float(bearings.min()), float(bearings.max())
        widest = max(self.widest_scan, greatest - least)
        if self.bearings:
            least, greatest = min(least, self.least_bearing), max(greatest, self.greatest_bearing)
        return Signs(fresh_starts, self.bearings + len(bearings), least, greatest, widest)

    def warnings(self, config: Config) -> list[dict[str, str]]:
        found = {}
        if self._suggest_radians(config):
            found["bearings_in_radians"] = (
                f"every bearing so far lies between {self.least_bearing:.2f} and "
                f"{self.greatest_bearing:.2f}, which looks like radians; send bearings in degrees"
            )
        if self.fresh_starts >= ENOUGH_FRESH_STARTS:
            found["scans_too_far_apart"] = (
                f"scans come more than max_silence ({config.max_silence:g} s) apart, so tracking "
                "starts afresh with each; raise max_silence, or check that times are in seconds"
            )
        return [{"code": code, "message": message} for code, message in found.items()]

    @property
    def _fit_radians(self) -> bool:
        return max(-self.least_bearing, self.greatest_bearing) <= 2 * math.pi + 0.01

    def _suggest_radians(self, config: Config) -> bool:
        sensor = config.sensor
        if "bearing" not in sensor.columns or self.bearings < ENOUGH_BEARINGS:
            return False
        low, high = sensor.region[sensor.columns.index("bearing")]
        over_all = self.greatest_bearing - self.least_bearing
        spread = self.widest_scan > SPREAD_IN_A_SCAN or over_all > SPREAD_OVER_ALL
        return self._fit_radians and spread and high - low >= WIDE_REGION
