"""The check for detections that lie outside the region which the sensor is said to cover."""

from typing import NamedTuple

import numpy as np

from tracker_service.config.sensors import Sensor
from tracker_service.tracking.jit.decorators import kernel
from tracker_service.tracking.numerics.arrays import Floats
from tracker_service.tracking.numerics.periodic import wrap
from tracker_service.tracking.scan import Scan

# No warning is given before this many detections have been checked.
MIN_DETECTIONS = 10
# After that, only one scan in this many is checked, to save time.
SCAN_STRIDE = 16
# The counts keep this fraction at each check, which lets one detection a scan reach MIN_DETECTIONS.
RETENTION = 0.95
# Noise may take a detection this many standard deviations over the edge.
MARGIN_STDS = 3.0


class OutsideRegionCheck(NamedTuple):
    """How many recent detections were outside the region. It warns if most were."""

    checked: float = 0.0  # detections, fading with age
    outside: float = 0.0  # those of them that were outside
    column: int = 0  # the column in which most were outside, when any last was
    example: float = 0.0  # the farthest value in that column

    def update(self, scan: Scan) -> "OutsideRegionCheck":
        is_skipped = self.checked >= MIN_DETECTIONS and scan.number % SCAN_STRIDE
        if is_skipped or not len(scan.detections):
            return self
        sensor = scan.sensor
        half_widths = sensor.region_widths / 2 + MARGIN_STDS * sensor.noise_std
        count, column, example = _count_outside(
            scan.detections, sensor.region_centre, half_widths, sensor.measurement.periods
        )
        if not count:
            column, example = self.column, self.example
        checked = RETENTION * self.checked + len(scan.detections)
        return OutsideRegionCheck(checked, RETENTION * self.outside + count, column, example)

    def warning(self, sensor: Sensor) -> str | None:
        if self.checked < MIN_DETECTIONS or 2 * self.outside <= self.checked:
            return None
        column = self.column % len(sensor.columns)
        low, high = sensor.region[column]
        return (
            f"{self.outside / self.checked:.0%} of the detections lie outside sensor.region, whose "
            f"{sensor.columns[column]} is [{low:g}, {high:g}] while one has {self.example:g}; "
            f"widen it, or check that detections are [{', '.join(sensor.columns)}] in metres "
            "and degrees"
        )


@kernel
def _count_outside(
    detections: Floats, centre: Floats, half_widths: Floats, periods: Floats
) -> tuple[int, int, float]:
    """Return how many are outside, the column in which most are, and its farthest value."""
    is_outside, count = np.zeros(len(detections), np.bool_), 0
    worst_column, worst_count, example = 0, 0, 0.0
    for column in range(len(centre)):
        column_count, farthest, value = 0, half_widths[column], 0.0
        for row in range(len(detections)):
            distance = abs(wrap(detections[row, column] - centre[column], periods[column]))
            if distance > half_widths[column]:
                column_count += 1
                count += not is_outside[row]
                is_outside[row] = True
            if distance > farthest:
                farthest, value = distance, detections[row, column]
        if column_count > worst_count:
            worst_column, worst_count, example = column, column_count, value
    return count, worst_column, float(example)
