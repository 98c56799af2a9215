"""Multipath echoes: false alarms behind a target, from pulses that bounce between it and the radar.

The area behind a detection, on its bearing, is its echo zone. A sensor that measures no range has
no such zones.
"""

import math
from typing import NamedTuple

import numpy as np

from tracker_service.tracking.models.sensor_model import SensorModel
from tracker_service.tracking.numerics.arrays import Floats, Ints, group_sums
from tracker_service.tracking.numerics.ellipsoids import pairs_in_ellipsoids
from tracker_service.tracking.scan import Scan

# An echo's bearing scatters about its target's by this many times the sensor's noise.
BEARING_STD_FACTOR = 1.5
# A zone extends this many standard deviations to either side.
ZONE_STDS = 3.0
# A zone begins at this multiple of the target's range. A second bounce doubles the range, and one
# from the own ship's side adds less.
MIN_RANGE_FACTOR = 1.5
# A rate of more echoes than this, for each target and scan, raises the intensity no further.
MAX_ECHO_RATE = 2.0
# Only the detections in the zones that exceed chance by this many standard deviations are echoes.
SIGNIFICANCE_STDS = 2.0
# This is a pseudo-count of targets without echoes, which tempers the first real ones.
PRIOR_TARGETS = 5.0


class EchoZones(NamedTuple):
    """The echo zones of one scan."""

    # (detections,) Summed over the zones: 1 directly behind a target, less to the side, 0 outside.
    weights: Floats
    area: float  # of all the zones, in metres times degrees


def echo_zones(sources: Ints, scan: Scan) -> EchoZones:
    """Return the zones behind those of the scan's detections that are listed in `sources`."""
    sensor, count = scan.sensor, len(scan.detections)
    if sensor.config.columns[0] != "range":
        return EchoZones(np.zeros(count), 0.0)
    ranges, bearings = scan.detections[:, 0], scan.detections[:, 1:2].copy()
    bearing_std, max_range = BEARING_STD_FACTOR * sensor.noise_std[1:2], sensor.config.region[0][1]
    pairs = pairs_in_ellipsoids(
        bearings[sources], ZONE_STDS * bearing_std, bearings, sensor.measurement.periods[1:2]
    )
    starts = MIN_RANGE_FACTOR * ranges[sources] + ZONE_STDS * sensor.noise_std[0]
    is_behind = ranges[pairs.points] > starts[pairs.centres]
    weights = np.exp(-pairs.squared_distances * ZONE_STDS**2 / 2) * is_behind
    area = float(2 * ZONE_STDS * bearing_std[0] * (max_range - starts).clip(0).sum())
    return EchoZones(group_sums(weights, pairs.points, count), area)


def echo_rate(counts: Floats) -> float:
    """Return the mean number of echoes that one target gives in one scan.

    `counts` has three sums over recent scans: the detections that were found in echo zones, the
    number that the background would put there by chance, and the number of targets.
    """
    found, by_chance, targets = counts.tolist()
    excess = max(found - by_chance - SIGNIFICANCE_STDS * math.sqrt(by_chance + 1), 0.0)
    return float(excess / (targets + PRIOR_TARGETS))


def peak_intensity(counts: Floats, sensor: SensorModel) -> float:
    """Return the clutter intensity directly behind a target.

    Echoes follow their target from scan to scan, and so make tracks as independent false alarms
    would not. At one echo for each target, the intensity is therefore made as high as the best
    likelihood that a track can have. The rate is squared so that a few chance echoes do nothing.
    """
    return min(echo_rate(counts), MAX_ECHO_RATE) ** 2 * sensor.peak_likelihood
