"""Estimating the noise and the targets' size together, since each is needed to find the other."""

from typing import NamedTuple

import numpy as np

from tracker_service.fitting.clutter import clutter_densities
from tracker_service.fitting.extent import Extent, estimate_extent, merge_plots
from tracker_service.fitting.noise import (
    Residuals,
    estimate_glint,
    noise_given_glint,
    path_residuals,
    range_rate_std,
)
from tracker_service.fitting.plots import Floats, Ints, PlotNoise, Plots
from tracker_service.fitting.tracklets import MotionPrior, TrackletFinder

# With fewer tracklets than this, a standard deviation would be uncertain by more than a sixth.
MIN_TRACKLETS = 4
# The search begins with whichever multiple of the configured noise explains the plots best.
STARTING_FACTORS = 1 / 16, 1 / 4, 1, 4, 16
# The noise is estimated again until it changes by less than this fraction, or this many times.
TOLERANCE = 0.03
MAX_PASSES = 8
# Plots are merged afresh with each new size and noise, this many times in all.
ROUNDS = 3
# If too few targets move, clutter is judged by the third nearest plot, so that still ones count.
MOVING_RANK, STILL_RANK = 1, 3


class TargetEvidence(NamedTuple):
    """What the tracklets of a recording show."""

    tracklet_count: int
    are_moving: bool
    """False if too few targets moved, so that returns which stay still had to be used."""
    residuals: Residuals
    range_rate_stds: list[float]
    """One figure for a sensor with Doppler, and otherwise none."""
    extent: Extent | None
    glint: float | None


def examine_targets(
    plots: Plots, prior: MotionPrior, stds: Floats, size: float, largest_size: float
) -> TargetEvidence | None:
    """Return what the targets among the plots show, or None if too few can be followed.

    `stds` and `size` are first guesses at the noise and at the targets' size.
    """
    for rank in MOVING_RANK, STILL_RANK:
        if evidence := _examine(plots, prior, stds, size, largest_size, rank):
            return evidence
    return None


def _examine(
    plots: Plots, prior: MotionPrior, stds: Floats, size: float, largest_size: float, rank: int
) -> TargetEvidence | None:
    evidence = None
    for _ in range(ROUNDS):
        # A guess at the noise may be so large that it would merge separate targets.
        merged = merge_plots(plots, stds if evidence else 0 * stds, size)
        finder = TrackletFinder(merged.plots, clutter_densities(merged.plots, rank), prior)
        if evidence is None:
            guesses = [PlotNoise(factor * stds) for factor in STARTING_FACTORS]
            noise = max(guesses, key=lambda guess: finder.find(guess).score)
        if not (settled := _settle(merged.plots, finder, noise)):
            break
        tracklets, residuals, noise = settled
        stds = noise.stds
        extent = estimate_extent(plots, merged, tracklets, stds, largest_size)
        evidence = TargetEvidence(
            tracklet_count=len(tracklets),
            are_moving=rank == MOVING_RANK,
            residuals=residuals,
            range_rate_stds=[range_rate_std(merged.plots, tracklets)]
            if plots.range_rates.size
            else [],
            extent=extent,
            glint=noise.glint or None,
        )
        if not extent and not size:
            break
        size = extent.size if extent else 0.0
    return evidence


def _settle(
    plots: Plots, finder: TrackletFinder, noise: PlotNoise
) -> tuple[Ints, Residuals, PlotNoise] | None:
    """Find tracklets and estimate the noise from them in turn, until the two agree."""
    for _ in range(MAX_PASSES):
        tracklets = finder.find(noise).rows
        if len(tracklets) < MIN_TRACKLETS:
            return None
        residuals = path_residuals(plots, tracklets, noise)
        previous, noise = noise, noise_given_glint(residuals, estimate_glint(residuals) or 0.0)
        if np.allclose(noise.stds, previous.stds, rtol=TOLERANCE, atol=0):
            break
    return tracklets, residuals, noise
