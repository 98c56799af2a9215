"""Track ids for a filter that keeps its targets apart by itself, each under a key."""

from typing import NamedTuple

import numpy as np

from tracker_service.tracking.arrays import Floats, Ints, Mixture, take
from tracker_service.tracking.belief import Belief, Labelled
from tracker_service.tracking.scan import Scan


class Register(NamedTuple):
    """The tracks that have not ended, in order of id."""

    existence: Floats  # (n,)
    means: Floats  # (n, d)
    covariances: Floats  # (n, d, d)
    ids: Ints  # (n,)
    first_seen: Floats  # (n,)
    hidden_scans: Ints  # (n,) always 0
    keys: Ints  # (n,)


class Registrar:
    """Each estimate is a track, which ends when its key is first absent."""

    def __init__(self, state_size: int) -> None:
        self._state_size = state_size

    def initial(self) -> Register:
        none = np.empty(0, np.int64)
        return Register(*Mixture.empty(self._state_size), none, np.empty(0), none, none)

    def step(self, known: Register, last_id: int, belief: Belief, scan: Scan) -> Labelled:
        keys = belief.keys
        assert keys is not None
        rows = keys.searchsorted(known.keys)
        present = keys.searchsorted(known.keys, "right") > rows
        is_new = np.ones(len(keys), np.bool_)
        is_new[rows[present]] = False
        fresh = is_new.nonzero()[0]

        sources = np.concatenate((rows[present], fresh))
        tracks = Register(
            *take(belief.proposal.estimates, sources)[:3],
            np.concatenate((known.ids[present], last_id + 1 + np.arange(len(fresh)))),
            np.concatenate((known.first_seen[present], np.full(len(fresh), scan.time))),
            np.zeros(len(sources), np.int64),
            keys[sources],
        )
        return Labelled(tracks, sources, known.ids[~present], last_id + len(fresh))
