"""Areas of clutter on the ground, such as a shore or a shower of rain.

Their plots wander from scan to scan, so no single place repeats as a fixed return does. Their
intensity is a kernel density estimate over the recent plots that no moving track made. Those are
kept as positions on the ground, so that the map stays right as the platform moves.

A slow target's own plots are among them until it has a track, and must not keep it from getting
one. So the kernel is several times wider than a plot's error, and the newest samples do not count.
"""

import math
from typing import NamedTuple

import numpy as np

from tracker_service.tracking.jit.decorators import ZERO, kernel
from tracker_service.tracking.numerics.arrays import NONE, Floats, Ints, concatenate, take
from tracker_service.tracking.numerics.periodic import wrap, wrapped_differences
from tracker_service.tracking.numerics.sorting import lower_bound
from tracker_service.tracking.scan import Scan

# These constants were chosen by the false tracks on a ship's radar, against the time that slow
# vessels take to get a track in simulated scenes.
# This is the kernel's width, in standard deviations of a plot's error.
BANDWIDTH = 4.0
# The kernel is cut off at this many times its width.
KERNEL_REACH = 3.0
# A sample counts only after this many further scans. A target in open water has its track by then.
DELAY_SCANS = 2
# Samples count only as far as they exceed the background's by this many standard deviations.
SIGNIFICANCE_STDS = 2.0
# This is a pseudo-count of scans without clutter, which tempers the first real ones.
PRIOR_SCANS = 5.0
# A sample is forgotten below this weight, and the lightest are when there are more than this many.
MIN_WEIGHT, MAX_SAMPLES = 0.05, 4_000


class ClutterSamples(NamedTuple):
    """Recent plots of clutter. Those within a standard deviation of one another share a row."""

    positions: Floats  # (n, axes)
    weights: Floats  # (n,) the number of plots, fading with age
    ages: Floats  # (n,) the scans since the first of them

    @classmethod
    def empty(cls, axes: int) -> "ClutterSamples":
        return cls(np.empty((0, axes)), np.empty(0), np.empty(0))


def look_up(
    samples: ClutterSamples, scan_count: float, background: Floats, min_width: float, scan: Scan
) -> tuple[Ints, Floats]:
    """Return each detection's sample (or NONE), and the areas' intensity there.

    Args:
        samples: Those after the last scan.
        scan_count: The number of scans that they are from, fading with age as their weights do.
        background: (n,) The background's intensity at each detection, which is not counted again.
        min_width: The kernel is widened by this distance.
        scan: The scan, with its detections aligned.
    """
    sensor, stds = scan.sensor, scan.sensor.plot_stds(scan.detections)
    widths = np.hypot(BANDWIDTH * stds, sensor.extents(scan.detections, min_width))
    expected = scan.expected_detections(samples.positions)
    order = np.argsort(expected[:, 0], kind="stable")
    nearest, counts = _kernel_sums(
        expected[order],
        (samples.weights * (samples.ages >= DELAY_SCANS))[order],
        scan.detections,
        stds,
        widths,
        sensor.measurement.periods,
    )
    volumes = (math.sqrt(2 * math.pi) * widths).prod(axis=1)
    by_chance = background * volumes * scan_count
    excess = counts - by_chance - SIGNIFICANCE_STDS * np.sqrt(by_chance)
    intensities = np.maximum(excess, 0) / (volumes * (scan_count + PRIOR_SCANS))
    return np.append(order, NONE)[nearest], intensities


def update(
    samples: ClutterSamples, sample_indices: Ints, weights: Floats, retention: float, scan: Scan
) -> ClutterSamples:
    """Return the samples after a scan whose detections count as clutter with those `weights`."""
    seen_at, _ = scan.detection_positions()
    is_sample = (weights >= MIN_WEIGHT) & ~np.isnan(seen_at[:, 0])
    is_repeat, is_first = is_sample & (sample_indices != NONE), is_sample & (sample_indices == NONE)

    # Each sample moves to the weighted mean of its old position and its new plots.
    rows, positions = sample_indices[is_repeat], samples.positions.copy()
    totals = retention * samples.weights + np.bincount(rows, weights[is_repeat], len(positions))
    offsets = wrapped_differences(seen_at[is_repeat], positions[rows], scan.sensor.position_periods)
    np.add.at(positions, rows, offsets * (weights[is_repeat] / totals[rows])[:, np.newaxis])

    new = ClutterSamples(seen_at[is_first], weights[is_first], np.zeros(is_first.sum()))
    both = concatenate(ClutterSamples(positions, totals, samples.ages + 1), new)
    kept = (both.weights >= MIN_WEIGHT).nonzero()[0]
    if len(kept) > MAX_SAMPLES:
        kept = np.argsort(-both.weights, kind="stable")[:MAX_SAMPLES]
    return take(both, kept)


@kernel
def _kernel_sums(
    samples: Floats,
    weights: Floats,
    detections: Floats,
    stds: Floats,
    widths: Floats,
    periods: Floats,
) -> tuple[Ints, Floats]:
    """Return each detection's nearest sample within its `stds`, and the weight under its kernel.

    The samples are given as (n, m) detections, in order of their first column.
    """
    nearest, sums = np.full(len(detections), NONE), np.zeros(len(detections))
    firsts = np.empty(len(weights))
    for sample in range(len(weights)):
        firsts[sample] = samples[sample, 0]
    for row in range(len(detections)):
        reach = math.inf if periods[0] else KERNEL_REACH * widths[row, 0]
        start = lower_bound(firsts, ZERO, len(firsts), detections[row, 0] - reach)
        stop = lower_bound(firsts, start, len(firsts), detections[row, 0] + reach)
        least = 1.0
        for sample in range(start, stop):
            # These are the squared distance, in two different units.
            in_stds, in_widths = 0.0, 0.0
            for i in range(len(periods)):
                offset = wrap(samples[sample, i] - detections[row, i], periods[i])
                in_stds += (offset / stds[row, i]) ** 2
                in_widths += (offset / widths[row, i]) ** 2
            if in_widths < KERNEL_REACH * KERNEL_REACH:
                sums[row] += weights[sample] * math.exp(-in_widths / 2)
            if in_stds < least:
                nearest[row], least = sample, in_stds
    return nearest, sums
