"""Targets that give several plots in a scan: how far those spread, and merging them into one."""

from typing import NamedTuple

import numpy as np
from scipy.special import rel_entr

from tracker_service.fitting.plots import NONE, Floats, Ints, Plots

# As in the tracker, plots are merged within the target's size widened by this many standard
# deviations of noise, or by just one if there are only two of them.
MERGING_STDS = 3.0
# Only this many of a plot's nearest neighbours are looked at.
NEIGHBOURS = 32
# Neighbours are found for this many plots at a time, to bound the memory.
BATCH = 5_000
# The sizes that are tried lie this factor apart.
SIZE_STEP = 1.12
# Plots are a target's own only if they are at least this many times as dense as those just beyond.
# Clutter is seldom even, so a weaker contrast arises by itself.
MIN_CONTRAST = 2.0
# They must exceed that contrast by this log-likelihood ratio, which is four standard deviations.
MIN_EVIDENCE = 8.0
# They must also come with at least this fraction of the targets' plots, to be worth a setting.
MIN_SHARE = 0.05
# The size that is reported holds this fraction of them.
HELD_FRACTION = 0.95


class MergedPlots(NamedTuple):
    """Plots in which each group that may be one target's has been replaced by its mean."""

    plots: Plots
    leaders: Ints  # (groups,) the original plot that each was gathered around
    groups: Ints  # (original plots,) the group of each


class Extent(NamedTuple):
    """How far a target's plots spread."""

    size: float
    extra_plots: int
    """The number of plots, beyond one in a scan, that lay within that distance of the targets."""


def merge_plots(plots: Plots, stds: Floats, size: float) -> MergedPlots:
    """Gather plots around those with most neighbours. A size of 0 merges none."""
    everything = np.arange(len(plots))
    if not size:
        return MergedPlots(plots, everything, everything)
    batches = np.split(everything, range(BATCH, len(plots), BATCH))
    near = np.concatenate([_rows_within(plots, rows, stds, size) for rows in batches])
    counts = np.sum(near != NONE, axis=1)
    leader_of = np.where(counts, NONE, everything)
    for row in np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)].tolist():
        if leader_of[row] == NONE:
            members = near[row][near[row] != NONE]
            leader_of[members[leader_of[members] == NONE]] = leader_of[row] = row

    offsets = plots.offsets(everything, plots.positions[leader_of])
    radii = np.hypot(size, plots.scales[leader_of] * stds)
    is_far = np.sum((plots.along_columns(leader_of, offsets) / radii) ** 2, axis=1) > 1
    is_separate = is_far & (np.bincount(leader_of)[leader_of] == 2)
    leader_of[is_separate], offsets[is_separate] = everything[is_separate], 0
    leaders, groups, sizes = np.unique(leader_of, return_inverse=True, return_counts=True)

    def means(values: Floats) -> Floats:
        sums = np.zeros((len(leaders), *values.shape[1:]))
        np.add.at(sums, groups, values)
        return (sums.T / sizes).T

    merged = Plots(
        plots.scan_times,
        plots.scans[leaders],
        means(plots.times),
        plots.positions[leaders] + means(offsets),
        plots.jacobians[leaders],
        means(plots.range_rates),
        plots.range_rate_period,
    )
    return MergedPlots(merged, leaders, groups)


def estimate_extent(
    plots: Plots, merged: MergedPlots, tracklets: Ints, stds: Floats, largest: float
) -> Extent | None:
    """Return the size within which targets have further plots, or None if they have few or none.

    This is a scan statistic. For each size, it compares the number of plots within that distance
    of a target with the number out to twice as far, and it picks the size with the most significant
    excess. Plots that lie on another tracklet are another target's, and are not counted.

    Args:
        plots: The original plots.
        merged: The plots among which the tracklets were found.
        tracklets: Rows of `merged.plots`.
        stds: The sensor's noise.
        largest: The largest size to try.
    """
    centres = merged.leaders[tracklets.ravel()]
    near, offsets = _neighbours(plots, centres)
    is_own = merged.groups[near] == merged.groups[centres, np.newaxis]
    is_counted = (near != NONE) & (is_own | ~np.isin(merged.groups[near], tracklets))
    reaches = np.where(near[:, -1] == NONE, np.inf, np.linalg.norm(offsets[:, -1], axis=1))
    owners, offsets = np.nonzero(is_counted)[0], offsets[is_counted]
    noises = plots.scales[centres] * stds
    smallest = float(np.median(noises.min(axis=1)))

    # The shell out to twice the distance has 2ⁿ - 1 times the volume of the inside.
    chance = MIN_CONTRAST / (MIN_CONTRAST + 2**plots.axes - 1)
    tried, best_count, best_evidence = [], 0, MIN_EVIDENCE
    for size in np.exp(np.arange(np.log(smallest), np.log(largest), np.log(SIZE_STEP))).tolist():
        distances = np.linalg.norm(offsets / np.hypot(size, noises[owners]), axis=1)
        # Where the neighbours that were looked at end short of the shell, it would seem too empty.
        distances[reaches[owners] < 2 * size] = np.inf
        inside, both = int(np.sum(distances < 1)), int(np.sum(distances < 2))
        share = len(np.unique(owners[distances < 1])) / len(centres)
        tried.append(Extent(size, inside))
        if inside > chance * both and share >= MIN_SHARE:
            evidence = rel_entr([inside, both - inside], [both * chance, both * (1 - chance)]).sum()
            if evidence > best_evidence:
                best_count, best_evidence = inside, evidence
    if not best_count:
        return None
    return next(each for each in tried if each.extra_plots >= HELD_FRACTION * best_count)


def _neighbours(plots: Plots, rows: Ints) -> tuple[Ints, Floats]:
    """Return the plots near each of these in its scan, and their offsets along its columns."""
    centres = rows[:, np.newaxis]
    _, near = plots.nearest(plots.scans[rows], plots.positions[rows], NEIGHBOURS)
    offsets = plots.along_columns(centres, plots.offsets(near, plots.positions[centres]))
    return np.where(near == centres, NONE, near), offsets


def _rows_within(plots: Plots, rows: Ints, stds: Floats, size: float) -> Ints:
    """Return the plots that each of these could be merged with, filled out with NONE."""
    near, offsets = _neighbours(plots, rows)
    radii = np.hypot(size, MERGING_STDS * stds * plots.scales[rows, np.newaxis])
    return np.where(np.sum((offsets / radii) ** 2, axis=2) <= 1, near, NONE)
