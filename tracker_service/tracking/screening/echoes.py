"""False alarms behind a target: a pulse that bounces between it and the radar comes back late."""

import math
from typing import NamedTuple

import numpy as np

from tracker_service.tracking.arrays import Floats, Ints, totals
from tracker_service.tracking.models.world import World
from tracker_service.tracking.scan import Scan
from tracker_service.tracking.screening.nearness import near

# An echo's bearing differs from its target's by this many times the noise, and at most REACH
# times that.
SPREAD, REACH = 1.5, 3.0
# A second bounce doubles the range; one from the own ship's side adds less.
NEAREST = 1.5
# Echoes follow their target from scan to scan, and so make tracks as no independent false alarms
# would. At one for each target, a shadow's intensity is this many times the best likelihood.
STERNNESS, MOST = 1.0, 2.0
# The excess behind targets is believed beyond this many standard deviations of chance.
DOUBT = 2.0
# Imagined targets without echoes, which temper the first real ones.
FEW = 5.0


class Shadows(NamedTuple):
    depths: Floats  # (detections,) 1 just behind a target, and less to either side
    area: float  # of all the shadows, in the detection space


def shadows(sources: Ints, scan: Scan, world: World) -> Shadows:
    """Behind the detections in `sources`. Only a sensor that measures range has any."""
    sensor, count = world.config.sensor, len(scan.detections)
    if sensor.columns[0] != "range":
        return Shadows(np.zeros(count), 0.0)
    ranges, bearings = scan.detections[:, 0], scan.detections[:, 1:2].copy()
    spread, farthest = SPREAD * world.noise_std[1:2], sensor.region[0][1]
    pairs = near(bearings[sources], REACH * spread, bearings, world.sensor.periods[1:2])
    starts = NEAREST * ranges[sources] + REACH * world.noise_std[0]
    depths = np.exp(-pairs.squares * REACH**2 / 2) * (ranges[pairs.points] > starts[pairs.centres])
    behind = totals(depths, pairs.points, count)
    return Shadows(behind, float(2 * REACH * spread[0] * (farthest - starts).clip(0).sum()))


def rate(tally: Floats) -> float:
    """Echoes for each target and scan, from detections in shadows, those of chance, targets."""
    seen, by_chance, targets = tally.tolist()
    return float(max(seen - by_chance - DOUBT * math.sqrt(by_chance + 1), 0.0) / (targets + FEW))


def intensity(tally: Floats, world: World) -> float:
    """In the depth of a shadow. Squared, so that a few echoes by chance count for nothing."""
    return STERNNESS * min(rate(tally), MOST) ** 2 * world.peak
