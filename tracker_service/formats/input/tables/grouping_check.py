"""Checking that the rows which share a time really are whole scans.

A log from a rotating antenna may give each plot its own time. Taking each time for a scan would
then count all the other targets as missed, so the user is asked for the scan period instead.

The thresholds are judgements. A more sensitive check would refuse more tables that are correct, for
which `--scan-period 0` is the remedy. A less sensitive one would let more be misread in silence.
"""

from collections.abc import Sequence

import numpy as np

from tracker_service.config.sensors import Sensor

# A pattern counts only if this fraction of the sampled times shows it.
MAJORITY = 0.7
# One target's path is smooth: its second differences stay within this fraction of the region's
# width, or within this many standard deviations of the measurement noise.
MAX_BEND_FRACTION, MAX_BEND_STDS = 0.02, 10
# Scans that are fewer seconds apart than this suggest that the times are in another unit.
MIN_SCAN_INTERVAL = 1e-3
# When a rotating antenna's times are rounded, each time has several plots on average. Their
# bearings are close together (the mean resultant length is 1 if they are all equal), and their
# mean advances by some degrees from each time to the next.
MIN_PLOTS_PER_TIME = 1.3
MIN_RESULTANT_LENGTH = 0.7
MIN_BEARING_STEP = 5.0
ADVICE = "give --scan-period with the seconds in a scan, or 0 to keep each time as a scan"

# For each time, this holds the detections, each with the sensor's columns.
DetectionGroups = Sequence[Sequence[Sequence[float]]]


def find_grouping_problem(
    times: Sequence[float], groups: DetectionGroups, sensor: Sensor
) -> str | None:
    """Return why the groups do not look like scans, or None if they do. `times` must increase."""
    if all(groups) and _are_single_plots_of_many_targets(groups, sensor):
        return f"rows each have their own time, and are not of one target; {ADVICE}"
    if all(groups) and "bearing" in sensor.columns and _are_rotating_sectors(groups, sensor):
        return f"the rows of each time lie in one sector, as those of a turning antenna; {ADVICE}"
    if (interval := np.median(np.diff(times))) < MIN_SCAN_INTERVAL:
        return f"scans would be {interval:.1g} s apart, as when times are in days; {ADVICE}"
    return None


def _are_single_plots_of_many_targets(groups: DetectionGroups, sensor: Sensor) -> bool:
    """Return whether most times have one plot, and the plots jump too much to be of one target."""
    if sum(len(group) == 1 for group in groups) < MAJORITY * len(groups):
        return False
    bends = np.diff([group[0] for group in groups], 2, axis=0)  # (times - 2, columns)
    if "bearing" in sensor.columns:
        column = sensor.columns.index("bearing")
        bends[:, column] = (bends[:, column] + 180) % 360 - 180
    noise_std = np.array(sensor.noise_std or 0)
    region_widths = np.diff(sensor.region)[:, 0]
    max_bends = np.maximum(MAX_BEND_FRACTION * region_widths, MAX_BEND_STDS * noise_std)
    return bool((np.median(np.abs(bends), axis=0) > max_bends).any())


def _are_rotating_sectors(groups: DetectionGroups, sensor: Sensor) -> bool:
    """Return whether each time's plots lie in one sector, and the sectors advance clockwise."""
    column = sensor.columns.index("bearing")
    # A resultant is the mean of a group's bearings, taken as unit complex numbers.
    resultants = np.array([np.exp(1j * np.radians(group)[:, column]).mean() for group in groups])
    steps = np.degrees(np.angle(resultants[1:] * resultants[:-1].conj()))
    return bool(
        sum(map(len, groups)) > MIN_PLOTS_PER_TIME * len(groups)
        and np.abs(resultants).mean() > MIN_RESULTANT_LENGTH
        and (steps > MIN_BEARING_STEP).mean() > MAJORITY
    )
