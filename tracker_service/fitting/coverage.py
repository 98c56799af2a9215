"""Estimating the region that a sensor covers, from where its detections lie."""

import math

import numpy as np

from tracker_service.config.validation import LARGEST
from tracker_service.fitting.plots import Floats

# This fraction of the detections at each end of a column may lie outside, so that a few wild ones
# do not stretch the region.
OUTLIER_FRACTION = 0.001
# An interval is widened by this fraction of its width at each end, since detections only sample it.
MARGIN = 0.02
# An interval is at least this many standard deviations of the noise wide.
MIN_WIDTH_STDS = 10.0
# Bearings are given a sector only if they leave at least this many degrees empty.
MIN_BLIND_SECTOR = 45.0
# A few targets also leave most bearings empty. So a sector is believed only if, in each of several
# periods of the recording, the detections reach nearly all of its parts.
PERIODS, PARTS, MIN_PARTS_REACHED = 3, 24, 22
# A sector's edges are rounded outwards to a multiple of this many degrees.
SECTOR_STEP = 5
FULL_CIRCLE = 0.0, 360.0


def estimate_region(
    detections: Floats, columns: tuple[str, ...], noise_stds: list[float]
) -> list[list[float]]:
    """Return [low, high] for each column of detections that are as sent, and in order of time."""
    return [
        list(_sector(values, std) if column == "bearing" else _interval(column, values, std))
        for column, values, std in zip(columns, detections.T, noise_stds, strict=True)
    ]


def may_be_radians(bearings: Floats) -> bool:
    """Return whether no bearing is larger than a full turn in radians."""
    return bool(np.abs(bearings).max() <= 2 * math.pi + 0.1)


def _bounds(values: Floats) -> tuple[float, float]:
    ordered, skipped = np.sort(values), int(OUTLIER_FRACTION * len(values))
    return float(ordered[skipped]), float(ordered[-1 - skipped])


def _interval(column: str, values: Floats, std: float) -> tuple[float, float]:
    """Return an interval around the values, rounded outwards. That of a range begins at 0."""
    low, high = _bounds(values)
    low = min(low, 0.0) if column == "range" else low
    margin = max(MARGIN * (high - low), (MIN_WIDTH_STDS * std - (high - low)) / 2)
    places = 1 - math.floor(math.log10(high - low + 2 * margin))
    low = round(math.floor((low - margin) * 10**places) / 10**places, places)
    high = round(math.ceil((high + margin) * 10**places) / 10**places, places)
    if column == "elevation":
        return max(min(low, 89.0), -90.0), min(max(high, -89.0), 90.0)
    return (0.0 if column == "range" else max(low, -LARGEST)), min(high, LARGEST)


def _sector(bearings: Floats, std: float) -> tuple[float, float]:
    """Return the sector that the bearings fill, or the full circle if there is any doubt."""
    ordered = np.sort(bearings % 360)
    # The widest arc that holds no more than a few wild detections is taken to be blind.
    step = 1 + int(2 * OUTLIER_FRACTION * len(ordered))
    gaps = np.concatenate((ordered[step:], ordered[:step] + 360)) - ordered
    widest = int(gaps.argmax())
    start, width = float(ordered[widest] + gaps[widest]) % 360, 360 - float(gaps[widest])
    if gaps[widest] < MIN_BLIND_SECTOR or width < MIN_WIDTH_STDS * std or may_be_radians(bearings):
        return FULL_CIRCLE
    parts = ((bearings - start) % 360 / width * PARTS).astype(int)
    for period in np.array_split(parts, PERIODS):
        if len(np.unique(period[period < PARTS])) < MIN_PARTS_REACHED:
            return FULL_CIRCLE
    start -= 360 * (start + width > 360)
    low, high = math.floor(start / SECTOR_STEP), math.ceil((start + width) / SECTOR_STEP)
    return float(SECTOR_STEP * low), float(SECTOR_STEP * high)
