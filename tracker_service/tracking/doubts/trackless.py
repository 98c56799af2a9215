"""Detections that keep coming, though no track has ever formed."""

import math
from typing import NamedTuple

import numpy as np

from tracker_service.config.session import Config
from tracker_service.config.targets import BirthAtDetections
from tracker_service.config.validation import LARGEST
from tracker_service.tracking.arrays import Floats
from tracker_service.tracking.models.world import World
from tracker_service.tracking.neighbours import offsets
from tracker_service.tracking.scan import Scan

ENOUGH_SCANS = 20
# A new target faster than this many times birth.velocity_std is hardly ever taken up.
FASTEST = 3.0


class Wait(NamedTuple):
    scans: int = 0  # with detections
    detections: int = 0
    probe: tuple[float, ...] = ()  # where a detection of the last scan was
    steps: int = 0  # from a probe to the nearest detection of the next scan
    speeds: float = 0.0  # the sum of theirs
    chance: float = 0.0  # the same, had the probe been any other detection of the next scan
    is_over: bool = False

    def including(self, scan: Scan, world: World) -> "Wait":
        if not len(scan.detections):
            return self._replace(probe=())
        places, steps, speeds, chance = world.locate(scan)[0], self.steps, self.speeds, self.chance
        first = places[0].tolist()
        if not all(map(math.isfinite, first)):  # a bearing, with no guess at its range
            first = []
        if len(self.probe) == len(first) > 0 and scan.interval:
            seconds, periods = max(scan.interval, 1e-9), world.place_periods
            steps += 1
            speeds += _nearest(np.array(self.probe), places, periods) / seconds
            chance += _nearest(places[0], places[1:], periods) / seconds
        detections = self.detections + len(places)
        return Wait(self.scans + 1, detections, tuple(first), steps, speeds, chance)

    def warning(self, config: Config) -> str | None:
        if self.scans < ENOUGH_SCANS:
            return None
        return (
            f"{self.scans:,} scans have brought {self.detections:,} detections and no track; "
            f"if there are targets, {self._likeliest_cause(config)}"
        )

    def _likeliest_cause(self, config: Config) -> str:
        birth, rate, each = config.birth, config.sensor.clutter_rate, self.detections / self.scans
        if not isinstance(birth, BirthAtDetections) and not config.filter.makes_births:
            return f"they may not appear where birth.type {birth.type!r} expects; try 'uniform'"
        speed = self.speeds / max(self.steps, 1)
        if speed > FASTEST * birth.velocity_std and 2 * self.speeds < self.chance:
            unit = "metres" if config.has_positions else "degrees"
            return (
                f"they move or scatter by about {speed:.3g} {unit} a second; raise "
                f"birth.velocity_std ({birth.velocity_std:g}) or sensor.noise_std, or check that "
                "times are in seconds"
            )
        if rate != "auto" and rate > 2 * each:
            return f'lower sensor.clutter_rate ({rate:g}) below {each:.3g}, or make it "auto"'
        return (
            f"raise birth.rate ({birth.rate:g}) or sensor.noise_std, or lower "
            f"sensor.detection_probability ({config.sensor.detection_probability})"
        )


def _nearest(start: Floats, places: Floats, periods: Floats) -> float:
    """The distance to the nearest of the places."""
    squares = np.square(offsets(places, start, periods)).sum(axis=1)
    return math.sqrt(squares.min(initial=LARGEST * LARGEST))
