"""The table of tracks, and the life cycle that every track goes through.

    candidate ──▶ shown ◀──▶ hidden ──▶ ended

A candidate gets the next id when it is first shown. A track that is no longer likely is hidden: it
is left out of the frames, but can return with its id. It ends after `max_hidden_scans` of that.
A manager may also end a track at once, whether it is shown or hidden.
"""

from typing import NamedTuple

import numpy as np

from tracker_service.tracking.jit.decorators import ZERO, subkernel
from tracker_service.tracking.numerics.arrays import Flags, Floats, Ints
from tracker_service.tracking.numerics.mixture import Mixture, allocate_mixture

# A track whose existence is above this is shown in the next frame too, unless its manager ends it
# at once. So an established track coasts through one miss even when p_D is near 1.
ESTABLISHED_EXISTENCE = 0.99


class TrackTable(NamedTuple):
    """The tracks that have an id and have not ended, in order of id."""

    existence: Floats  # (n,) the probability that the track is a target
    means: Floats  # (n, d)
    covariances: Floats  # (n, d, d)
    ids: Ints  # (n,)
    first_seen: Floats  # (n,) the time of the first frame that showed it
    hidden_scans: Ints  # (n,) scans since it was last shown; 0 if the latest frame shows it

    @classmethod
    def empty(cls, state_size: int) -> "TrackTable":
        no_ints = np.empty(0, np.int64)
        return cls(*Mixture.empty(state_size), no_ints, np.empty(0), no_ints)


class LifeCycleContext(NamedTuple):
    """What the life cycle needs to know about the session."""

    time: float  # the scan's
    last_id: int  # the highest id given so far
    max_hidden_scans: int


class TrackUpdate(NamedTuple):
    """The tracks after a scan, and how they came about."""

    tracks: TrackTable
    estimate_indices: Ints  # (n,) the estimate to report for each; NONE to report the table's row
    ended_ids: Ints
    last_id: int


@subkernel
def advance_life_cycle(
    old: TrackTable, is_likely: Flags, is_lost: Flags, context: LifeCycleContext
) -> tuple[TrackUpdate, Ints]:
    """Show, hide, end and start tracks.

    The candidates are the rows of `old`, followed by any that could become new tracks.

    Args:
        old: The tracks after the previous scan.
        is_likely: (candidates,) Whether the manager would show each.
        is_lost: (tracks,) Whether each old track must end at once.
        context: The time and the last id, for new tracks.

    Returns:
        The update, and for each of its rows the candidate that it was. The manager must fill in
        the existence, the means, the covariances and the estimate indices.
    """
    known, last_id = len(old.ids), context.last_id
    candidates, hidden_scans = np.empty(len(is_likely), np.int64), np.full(len(is_likely), 0)
    ids, first_seen = np.empty(len(is_likely), np.int64), np.empty(len(is_likely))
    ended_ids, count, ended_count = np.empty(known, np.int64), ZERO, ZERO
    for row in range(known):
        is_shown = is_likely[row] or old.existence[row] > ESTABLISHED_EXISTENCE
        if is_lost[row] or not (is_shown or old.hidden_scans[row] < context.max_hidden_scans):
            ended_ids[ended_count] = old.ids[row]
            ended_count += 1
            continue
        candidates[count], ids[count], first_seen[count] = row, old.ids[row], old.first_seen[row]
        hidden_scans[count] = 0 if is_shown else old.hidden_scans[row] + 1
        count += 1
    for row in range(known, len(is_likely)):
        if is_likely[row]:
            last_id += 1
            candidates[count], ids[count], first_seen[count] = row, last_id, context.time
            count += 1

    existence, means, covariances = allocate_mixture(count, old.means.shape[1])
    tracks = TrackTable(
        existence, means, covariances, ids[:count], first_seen[:count], hidden_scans[:count]
    )
    update = TrackUpdate(tracks, np.empty(count, np.int64), ended_ids[:ended_count], last_id)
    return update, candidates[:count]
