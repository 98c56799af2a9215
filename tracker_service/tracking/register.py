"""Track ids for a filter that keeps its targets apart by itself, each under a key."""

from typing import NamedTuple

import numpy as np

from tracker_service.tracking.arrays import Floats, Ints, Mixture, blank_mixture, copy_gaussian
from tracker_service.tracking.belief import ESTABLISHED, Belief, Labelled, Proposal
from tracker_service.tracking.compiled import ZERO, hot
from tracker_service.tracking.courses import uncross
from tracker_service.tracking.models.world import World
from tracker_service.tracking.neighbours import first_at_least
from tracker_service.tracking.scan import Scan


class Register(NamedTuple):
    """The columns of `belief.Tracks`, and two more."""

    existence: Floats
    means: Floats
    covariances: Floats
    ids: Ints
    first_seen: Floats
    hidden_scans: Ints
    keys: Ints  # (n,)
    courses: Floats  # (n, 2 axes)


class Rules(NamedTuple):
    max_hidden_scans: int
    last_id: int
    time: float
    interval: float


class Registrar:
    """A key gets an id when it is first confirmed, and is shown while it stays so.

    The track ends when its key is absent, or has not been shown for `max_hidden_scans`.
    """

    def __init__(self, world: World, max_hidden_scans: int) -> None:
        self._world, self._max_hidden_scans = world, max_hidden_scans

    def initial(self) -> Register:
        none, courses = np.empty(0, np.int64), np.empty((0, 2 * self._world.motion.axes))
        return Register(
            *Mixture.empty(self._world.state_size), none, np.empty(0), none, none, courses
        )

    def step(self, known: Register, last_id: int, belief: Belief, scan: Scan) -> Labelled:
        assert belief.keys is not None
        rules = Rules(self._max_hidden_scans, last_id, scan.time, scan.interval)
        return _register(known, belief.proposal, belief.keys, rules)


@hot
def _register(known: Register, proposal: Proposal, keys: Ints, rules: Rules) -> Labelled:
    estimates, confirmed, _ = proposal
    most, axes, last_id = len(known.ids) + len(keys), known.courses.shape[1] // 2, rules.last_id
    sources, ids, hidden = np.empty(most, np.int64), np.empty(most, np.int64), np.full(most, 0)
    first_seen, courses = np.empty(most), np.empty((most, 2 * axes))
    ended, is_new, count, endings = np.empty(most, np.int64), confirmed.copy(), ZERO, ZERO
    for row in range(len(known.ids)):
        source = first_at_least(keys, ZERO, len(keys), known.keys[row])
        present = source < len(keys) and keys[source] == known.keys[row]
        shown = present and (confirmed[source] or known.existence[row] > ESTABLISHED)
        if not (shown or (present and known.hidden_scans[row] < rules.max_hidden_scans)):
            ended[endings] = known.ids[row]
            endings += 1
            continue
        sources[count], ids[count], first_seen[count] = (
            source,
            known.ids[row],
            known.first_seen[row],
        )
        hidden[count], is_new[source] = 0 if shown else known.hidden_scans[row] + 1, False
        for i in range(axes):
            courses[count, i] = (
                known.courses[row, i] + rules.interval * known.courses[row, axes + i]
            )
            courses[count, axes + i] = known.courses[row, axes + i]
        count += 1
    gains = uncross(courses[:count], sources, hidden, estimates)

    for source in range(len(keys)):
        if is_new[source]:
            last_id += 1
            sources[count], ids[count], first_seen[count] = source, last_id, rules.time
            count += 1

    states, kept = blank_mixture(count, estimates.means.shape[1]), np.empty(count, np.int64)
    existence, means, covariances = states
    for slot in range(count):
        copy_gaussian(estimates.means, estimates.covariances, sources[slot], states, slot)
        existence[slot], kept[slot] = estimates.weights[sources[slot]], keys[sources[slot]]
        for i in range(2 * axes):
            if slot < len(gains):
                courses[slot, i] += gains[slot] * (means[slot, i] - courses[slot, i])
            else:
                courses[slot, i] = means[slot, i]
    ids, first_seen, hidden = ids[:count], first_seen[:count], hidden[:count]
    tracks = Register(existence, means, covariances, ids, first_seen, hidden, kept, courses[:count])
    return Labelled(tracks, sources[:count], ended[:endings], last_id)
