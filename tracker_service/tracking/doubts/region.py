"""Detections that lie outside the region which the sensor is said to cover."""

from typing import NamedTuple

import numpy as np

from tracker_service.config.sensors import Sensor
from tracker_service.tracking.models.world import World
from tracker_service.tracking.neighbours import offsets
from tracker_service.tracking.scan import Scan

ENOUGH = 10
# Once there are enough detections, only every so many scans are looked at, to save time.
STRIDE = 16
# What each look keeps of the earlier ones.
KEPT = 0.9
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
        low, high = np.array(world.config.sensor.region).T
        beyond = np.abs(offsets(scan.detections, (low + high) / 2, world.sensor.periods))
        outside = beyond > (high - low) / 2 + SLACK * world.noise_std
        column, example = self.column, self.example
        if count := int(outside.any(axis=1).sum()):
            column = int(outside.sum(axis=0).argmax())
            example = float(scan.detections[beyond[:, column].argmax(), column])
        return Strays(KEPT * self.seen + len(outside), KEPT * self.outside + count, column, example)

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
