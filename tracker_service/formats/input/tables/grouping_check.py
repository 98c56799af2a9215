"""Signs that rows which share a time are not whole scans.

A scan for each plot of a turning antenna would count every other target as missed.
"""

from collections.abc import Sequence

import numpy as np

from tracker_service.config.sensors import Sensor

# One target's rows bend by no more than this share of the region's width.
SMOOTH = 0.02
SHORTEST_INTERVAL = 1e-3
# An antenna moves on by more than this many degrees from one rounded time to the next.
LEAST_SWEEP = 5.0
ADVICE = "give --scan-period with the seconds in a scan, or 0 to keep each time as a scan"

Plots = Sequence[Sequence[float]]


def doubt(times: Sequence[float], groups: Sequence[Plots], sensor: Sensor) -> str | None:
    """`groups` has the detections at each of the times, which rise."""
    if all(groups) and _are_of_many_targets(groups, sensor):
        return f"rows each have their own time, and are not of one target; {ADVICE}"
    if all(groups) and "bearing" in sensor.columns and _sweep_round(groups, sensor):
        return f"the rows of each time lie in one sector, as those of a turning antenna; {ADVICE}"
    if (interval := np.median(np.diff(times))) < SHORTEST_INTERVAL:
        return f"scans would be {interval:.1g} s apart, as when times are in days; {ADVICE}"
    return None


def _are_of_many_targets(groups: Sequence[Plots], sensor: Sensor) -> bool:
    if sum(len(each) == 1 for each in groups) < 0.7 * len(groups):
        return False
    bends = np.diff([each[0] for each in groups], 2, axis=0)
    if "bearing" in sensor.columns:
        column = sensor.columns.index("bearing")
        bends[:, column] = (bends[:, column] + 180) % 360 - 180
    noise = np.array(sensor.noise_std or 0)
    smooth = np.maximum(SMOOTH * np.diff(sensor.region)[:, 0], 10 * noise)
    return bool((np.median(np.abs(bends), axis=0) > smooth).any())


def _sweep_round(groups: Sequence[Plots], sensor: Sensor) -> bool:
    column = sensor.columns.index("bearing")
    middles = np.array([np.exp(1j * np.radians(each)[:, column]).mean() for each in groups])
    steps = np.degrees(np.angle(middles[1:] * middles[:-1].conj()))
    is_shared = sum(map(len, groups)) > 1.3 * len(groups)
    return bool(is_shared and np.abs(middles).mean() > 0.7 and (steps > LEAST_SWEEP).mean() > 0.7)
