"""Track identity across scans, for every filter whose estimates carry none of their own.

Labels handed down through a mixture get stolen by birth components and lost in merges. So the
labeller keeps its own list of tracks, predicts it, and each scan matches it to the filter's
estimates in position and velocity. It never feeds back into the filter.
"""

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
    filled,
)
from tracker_service.tracking.belief import ESTABLISHED, Belief, Labelled, Proposal, after_miss
from tracker_service.tracking.compiled import ZERO, hot, leaf, subkernel
from tracker_service.tracking.gaussian.kalman import Kalman
from tracker_service.tracking.gaussian.reduction import claims, collapse
from tracker_service.tracking.matching import Matching, match
from tracker_service.tracking.matrices import factorise
from tracker_service.tracking.models.world import World
from tracker_service.tracking.scan import Scan
from tracker_service.tracking.sorting import rising_order

# A track more likely than not is shown. To make up the filter's count, so is one this likely.
LEAST_SHOWN = 0.3
# A second estimate beside a track is mostly a false alarm's offshoot. It earns this much of its
# weight with each scan in a row that there is one.
TRUST_PER_SCAN = 0.11
# A track gives up its own estimate for one on the same detection that is this much heavier.
OUTWEIGHED = 10.0
# Where targets cross, the filter blends their velocities. So when a track's share in its
# estimate falls below CONTESTED, it is matched by its old course for HELD_SCANS more scans.
CONTESTED, HELD_SCANS = 0.9, 2
# A blend may take this many times the volume of the track's prediction. A vaguer one would draw
# in more estimates at each scan, and so grow until it held other targets.
BLUR = 2.5


class Labels(NamedTuple):
    """The columns of `belief.Tracks`, and two more."""

    existence: Floats
    means: Floats
    covariances: Floats
    ids: Ints
    first_seen: Floats
    hidden_scans: Ints
    contested_scans: Ints  # (n,) in a row
    company: Floats  # (n,) the trust earned by a second estimate beside it


class Candidates(NamedTuple):
    """What could be in the frame: every known track, and then the estimates that could be new."""

    sources: Ints  # (n,) the estimate behind each; NONE for a track that has none
    existence: Floats  # (n,)
    company: Floats  # (n,)


class Rules(NamedTuple):
    survival: float
    max_hidden_scans: int
    last_id: int
    time: float
    detections: int  # in the scan


class Labeller:
    def __init__(self, world: World, kalman: Kalman, max_hidden_scans: int) -> None:
        self._world, self._kalman, self._max_hidden_scans = world, kalman, max_hidden_scans

    def initial(self) -> Labels:
        none, nothing = np.empty(0, np.int64), Mixture.empty(self._world.state_size)
        return Labels(*nothing, none, np.empty(0), none, none, np.empty(0))

    def step(self, tracks: Labels, last_id: int, belief: Belief, scan: Scan) -> Labelled:
        before = Mixture(tracks.existence, tracks.means, tracks.covariances)
        predicted = self._kalman.predict(before, filled(len(tracks.ids), scan.interval), scan)
        rules = Rules(
            self._world.survival(scan.interval),
            self._max_hidden_scans,
            last_id,
            scan.time,
            len(scan.detections),
        )
        return _label(
            tracks, predicted, self._world.missed(predicted, scan), belief.proposal, rules
        )


@hot
def _label(
    before: Labels, moved: Mixture, missed: Floats, proposal: Proposal, rules: Rules
) -> Labelled:
    _, _, _, ids, first_seen, hidden, contested, company = before
    existence, means, covariances = before.existence.copy(), moved.means, moved.covariances
    for row in range(len(existence)):
        existence[row] *= rules.survival
    tracks = Labels(existence, means, covariances, ids, first_seen, hidden, contested, company)

    estimates, predicted = proposal.estimates, Mixture(existence, means, covariances)
    matching = match(predicted, estimates, rules.detections)
    candidates = _nominate(tracks, proposal, matching, after_miss(existence, missed))
    shown = _choose(candidates.existence, proposal.targets, before.existence)
    return _renew(tracks, estimates, candidates, shown, matching, rules)


@subkernel
def _heaviest(estimates: Estimates, detections: int) -> Ints:
    """Each detection's heaviest estimate, or NONE."""
    heaviest = np.full(detections, NONE)
    for row in range(len(estimates.weights)):
        detection = estimates.detections[row]
        if detection != NONE:
            best = heaviest[detection]
            if best == NONE or estimates.weights[row] > estimates.weights[best]:
                heaviest[detection] = row
    return heaviest


@leaf
def _trust(tracks: Labels, company: Floats, parent: int, weight: float) -> float:
    """How far to believe a second estimate beside `parent`; noted in `company` for next time."""
    if parent == NONE or weight <= 0.5:
        return 0.0
    trust: float = min(tracks.company[parent] + TRUST_PER_SCAN * min(weight, 1.0), 1.0)
    company[parent] = trust
    return trust


