"""Finding tracklets: short runs of plots that follow one smooth path too well to be clutter.

Pairs of plots in successive scans start candidates, which a constant-velocity Kalman filter extends
with the nearest plot of each later scan. All the candidates of a recording advance together, as
stacked arrays. A candidate's score is its log-likelihood ratio against the local clutter.
"""

import math
from dataclasses import dataclass, fields
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from tracker_service.fitting.plots import NONE, Floats, Ints, PlotNoise, Plots

# A tracklet has this many plots. With more, a parabola would not fit the path of a turning target.
LENGTH = 8
# A candidate may miss this many scans in all, which suits a detection probability down to a half.
MAX_MISSES = 5
DETECTION_PROBABILITY = 0.8
# Clutter reaches a score of s from a given plot with a probability of at most exp(-s).
MIN_SCORE = 8.0
# A candidate is given up once its score is below this.
HOPELESS_SCORE = -6.0
# A plot is not taken from more standard deviations away than this.
GATE_STDS = 4.5
# A first plot is paired with this many of the next scan's, and each later step looks at as many.
NEIGHBOURS = 4
# Candidates start from about this many plots at most, in evenly spaced scans, to bound the time.
MAX_STARTS = 6_000
# This fraction of a covariance's size, and as much again absolutely, is added to its diagonal.
REGULARISATION = 1e-12


class MotionPrior(NamedTuple):
    """How fast targets move and accelerate: a standard deviation on each axis of position."""

    velocity_std: float
    acceleration_std: float


class Tracklets(NamedTuple):
    """Tracklets that share no plot."""

    rows: Ints  # (tracklets, LENGTH) the plots of each, in order of scan
    score: float  # the sum of their scores


@dataclass
class _Candidates:
    """Runs of plots that are still growing, with the Kalman filter's state at the last of each."""

    rows: Ints  # (n, LENGTH + 1), of which the first `lengths` are filled
    lengths: Ints
    scans: Ints  # the last scan that has been looked at
    scores: Floats
    means: Floats  # (n, 2 axes), position and then velocity
    covariances: Floats

    def take(self, chosen: Ints | NDArray[np.bool_]) -> Self:
        return type(self)(*(getattr(self, each.name)[chosen] for each in fields(self)))

    @property
    def last_rows(self) -> Ints:
        return self.rows[np.arange(len(self.rows)), self.lengths - 1]


