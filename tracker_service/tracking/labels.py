"""Track identity across scans, for every filter whose estimates carry none of their own.

Labels handed down through a mixture get stolen by birth components and lost in merges. So the
labeller keeps its own list of tracks, predicts it, and each scan matches it to the filter's
estimates in position and velocity. It never feeds back into the filter.
"""

import math
from typing import NamedTuple

import numpy as np

from tracker_service.tracking.arrays import (
    NONE,
    Estimates,
    Flags,
    Floats,
    Ints,
    Mixture,
    blank_mixture,
    copy_gaussian,
)
from tracker_service.tracking.compiled import ZERO, kernel
from tracker_service.tracking.gaussian.correction import gate_reaches
from tracker_service.tracking.gaussian.kalman import Kalman
from tracker_service.tracking.matrices import factorise, whiten
from tracker_service.tracking.models.world import World
from tracker_service.tracking.neighbours import pairs_in_boxes, rising_order
from tracker_service.tracking.scan import Scan

# Standard deviations between a track and an estimate: at EVEN the estimate is as likely a new
# target as that track, and beyond GATE it is never that track.
EVEN, GATE = 5.0, 6.0
# The least that a track's existence counts for in a match, so a hidden one can be taken up again.
LEAST_CLAIM = 0.01
# An estimate beside a track is mostly a false alarm's offshoot; it keeps this much of its weight.
OFFSHOOT = 0.2
# A track more likely than not is shown. To make up the filter's count, so is one this likely.
LEAST_SHOWN = 0.3


class Tracks(NamedTuple):
    """The tracks that have been given an id and have not ended, in order of id."""

    existence: Floats  # (n,)
    means: Floats  # (n, d)
    covariances: Floats  # (n, d, d)
    ids: Ints  # (n,)
    first_seen: Floats  # (n,)
    hidden_scans: Ints  # (n,) since it was last shown; 0 for a track in the latest frame
    detections: Ints  # (n,) in the latest scan; NONE when coasting

    @classmethod
    def empty(cls, size: int) -> "Tracks":
        none = np.empty(0, np.int64)
        return cls(*Mixture.empty(size), none, np.empty(0), none, none)


class Proposal(NamedTuple):
    """What a filter offers to be tracks."""

    estimates: Estimates
    confirmed: Flags  # (n,) may start a track; any estimate may continue one
    targets: int  # how many there are, by the filter's own count


class Candidates(NamedTuple):
    """What could be in the frame: every known track, and then the estimates that could be new."""

    sources: Ints  # (n,) the estimate behind each; NONE for a track that has none
    existence: Floats  # (n,)
    shown: Flags  # (n,)


class Rules(NamedTuple):
    detection_probability: float
    max_hidden_scans: int
    last_id: int
    time: float


class Labeller:
    def __init__(self, world: World, kalman: Kalman, max_hidden_scans: int) -> None:
        self._world, self._kalman, self._max_hidden_scans = world, kalman, max_hidden_scans

    def step(
        self, tracks: Tracks, last_id: int, proposal: Proposal, scan: Scan
    ) -> tuple[Tracks, Ints]:
        """The tracks after the scan, and the ids that ended with it."""
        existence = tracks.existence * self._world.survival(scan.interval)
        predicted = self._kalman.predict(
            Mixture(existence, tracks.means, tracks.covariances),
            np.full(len(existence), scan.interval),
            scan,
        )
        rules = Rules(self._world.detection_probability, self._max_hidden_scans, last_id, scan.time)
        return _label(
            predicted, (tracks.ids, tracks.first_seen, tracks.hidden_scans), proposal, rules
        )


@kernel
def _label(
    predicted: Mixture, history: tuple[Ints, Floats, Ints], proposal: Proposal, rules: Rules
) -> tuple[Tracks, Ints]:
    estimates = proposal.estimates
    reaches, periods = gate_reaches(predicted.covariances, GATE), np.zeros(2)
    near = pairs_in_boxes(predicted.means, reaches, estimates.means, periods)
    candidates = _nominate(predicted, proposal, near, rules.detection_probability)
    return _renew(predicted, history, estimates, candidates, rules)


@kernel
def _kinship(tracks: Mixture, estimates: Estimates, near: tuple[Ints, Ints]) -> Floats:
    """For each near (track, estimate), the odds that they are one target against a new one."""
    rows, columns = near
    size = tracks.means.shape[1]
    odds, mean = np.zeros(len(rows)), np.empty((1, size, size))
    root, offset = np.empty((size, size)), np.empty(size)
    for pair in range(len(rows)):
        row, column = rows[pair], columns[pair]
        for i in range(size):
            offset[i] = estimates.means[column, i] - tracks.means[row, i]
            for j in range(i + 1):
                both = tracks.covariances[row, i, j] + estimates.covariances[column, i, j]
                mean[0, i, j] = both / 2
        spread = factorise(mean, ZERO, root)
        distance = whiten(root, offset) / 2
        if distance <= GATE * GATE:
            # A vague track claims little. The fall with distance is half a Gaussian's, since
            # the filter has already weighed the same surprise, and targets manoeuvre.
            focus = factorise(estimates.covariances, column, root) / spread
            claim = max(tracks.weights[row], LEAST_CLAIM)
            odds[pair] = claim * focus * math.exp((EVEN * EVEN - distance) / 4)
    return odds


