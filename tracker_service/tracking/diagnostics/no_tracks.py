"""The check for detections that keep coming although no track has ever formed."""

import math
from typing import NamedTuple

import numpy as np

from tracker_service.config.session import Config
from tracker_service.config.targets import BirthAtDetections
from tracker_service.config.validation import LARGEST
from tracker_service.tracking.numerics.arrays import Floats
from tracker_service.tracking.numerics.periodic import wrapped_differences
from tracker_service.tracking.scan import Scan

# No warning is given before this many scans with detections.
MIN_SCANS = 20
# A new target that is faster than this many times `birth.velocity_std` hardly ever gets a track.
MAX_SPEED_STDS = 3.0


class NoTracksCheck(NamedTuple):
    """The scans that have brought no track, with evidence of whether the targets are too fast.

    The first detection of each scan is the sample. Its distance to the nearest detection of the
    next scan, over the interval, is an apparent speed. Its distance to the nearest other detection
    of its own scan gives the apparent speed that unrelated detections would have, for comparison.
    """

    scans: int = 0  # those that had detections
    detections: int = 0
    sample_position: tuple[float, ...] = ()  # from the last scan
    speed_count: int = 0
    speed_sum: float = 0.0
    chance_speed_sum: float = 0.0
    has_had_track: bool = False  # The check is over once this is true.

    def update(self, scan: Scan) -> "NoTracksCheck":
        if not len(scan.detections):
            return self._replace(sample_position=())
        positions, _ = scan.detection_positions()
        sample = positions[0].tolist()
        # A bearing has no position if no range is assumed for it.
        if not all(map(math.isfinite, sample)):
            sample = []
        count, speeds, by_chance = self.speed_count, self.speed_sum, self.chance_speed_sum
        if len(self.sample_position) == len(sample) > 0 and scan.interval:
            seconds, periods = max(scan.interval, 1e-9), scan.sensor.position_periods
            count += 1
            speeds += (
                _nearest_distance(np.array(self.sample_position), positions, periods) / seconds
            )
            by_chance += _nearest_distance(positions[0], positions[1:], periods) / seconds
        detections = self.detections + len(positions)
        return NoTracksCheck(self.scans + 1, detections, tuple(sample), count, speeds, by_chance)

    def warning(self, config: Config) -> str | None:
        if self.scans < MIN_SCANS:
            return None
        return (
            f"{self.scans:,} scans have brought {self.detections:,} detections and no track; "
            f"if there are targets, {self._likeliest_cause(config)}"
        )

    def _likeliest_cause(self, config: Config) -> str:
        birth, rate = config.birth, config.sensor.clutter_rate
        if not isinstance(birth, BirthAtDetections) and not config.filter.makes_births:
            return f"they may not appear where birth.type {birth.type!r} expects; try 'uniform'"
        speed = self.speed_sum / max(self.speed_count, 1)
        if (
            speed > MAX_SPEED_STDS * birth.velocity_std
            and 2 * self.speed_sum < self.chance_speed_sum
        ):
            unit = "metres" if config.has_positions else "degrees"
            return (
                f"they move or scatter by about {speed:.3g} {unit} a second; raise "
                f"birth.velocity_std ({birth.velocity_std:g}) or sensor.noise_std, or check that "
                "times are in seconds"
            )
        per_scan = self.detections / self.scans
        if rate != "auto" and rate > 2 * per_scan:
            return f'lower sensor.clutter_rate ({rate:g}) below {per_scan:.3g}, or make it "auto"'
        births = f"birth.rate ({birth.rate:g})"
        if isinstance(birth, BirthAtDetections) and birth.rate_per_second is not None:
            births = f"birth.rate_per_second ({birth.rate_per_second:g})"
        return (
            f"raise {births} or sensor.noise_std, or lower "
            f"sensor.detection_probability ({config.sensor.detection_probability})"
        )


def _nearest_distance(origin: Floats, positions: Floats, periods: Floats) -> float:
    squares = np.square(wrapped_differences(positions, origin, periods)).sum(axis=1)
    return math.sqrt(squares.min(initial=LARGEST * LARGEST))