class TrackletFinder:
    """A search for tracklets among plots, given the density of clutter at each."""

    def __init__(self, plots: Plots, densities: Floats, prior: MotionPrior) -> None:
        self._plots, self._log_densities, self._prior = plots, np.log(densities), prior

    def find(self, noise: PlotNoise) -> Tracklets:
        """Return the tracklets that stand out from the clutter, if plots have this noise."""
        plots, noises = self._plots, self._plots.covariances(noise)
        candidates = self._start(noises)
        rows, scores = [], []
        for _ in range(LENGTH - 1 + MAX_MISSES):
            self._extend(candidates, noises)
            is_complete = candidates.lengths > LENGTH
            accepted = candidates.take(is_complete & (candidates.scores > MIN_SCORE))
            rows.append(accepted.rows)
            scores.append(accepted.scores)
            misses = candidates.scans - plots.scans[candidates.rows[:, 0]] + 1 - candidates.lengths
            has_hope = (misses <= MAX_MISSES) & (candidates.scores > HOPELESS_SCORE)
            candidates = candidates.take(has_hope & ~is_complete)
        # A first plot had no prediction to agree with and may well be clutter, so it is dropped.
        return self._choose_disjoint(np.concatenate(rows), np.concatenate(scores))

    def _start(self, noises: Floats) -> _Candidates:
        """Return a candidate for each pair of a starting plot and a plot near it a scan later."""
        plots, axes = self._plots, self._plots.axes
        stride = math.ceil(len(plots) / MAX_STARTS)
        starts = np.flatnonzero(plots.scans % stride == 0)[: 2 * MAX_STARTS]
        _, seconds = plots.nearest(plots.scans[starts] + 1, plots.positions[starts], NEIGHBOURS)
        firsts, seconds = starts[np.nonzero(seconds != NONE)[0]], seconds[seconds != NONE]

        count = len(firsts)
        covariances = np.zeros((count, 2 * axes, 2 * axes))
        covariances[:, :axes, :axes] = noises[firsts]
        covariances[:, axes:, axes:] = self._prior.velocity_std**2 * np.eye(axes)
        candidates = _Candidates(
            rows=firsts[:, np.newaxis].repeat(LENGTH + 1, axis=1),
            lengths=np.ones(count, np.intp),
            scans=plots.scans[seconds],
            scores=np.zeros(count),
            means=np.hstack((plots.positions[firsts], np.zeros((count, axes)))),
            covariances=covariances,
        )
        self._update(candidates, np.arange(count), seconds, noises)
        return candidates.take(candidates.scores > HOPELESS_SCORE)

    def _extend(self, candidates: _Candidates, noises: Floats) -> None:
        """Give each candidate the best plot in its gate in the next scan, or else a miss."""
        plots, axes, last = self._plots, self._plots.axes, candidates.last_rows
        candidates.scans += 1
        scan_times = plots.scan_times.take(candidates.scans, mode="clip")
        intervals = scan_times - plots.scan_times[plots.scans[last]]
        means, covariances = self._predict(candidates.means, candidates.covariances, intervals)
        _, near = plots.nearest(candidates.scans, means[:, :axes], NEIGHBOURS)

        # Each plot is compared with the prediction for its own time.
        delays = plots.times[near] - (plots.times[last] + intervals)[:, np.newaxis]
        expected = (
            means[:, np.newaxis, :axes] + delays[..., np.newaxis] * means[:, np.newaxis, axes:]
        )
        innovations = plots.offsets(near, expected)
        inverses = np.linalg.inv(_regularised(covariances[:, :axes, :axes] + noises[last]))
        squares = np.where(
            near == NONE, np.inf, np.sum(innovations @ inverses * innovations, axis=2)
        )
        is_detected = squares.min(axis=1) < GATE_STDS**2
        detected = np.flatnonzero(is_detected)
        self._update(candidates, detected, near[detected, squares[detected].argmin(axis=1)], noises)
        candidates.scores[~is_detected] += math.log(1 - DETECTION_PROBABILITY)

    def _predict(
        self, means: Floats, covariances: Floats, intervals: Floats
    ) -> tuple[Floats, Floats]:
        identity, steps = np.eye(self._plots.axes), intervals[:, np.newaxis, np.newaxis]
        transitions = np.eye(means.shape[1]) + steps * np.kron([[0, 1], [0, 0]], identity)
        pushes = np.hstack((steps**2 / 2 * identity, steps * identity))
        process_noises = self._prior.acceleration_std**2 * pushes @ pushes.mT
        predicted = transitions @ covariances @ transitions.mT + process_noises
        return np.matvec(transitions, means), predicted

    def _update(self, candidates: _Candidates, chosen: Ints, rows: Ints, noises: Floats) -> None:
        """Add one plot to each of the chosen candidates, in place."""
        plots, axes = self._plots, self._plots.axes
        intervals = plots.times[rows] - plots.times[candidates.last_rows[chosen]]
        means, covariances = self._predict(
            candidates.means[chosen], candidates.covariances[chosen], intervals
        )
        innovations = plots.offsets(rows, means[:, :axes])
        spreads = _regularised(covariances[:, :axes, :axes] + noises[rows])
        inverses = np.linalg.inv(spreads)
        gains = covariances[:, :, :axes] @ inverses
        candidates.means[chosen] = means + np.matvec(gains, innovations)
        candidates.covariances[chosen] = covariances - gains @ spreads @ gains.mT
        squares = np.vecdot(innovations, np.matvec(inverses, innovations))
        log_likelihoods = -(squares + np.linalg.slogdet(2 * np.pi * spreads).logabsdet) / 2
        candidates.scores[chosen] += (
            math.log(DETECTION_PROBABILITY) + log_likelihoods - self._log_densities[rows]
        )
        candidates.rows[chosen, candidates.lengths[chosen]] = rows
        candidates.lengths[chosen] += 1

    def _choose_disjoint(self, rows: Ints, scores: Floats) -> Tracklets:
        """Choose candidates in order of time, and by score only among those that start together.

        Taking the best first would favour the stretches in which the noise happened to be low.
        """
        used: set[int] = set()
        chosen = []
        for index in np.lexsort((-scores, self._plots.scans[rows[:, 0]])).tolist():
            if used.isdisjoint(members := rows[index, 1:].tolist()):
                used.update(members)
                chosen.append(index)
        return Tracklets(rows[chosen, 1:], float(scores[chosen].sum()))


def _regularised(covariances: Floats) -> Floats:
    """Return covariances that can be inverted, even for a plot that is absurdly far off."""
    sizes = 1 + np.abs(covariances).max(axis=(1, 2), keepdims=True)
    regularised: Floats = covariances + REGULARISATION * sizes * np.eye(covariances.shape[1])
    return regularised
