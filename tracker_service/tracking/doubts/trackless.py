"""Detections that keep coming, though no track has ever formed."""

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
        places, wait = world.locate(scan)[0], self
        if len(self.probe) == places.shape[1] and scan.interval and np.isfinite(places).all():

            def speed(start: Floats, ends: Floats) -> float:
                apart = np.linalg.norm(offsets(ends, start, world.place_periods), axis=1)
                return float(apart.min(initial=LARGEST)) / max(scan.interval, 1e-9)

            wait = self._replace(
                steps=self.steps + 1,
                speeds=self.speeds + speed(np.array(self.probe), places),
                chance=self.chance + speed(places[0], places[1:]),
            )
        probe = tuple(np.nan_to_num(places[0]).tolist())
        return wait._replace(
            scans=self.scans + 1, detections=self.detections + len(places), probe=probe
        )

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
