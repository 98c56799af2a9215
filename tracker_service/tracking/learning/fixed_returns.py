"""Fixed returns: places on the ground, such as buoys and rocks, that keep giving detections.

Every detection that no moving track made starts a candidate, or adds to one. A candidate gains
confidence while it keeps being detected in the same place, and is forgotten when it is not.
"""

from typing import NamedTuple

import numpy as np

from tracker_service.config.learning import Learning
from tracker_service.tracking.numerics.arrays import (
    NONE,
    Flags,
    Floats,
    Ints,
    concatenate,
    group_sums,
    take,
)
from tracker_service.tracking.numerics.ellipsoids import (
    cheapest_centres,
    pairs_in_ellipsoids,
    squared_distances,
)
from tracker_service.tracking.numerics.periodic import wrapped_differences
from tracker_service.tracking.scan import Scan

# A return takes the detections within this many standard deviations of the noise.
GATE = 3.0
# A return's rate is multiplied by this power of its confidence, up to MAX_INFLATION. At its true
# rate, a track on it would explain its detections just as well, and so would never end.
CONFIDENCE_EXPONENT, MAX_INFLATION = 6, 300.0
# A return is forgotten when it has given fewer detections in a scan than this, on average.
MIN_RATE = 0.12
# A return's position is an average over about this many of its latest detections. Its origin is an
# average over about as many of its first.
AVERAGED_DETECTIONS = 5.0
# A return that is this many standard deviations from its origin, and got there faster than
# `min_speed`, may be a slow target. It loses all its confidence.
MOVED_STDS = 2.0
# If it also gives more detections in a scan than this, no area of clutter hides it either.
DRIFTING_RATE = 0.8
# A place is not fixed until a target with this fraction of the typical speed would have left it.
# The filter's `fading` is added to the fraction, as it carries a slower target's track through.
DWELL_SPEED_FRACTION = 0.5
# A return may give this many more plots in a scan, on average, than it has so far. A cluster that
# it explains less well than MIN_SIZE_LIKELIHOOD is not counted as its own.
PLOT_COUNT_MARGIN, MIN_SIZE_LIKELIHOOD = 0.3, 0.1


class FixedReturns(NamedTuple):
    """The fixed returns and the candidates, with one row for each."""

    positions: Floats  # (n, axes)
    origins: Floats  # (n, axes) the mean position of its first few detections
    ages: Floats  # (n,) in seconds
    hits: Floats  # (n,) its detections, fading with age
    scans: Floats  # (n,) the scans since it was first seen, fading likewise
    confidence: Floats  # (n,) From 1 upwards, it counts as a fixed return.
    plot_counts: Floats  # (n,) the mean number of plots that were merged into each detection

    @classmethod
    def empty(cls, axes: int) -> "FixedReturns":
        return cls(np.empty((0, axes)), np.empty((0, axes)), *np.empty((5, 0)))

    @property
    def rates(self) -> Floats:
        """The mean number of detections that each return gives in a scan.

        Its first detection is left out, so that a single false alarm has a rate of 0.
        """
        return np.maximum(self.hits - 1, 0) / self.scans

    @property
    def is_drifting(self) -> Flags:
        """Whether each is detected in most scans and has moved, as a slow target would."""
        is_drifting: Flags = (self.confidence == 0) & (self.rates > DRIFTING_RATE)
        return is_drifting


