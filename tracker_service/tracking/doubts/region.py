"""Detections that lie outside the region which the sensor is said to cover."""

from typing import NamedTuple

import numpy as np

from tracker_service.config.sensors import Sensor
from tracker_service.tracking.arrays import Floats
from tracker_service.tracking.compiled import kernel
from tracker_service.tracking.matrices import wrapped
from tracker_service.tracking.models.world import World
from tracker_service.tracking.scan import Scan

ENOUGH = 10
# Once there are enough detections, only every so many scans are looked at, to save time.
STRIDE = 16
# What each look keeps of the earlier ones: so much that one detection a scan adds up to enough.
KEPT = 0.95
# Standard deviations by which noise may take a detection over the edge.
SLACK = 3.0


class Strays(NamedTuple):
    seen: float = 0.0  # detections, fading with age
    outside: float = 0.0  # of those
    column: int = 0  # in which most were outside, when last any was
    example: float = 0.0  # the farthest of those

    def including(self, scan: Scan, world: World) -> "Strays":
        if not len(scan.detections) or (self.seen >= ENOUGH and scan.number % STRIDE):
            return self
        reaches = world.widths / 2 + SLACK * world.noise_std
        count, *worst = _outside(scan.detections, world.middles, reaches, world.sensor.periods)
        column, example = worst if count else (self.column, self.example)
        seen = KEPT * self.seen + len(scan.detections)
        return Strays(seen, KEPT * self.outside + count, int(column), example)

    def warning(self, sensor: Sensor) -> str | None:
        if self.seen < ENOUGH or 2 * self.outside <= self.seen:
            return None
        column = self.column % len(sensor.columns)
        low, high = sensor.region[column]
        return (
            f"{self.outside / self.seen:.0%} of the detections lie outside sensor.region, whose "
            f"{sensor.columns[column]} is [{low:g}, {high:g}] while one has {self.example:g}; "
            f"widen it, or check that detections are [{', '.join(sensor.columns)}] in metres "
            "and degrees"
        )


@kernel
def _outside(
    detections: Floats, middles: Floats, reaches: Floats, periods: Floats
) -> tuple[int, int, float]:
    """How many are, the column in which most are, and the farthest value in that column."""
    is_outside, count, worst, most, example = np.zeros(len(detections)), 0, 0, 0, 0.0
    for column in range(len(middles)):
        outside, farthest, value = 0, reaches[column], 0.0
        for row in range(len(detections)):
            apart = abs(wrapped(detections[row, column] - middles[column], periods[column]))
            if apart > reaches[column]:
                outside, count, is_outside[row] = outside + 1, count + (not is_outside[row]), 1.0
            if apart > farthest:
                farthest, value = apart, detections[row, column]
        if outside > most:
            worst, most, example = column, outside, value
    return count, worst, example
