"""The density of clutter around each plot, judged by what other scans have at the same place."""

import math

import numpy as np
from scipy.special import gammaincinv

from tracker_service.fitting.plots import Floats, Plots

# These are the scans that are looked at, counted before and after a plot's own. The first is far
# enough off for a moving target to have left, and the last near enough for a shore to look alike.
PROBE_OFFSETS = 8, 11, 15, 20, 28, 40, 60, 90
# Where scans come faster than one in this many seconds, the offsets are stretched to suit,
# but only so far that the recording still has this many stretched scans.
PROBE_PERIOD, MIN_STRETCHED_SCANS = 2.0, 30
# The lower quartile of the distances is used, so that a shore counts even if it often fades.
QUANTILE = 0.25
# The volume of a ball of radius 1, for each number of axes.
UNIT_BALL = {1: 2.0, 2: math.pi, 3: 4 * math.pi / 3}
# This keeps the density finite where a plot repeats exactly.
MIN_DISTANCE = 1e-6


def clutter_densities(plots: Plots, rank: int) -> Floats:
    """Return the number of plots in a scan for each unit of volume around each plot.

    In Poisson clutter of density λ, the volume out to the k-th nearest plot is Gamma(k) / λ. With
    `rank` k = 1, anything that stays in one place counts as dense clutter. With a higher rank, a
    lone target that stays still does not.
    """
    period, scan_count = float(np.median(np.diff(plots.scan_times))), len(plots.scan_times)
    stretch = max(round(min(PROBE_PERIOD / period, scan_count / MIN_STRETCHED_SCANS)), 1)
    offsets = np.outer((-stretch, stretch), PROBE_OFFSETS).ravel()
    distances = np.column_stack(
        [plots.nearest(plots.scans + offset, plots.positions, rank)[0][:, -1] for offset in offsets]
    )
    distances.sort(axis=1)
    probed = plots.scans[:, np.newaxis] + offsets
    probe_counts = np.sum((probed >= 0) & (probed < scan_count), axis=1)
    quartiles = distances[np.arange(len(plots)), (QUANTILE * probe_counts).astype(int)]
    # Where the other scans are empty, the nearest plot is taken to be across the whole scene.
    span = float(np.linalg.norm(np.ptp(plots.positions, axis=0)))
    radii = np.maximum(np.minimum(quartiles, span if plots.axes > 1 else 180), MIN_DISTANCE)
    densities: Floats = gammaincinv(rank, QUANTILE) / (UNIT_BALL[plots.axes] * radii**plots.axes)
    return densities