class FixedReturnEstimator:
    """Finds fixed returns, and gives the clutter intensity that they cause."""

    def __init__(self, config: Learning, typical_speed: float, fading: float) -> None:
        self._config = config
        self._dwell_speed = typical_speed * min(DWELL_SPEED_FRACTION + fading, 1.0)
        self._min_speed = config.moving_speed(typical_speed)

    def look_up(self, returns: FixedReturns, scan: Scan, plot_counts: Ints) -> tuple[Ints, Floats]:
        """Return each detection's fixed return (or NONE), and the returns' intensity there.

        `plot_counts` has the number of plots that were merged into each detection.
        """
        sensor, count = scan.sensor, len(scan.detections)
        expected = scan.expected_detections(returns.positions)
        pairs = pairs_in_ellipsoids(
            expected, GATE * sensor.noise_std, scan.detections, sensor.measurement.periods
        )
        inflation = np.minimum(returns.confidence**CONFIDENCE_EXPONENT, MAX_INFLATION)
        rates = returns.rates * inflation
        # These distances are under twice the noise's variance, as the position is uncertain too.
        squares = pairs.squared_distances * GATE**2 / 2
        densities = sensor.peak_likelihood * np.exp(-squares / 2)
        fits = _size_likelihoods(plot_counts[pairs.points], returns.plot_counts[pairs.centres])
        intensities = group_sums(rates[pairs.centres] * densities * fits, pairs.points, count)
        # A detection favours the return with most hits, so that duplicates of it are forgotten.
        costs = squares - np.log(returns.hits[pairs.centres])
        fitting = (fits >= MIN_SIZE_LIKELIHOOD).nonzero()[0]
        return cheapest_centres(take(pairs, fitting), costs[fitting], count), intensities

    def update(
        self,
        returns: FixedReturns,
        return_indices: Ints,
        plot_counts: Ints,
        may_be_fixed: Flags,
        scan: Scan,
    ) -> FixedReturns:
        """Learn from the detections that `may_be_fixed`. `return_indices` is from `look_up`."""
        if not self._min_speed:
            return FixedReturns.empty(scan.sensor.axes)
        positions, covariances = scan.detection_positions()
        may_be_fixed = may_be_fixed & ~np.isnan(positions[:, 0])
        # Full confidence takes `fixed_after` detections, and also as long as a slow target needs
        # to leave the gate. A distant target, whose gate is wide, would otherwise seem fixed.
        gate_radii = GATE * np.sqrt(covariances.trace(axis1=1, axis2=2))
        dwell_times = gate_radii / self._dwell_speed
        gains = np.minimum(scan.interval / dwell_times, 1 / self._config.fixed_after)

        is_repeat = may_be_fixed & (return_indices != NONE)
        known = self._add_hits(
            returns,
            return_indices[is_repeat],
            positions[is_repeat],
            plot_counts[is_repeat],
            gains[is_repeat],
            scan,
        )
        is_first = may_be_fixed & (return_indices == NONE)
        ones = np.ones(np.count_nonzero(is_first))
        new = FixedReturns(
            positions[is_first],
            positions[is_first],
            0 * ones,
            ones,
            ones,
            gains[is_first],
            plot_counts[is_first].astype(float),
        )
        return concatenate(take(known, (known.hits >= MIN_RATE * known.scans).nonzero()[0]), new)

    def _add_hits(
        self,
        returns: FixedReturns,
        rows: Ints,
        seen_at: Floats,
        plot_counts: Ints,
        gains: Floats,
        scan: Scan,
    ) -> FixedReturns:
        """Return the table after a scan in which the returns in `rows` were seen at `seen_at`."""
        sensor, count = scan.sensor, len(returns.hits)
        hits, positions = np.bincount(rows, minlength=count), returns.positions.copy()
        averaged = np.minimum(returns.hits, AVERAGED_DETECTIONS) + hits
        offsets = wrapped_differences(seen_at, positions[rows], sensor.position_periods)
        np.add.at(positions, rows, offsets / averaged[rows, np.newaxis])
        mean_counts = returns.plot_counts.copy()
        np.add.at(mean_counts, rows, (plot_counts - mean_counts[rows]) / averaged[rows])
        is_young = returns.hits[:, np.newaxis] < AVERAGED_DETECTIONS - 1
        origins = np.where(is_young, positions, returns.origins)

        ages = returns.ages + scan.interval
        now, at_first = scan.expected_detections(positions), scan.expected_detections(origins)
        semi_axes = MOVED_STDS * sensor.noise_std
        has_moved = squared_distances(now, at_first, semi_axes, sensor.measurement.periods) > 1
        has_moved &= np.linalg.norm(positions - origins, axis=1) > self._min_speed * ages
        mean_gains = group_sums(gains, rows, count) / np.maximum(hits, 1)
        confidence = ~has_moved * (returns.confidence + mean_gains)

        retention = self._config.retention(scan.interval)
        hits_so_far, scans = retention * returns.hits + hits, retention * returns.scans + 1
        return FixedReturns(positions, origins, ages, hits_so_far, scans, confidence, mean_counts)


def _size_likelihoods(plot_counts: Ints, usual_counts: Floats) -> Floats:
    """Return how well a return of its usual size explains a cluster of plots, from 0 to 1.

    A line of noise that gives one click in a scan cannot be the source of twenty. The number of
    plots is taken to be geometric, and is compared with the 1 / (k (k + 1)) of a target.
    """
    means = usual_counts + PLOT_COUNT_MARGIN
    geometric = (1 - 1 / means) ** (plot_counts - 1) / means
    ratios = np.minimum(geometric * plot_counts * (plot_counts + 1), 1.0)
    return np.where(plot_counts > means, ratios, 1.0)
