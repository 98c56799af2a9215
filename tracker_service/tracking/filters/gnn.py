"""The global nearest neighbour tracker, as in section 5.3 of K. Öksüz's thesis.

Each track is one Gaussian and takes at most one detection, by the likeliest joint assignment.
Any detection left over starts a tentative track. Counts of hits and misses confirm and delete.
"""

from typing import NamedTuple

import numpy as np

from tracker_service.config import filters
from tracker_service.tracking.arrays import (
    NONE,
    Estimates,
    Flags,
    Floats,
    Ints,
    Mixture,
    filled,
    joined,
    take,
)
from tracker_service.tracking.assignment import best_pairs
from tracker_service.tracking.belief import Belief, Proposal, after_miss
from tracker_service.tracking.gaussian.correction import Pairs
from tracker_service.tracking.gaussian.kalman import Kalman
from tracker_service.tracking.models.world import World
from tracker_service.tracking.scan import Scan

# Counting decides when a track ends, so its existence must not reach 0 before that.
LEAST_EXISTENCE = 1e-9
# A tentative track has even odds: taken for certain, it would gather false alarms from far off.
TENTATIVE = 0.5
# The least existence in the assignment, or a track that had coasted could not find its target.
LAST_CLAIM = 0.05
# However dense the clutter, a track's second detection may lie this many standard deviations off.
# Its velocity is unknown until then, so its gate may be too wide for any detection to be likely.
SECOND_GATE = 2.0
HISTORY = 2**62 - 1


class State(NamedTuple):
    existence: Floats  # (n,) 1 or TENTATIVE when detected, and by Bayes' rule after a miss
    means: Floats  # (n, d)
    covariances: Floats  # (n, d, d)
    keys: Ints  # (n,) rising
    hits: Ints  # (n,)
    misses: Ints  # (n,) a bit for each of the last scans, the latest lowest
    confirmed: Flags  # (n,)


class Gnn:
    gives_keys = True

    def __init__(self, config: filters.Gnn, world: World, kalman: Kalman) -> None:
        self._config, self._world, self._kalman = config, world, kalman

    def initial(self) -> State:
        return self._tentative(Mixture.empty(self._world.state_size), last_key=0)

    def is_sound(self, state: State) -> bool:
        return bool((state.keys[1:] > state.keys[:-1]).all())

    def step(self, state: State, scan: Scan) -> tuple[State, Belief]:
        count, survival = len(state.keys), self._world.survival(scan.interval)
        prior = Mixture(
            survival * np.maximum(state.existence, LAST_CLAIM), state.means, state.covariances
        )
        predicted, pairs = self._kalman.observe(prior, filled(count, scan.interval), scan)
        chosen = self._assign(state, pairs, self._odds(state, predicted, pairs, scan), scan)
        updated, lives = self._maintain(state, predicted, take(pairs, chosen), scan)

        detections, unused = np.full(count, NONE), np.ones(len(scan.detections), np.bool_)
        detections[pairs.components[chosen]] = pairs.detections[chosen]
        unused[pairs.detections[chosen]] = False
        spare = unused.nonzero()[0]
        born = self._tentative(
            take(self._kalman.start(1.0, scan), spare), state.keys.max(initial=0)
        )
        state = joined(take(updated, lives.nonzero()[0]), born)
        return state, self._belief(state, np.concatenate((detections[lives], spare)))

    def _odds(self, state: State, predicted: Mixture, pairs: Pairs, scan: Scan) -> Floats:
        """Each pair's likelihood, against that of a miss and a false alarm."""
        detected = scan.conditions.detection_probability * predicted.weights
        clutter = scan.conditions.clutter[pairs.detections]
        alternative = (1 - detected[pairs.components]) * clutter
        edge = (
            detected * self._kalman.peak_likelihoods(predicted, scan) / np.exp(SECOND_GATE**2 / 2)
        )
        edge[(state.hits > 1) | (state.misses > 0)] = np.inf
        odds: Floats = pairs.weights / np.minimum(alternative, edge[pairs.components])
        return odds

    def _assign(self, state: State, pairs: Pairs, odds: Floats, scan: Scan) -> Ints:
        """The chosen pairs. Confirmed tracks choose first, and tentative ones from what is left."""
        senior = state.confirmed[pairs.components]
        free, chosen = np.ones(len(scan.detections), np.bool_), []
        for turn in (senior, ~senior):
            open_pairs = (turn & (odds > 1) & free[pairs.detections]).nonzero()[0]
            rows, columns = pairs.components[open_pairs], pairs.detections[open_pairs]
            best = best_pairs(rows, columns, np.log(odds[open_pairs]), len(state.keys), len(free))
            chosen.append(open_pairs[best[best != NONE]])
            free[pairs.detections[chosen[-1]]] = False
        return np.concatenate(chosen)

    def _maintain(
        self, state: State, predicted: Mixture, chosen: Pairs, scan: Scan
    ) -> tuple[State, Flags]:
        """Every track after the scan, and which of them live on."""
        config, rows, (_, means, covariances) = self._config, chosen.components, predicted
        means[rows], covariances[rows] = chosen.means, chosen.covariances
        missed = np.ones(len(means), np.bool_)
        missed[rows] = False
        # A confirmed track is not blamed for a miss in a blanking zone while it may still exist.
        unseen = self._world.missed(predicted, scan)
        blind = unseen > 1 - scan.conditions.detection_probability / 4
        excused = missed & state.confirmed & blind & (state.existence > 0.5)
        hits = state.hits + ~missed
        misses = np.where(excused, state.misses, (state.misses << 1 | missed) & HISTORY)
        confirmed = state.confirmed | (hits >= config.confirm_hits)

        alive = self._world.survival(scan.interval) * state.existence
        existence = np.maximum(after_miss(alive, unseen), LEAST_EXISTENCE)
        existence[rows] = np.where(confirmed[rows], 1.0, TENTATIVE)

        lost = np.bitwise_count(misses & (2**config.delete_scans - 1)) >= config.delete_misses
        hopeless = np.bitwise_count(misses) > config.confirm_scans - config.confirm_hits
        ends = missed & np.where(confirmed, lost, hopeless)
        return State(existence, means, covariances, state.keys, hits, misses, confirmed), ~ends

    def _tentative(self, born: Mixture, last_key: int) -> State:
        ones, at_once = np.ones(len(born.weights), np.int64), self._config.confirm_hits == 1
        existence, keys = filled(len(ones), 1.0 if at_once else TENTATIVE), last_key + ones.cumsum()
        return State(existence, born.means, born.covariances, keys, ones, 0 * ones, ones == at_once)

    def _belief(self, state: State, detections: Ints) -> Belief:
        rows = state.confirmed.nonzero()[0]
        confirmed, detections = take(state, rows), detections[rows]
        estimates = Estimates(*confirmed[:3], (detections != NONE).astype(float), detections)
        proposal = Proposal(estimates, np.ones(len(rows), np.bool_), len(rows))
        return Belief(proposal, keys=confirmed.keys)