@subkernel
def _nominate(tracks: Labels, proposal: Proposal, matching: Matching, unseen: Floats) -> Candidates:
    estimates, count = proposal.estimates, len(tracks.ids)
    detections = len(matching.holders)
    heaviest, given = _heaviest(estimates, detections), claims(estimates, detections)
    most = count + len(given)
    sources, existence, company = np.full(most, NONE), np.empty(most), np.zeros(most)
    for row in range(count):
        source = matching.estimates[row]
        seen = 0.0 if source == NONE else estimates.detected[source]
        if source != NONE and estimates.detections[source] != NONE:
            best, seen = heaviest[estimates.detections[source]], given[estimates.detections[source]]
            if estimates.weights[best] > OUTWEIGHED * estimates.weights[source]:
                source = best
            # A hidden track is not revived by what is probably another track's offshoot.
            parent = matching.parents[source]
            if tracks.hidden_scans[row] and parent != row:
                seen *= max(_trust(tracks, company, parent, seen), matching.shares[row])
        # A PHD weight will not do for a track: one miss takes it to 1 - p_D, however sure the
        # track was. So a track exists if it was detected, or else by Bayes' rule for a miss.
        sources[row], existence[row] = source, unseen[row] + (1 - unseen[row]) * min(seen, 1.0)

    # Only a detection that no track has can start one, so a birth term alone never does.
    for detection in range(len(given)):
        source = heaviest[detection]
        if source == NONE or matching.holders[detection] != NONE or not proposal.confirmed[source]:
            continue
        weight = min(max(estimates.weights[source], given[detection]), 1.0)
        novelty = matching.novelty[source]
        trust = _trust(tracks, company, matching.parents[source], weight)
        sources[count], existence[count] = source, weight * (novelty + (1 - novelty) * trust)
        if existence[count] >= LEAST_SHOWN:
            count += 1
    return Candidates(sources[:count], existence[:count], company[:count])


@subkernel
def _choose(existence: Floats, targets: int, earlier: Floats) -> Flags:
    shown, order = np.empty(len(existence), np.bool_), rising_order(existence)
    for rank in range(len(order)):
        row = order[len(order) - 1 - rank]
        shown[row] = existence[row] > 0.5 or (rank < targets and existence[row] >= LEAST_SHOWN)
        shown[row] |= row < len(earlier) and earlier[row] > ESTABLISHED
    return shown


@leaf
def _is_focused(blends: Estimates, predicted: Labels, row: int, root: Floats) -> bool:
    volume = factorise(blends.covariances, row, root)
    return volume <= BLUR * factorise(predicted.covariances, row, root)


@subkernel
def _renew(
    old: Labels,
    estimates: Estimates,
    candidates: Candidates,
    shown: Flags,
    matching: Matching,
    rules: Rules,
) -> Labelled:
    known, last_id = len(old.ids), rules.last_id
    rows, ended = np.empty(len(shown), np.int64), np.empty(known, np.int64)
    count = endings = ZERO
    for row in range(len(shown)):
        if shown[row] or (row < known and old.hidden_scans[row] < rules.max_hidden_scans):
            rows[count] = row
            count += 1
        elif row < known:
            ended[endings] = old.ids[row]
            endings += 1

    # A track is remembered as the blend of its possible states, since the likeliest may be a
    # false alarm's, and the next scan must still find the target within reach.
    blends = collapse(estimates, matching.families, known)
    size = old.means.shape[1]
    new, root = blank_mixture(count, size), np.empty((size, size))
    ids, first_seen, company = np.empty(count, np.int64), np.empty(count), np.empty(count)
    hidden, contested, sources = np.full(count, 0), np.full(count, 0), np.full(count, NONE)
    for slot in range(count):
        row, source = rows[slot], candidates.sources[rows[slot]]
        if row < known:
            ids[slot], first_seen[slot] = old.ids[row], old.first_seen[row]
        else:
            last_id += 1
            ids[slot], first_seen[slot] = last_id, rules.time
        new.weights[slot], company[slot] = candidates.existence[row], candidates.company[row]
        hidden[slot] = 0 if shown[row] else old.hidden_scans[row] + 1
        sources[slot] = source
        if row < known and source != NONE and matching.shares[row] < CONTESTED:
            contested[slot] = old.contested_scans[row] + 1
        # A hidden track keeps its course too, rather than follow each false alarm that passes.
        if row < known and (source == NONE or hidden[slot] or 0 < contested[slot] <= HELD_SCANS):
            copy_gaussian(old.means, old.covariances, row, new, slot)
        elif (
            row < known
            and source == matching.estimates[row]
            and _is_focused(blends, old, row, root)
        ):
            copy_gaussian(blends.means, blends.covariances, row, new, slot)
        else:
            copy_gaussian(estimates.means, estimates.covariances, source, new, slot)
    existence, means, covariances = new
    tracks = Labels(existence, means, covariances, ids, first_seen, hidden, contested, company)
    return Labelled(tracks, sources, ended[:endings], last_id)