@kernel
def _match(tracks: Mixture, estimates: Estimates, near: tuple[Ints, Ints]) -> tuple[Ints, Floats]:
    """Each track's estimate or NONE, likeliest pair first; and each estimate's novelty.

    Novelty is the chance that an estimate stems from no track at all; 0 once it is matched.
    """
    rows, columns = near
    odds, totals = _kinship(tracks, estimates, near), np.zeros(len(estimates.weights))
    for pair in range(len(odds)):
        totals[columns[pair]] += odds[pair]
    novelty = np.empty(len(totals))
    for column in range(len(totals)):
        novelty[column] = 1 / (1 + totals[column])
    for pair in range(len(odds)):
        odds[pair] *= -novelty[columns[pair]] * min(estimates.weights[columns[pair]], 1.0)
    matches = np.full(len(tracks.weights), NONE)
    for pair in rising_order(odds):
        if odds[pair] < 0 and matches[rows[pair]] == NONE and novelty[columns[pair]] > 0:
            matches[rows[pair]], novelty[columns[pair]] = columns[pair], 0.0
    return matches, novelty


@kernel
def _nominate(
    tracks: Mixture, proposal: Proposal, near: tuple[Ints, Ints], detectable: float
) -> Candidates:
    estimates, count = proposal.estimates, len(tracks.weights)
    matches, novelty = _match(tracks, estimates, near)
    sources, existence = np.empty(count + len(novelty), np.int64), np.empty(count + len(novelty))
    for row in range(count):
        # A PHD weight will not do for a track: one miss takes it to 1 - p_D, however sure the
        # track was. So a track exists if it was detected, or else by Bayes' rule for a miss.
        seen = 0.0 if matches[row] == NONE else min(estimates.detected[matches[row]], 1.0)
        unseen = tracks.weights[row] * (1 - detectable) / (1 - tracks.weights[row] * detectable)
        sources[row], existence[row] = matches[row], seen + (1 - seen) * unseen
    for column in range(len(novelty)):
        weight = min(estimates.weights[column], 1.0) * (OFFSHOOT + (1 - OFFSHOOT) * novelty[column])
        # Asking for a detection keeps a birth term alone from making a track.
        free = novelty[column] > 0 and estimates.detections[column] != NONE
        if free and proposal.confirmed[column] and weight >= LEAST_SHOWN:
            sources[count], existence[count] = column, weight
            count += 1
    shown, order = np.empty(count, np.bool_), rising_order(existence[:count])
    for rank in range(count):
        row = order[count - 1 - rank]
        wanted = rank < proposal.targets and existence[row] >= LEAST_SHOWN
        shown[row] = wanted or existence[row] > 0.5
    return Candidates(sources[:count], existence[:count], shown)


@kernel
def _renew(
    predicted: Mixture,
    history: tuple[Ints, Floats, Ints],
    estimates: Estimates,
    candidates: Candidates,
    rules: Rules,
) -> tuple[Tracks, Ints]:
    old_ids, old_first_seen, old_hidden_scans = history
    sources, existence, shown = candidates
    known, last_id = len(old_ids), rules.last_id
    rows, ended = np.empty(len(sources), np.int64), np.empty(known, np.int64)
    count = endings = ZERO
    for row in range(len(sources)):
        if shown[row] or (row < known and old_hidden_scans[row] < rules.max_hidden_scans):
            rows[count] = row
            count += 1
        elif row < known:
            ended[endings] = old_ids[row]
            endings += 1
    new = blank_mixture(count, predicted.means.shape[1])
    ids, first_seen = np.empty(count, np.int64), np.empty(count)
    hidden_scans, detections = np.empty(count, np.int64), np.full(count, NONE)
    for slot in range(count):
        row = rows[slot]
        if row < known:
            ids[slot], first_seen[slot] = old_ids[row], old_first_seen[row]
        else:
            last_id += 1
            ids[slot], first_seen[slot] = last_id, rules.time
        new.weights[slot] = existence[row]
        hidden_scans[slot] = 0 if shown[row] else old_hidden_scans[row] + 1
        # A hidden track keeps its course, rather than follow each false alarm that passes.
        if shown[row] and sources[row] != NONE:
            copy_gaussian(estimates.means, estimates.covariances, sources[row], new, slot)
            detections[slot] = estimates.detections[sources[row]]
        else:
            copy_gaussian(predicted.means, predicted.covariances, row, new, slot)
    tracks = Tracks(
        new.weights, new.means, new.covariances, ids, first_seen, hidden_scans, detections
    )
    return tracks, ended[:endings]
