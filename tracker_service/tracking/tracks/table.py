"""The table of tracks, and the life cycle that every track goes through.

    candidate ──▶ shown ◀──▶ hidden ──▶ ended

A candidate gets the next id when it is first shown. A track is hidden if it is no longer likely,
has coasted for too long, or has too vague a position. It is then left out of the frames, but can
return with its id. It ends by `max_hidden_scans` or `max_hidden_seconds`.
A manager may also end a track at once, whether it is shown or hidden.
"""

import math
from typing import NamedTuple

import numpy as np

from tracker_service.config.session import Config
from tracker_service.tracking.jit.decorators import ZERO, inlined, subkernel
from tracker_service.tracking.numerics.arrays import Flags, Floats, Ints
from tracker_service.tracking.numerics.linalg import cholesky
from tracker_service.tracking.numerics.mixture import Mixture, allocate_mixture

# A track whose existence is above this is shown in the next frame too, unless its manager ends it
# at once. So an established track coasts through one miss even when p_D is near 1.
ESTABLISHED_EXISTENCE = 0.99
# Not even that track is shown with less existence than this, as it may have after an outage. The
# limit is never above `confirm_existence`, since with a p_D of 1 a single miss leaves no existence.
MIN_EXISTENCE = 0.2


class TrackTable(NamedTuple):
    """The tracks that have an id and have not ended, in order of id."""

    existence: Floats  # (n,) the probability that the track is a target
    means: Floats  # (n, d)
    covariances: Floats  # (n, d, d)
    ids: Ints  # (n,)
    first_seen: Floats  # (n,) the time of the first frame that showed it
    hidden_scans: Ints  # (n,) scans since it was last shown; 0 if the latest frame shows it
    # (n,) Seconds since it was last shown with a detection, apart from any in a blanking zone.
    coast_seconds: Floats

    @classmethod
    def empty(cls, state_size: int) -> "TrackTable":
        no_ints = np.empty(0, np.int64)
        return cls(*Mixture.empty(state_size), no_ints, np.empty(0), no_ints, np.empty(0))

    @property
    def gaussians(self) -> Mixture:
        """The tracks as a mixture, weighted by their existence."""
        return Mixture(self.existence, self.means, self.covariances)


class LifeCycleRules(NamedTuple):
    """The settings of the same names. A limit that is not in force is infinite."""

    max_hidden_scans: float
    max_hidden_seconds: float
    max_coast_seconds: float
    confirm_existence: float
    max_position_std: float

    @classmethod
    def from_config(cls, config: Config) -> "LifeCycleRules":
        seconds = config.max_hidden_seconds
        return cls(
            float(config.max_hidden_scans) if seconds is None else math.inf,
            math.inf if seconds is None else seconds,
            config.max_coast_seconds or math.inf,
            config.confirm_existence,
            config.max_position_std or math.inf,
        )


class LifeCycleContext(NamedTuple):
    """What the life cycle needs to know about the session."""

    time: float  # the scan's
    last_id: int  # the highest id given so far
    watched_seconds: Floats  # (tracks,) the part of the interval in which each could be detected
    axes: int  # the length of a position
    rules: LifeCycleRules


class Evidence(NamedTuple):
    """What a manager has found of the old tracks, followed by any that could become new ones."""

    existence: Floats  # (candidates,)
    is_likely: Flags  # (candidates,) whether the manager would show it
    is_coasting: Flags  # (tracks,) whether it has no detection
    is_vague: Flags  # (tracks,) whether it is coasting, beyond `max_position_std`
    is_lost: Flags  # (tracks,) whether it must end at once


class TrackUpdate(NamedTuple):
    """The tracks after a scan, and how they came about."""

    tracks: TrackTable
    estimate_indices: Ints  # (n,) the estimate to report for each; NONE to report the table's row
    ended_ids: Ints
    last_id: int


@inlined
def vagueness(covariances: Floats, row: int, lower: Floats, context: LifeCycleContext) -> float:
    """Return a position's standard deviation over `max_position_std`. `lower` is (axes, axes)."""
    volume = cholesky(covariances, row, lower)
    return float(volume ** (1 / context.axes) / context.rules.max_position_std)


@subkernel
def advance_life_cycle(
    old: TrackTable, evidence: Evidence, context: LifeCycleContext
) -> tuple[TrackUpdate, Ints]:
    """Show, hide, end and start tracks. `old` has those after the previous scan.

    Returns:
        The update, and for each of its rows the candidate that it was. The manager must fill in
        the existence, the means, the covariances and the estimate indices.
    """
    time, last_id, watched_seconds, _, rules = context
    known, total = len(old.ids), len(evidence.existence)
    candidates, hidden_scans = np.empty(total, np.int64), np.full(total, 0)
    ids, first_seen, coast_seconds = np.empty(total, np.int64), np.empty(total), np.zeros(total)
    ended_ids, count, ended_count = np.empty(known, np.int64), ZERO, ZERO
    for row in range(known):
        coasted = old.coast_seconds[row] + watched_seconds[row]
        is_shown = _is_shown(old, row, coasted, evidence, rules)
        may_hide = (
            old.hidden_scans[row] < rules.max_hidden_scans and coasted <= rules.max_hidden_seconds
        )
        if evidence.is_lost[row] or not (is_shown or may_hide):
            ended_ids[ended_count] = old.ids[row]
            ended_count += 1
            continue
        candidates[count], ids[count], first_seen[count] = row, old.ids[row], old.first_seen[row]
        hidden_scans[count] = 0 if is_shown else old.hidden_scans[row] + 1
        coast_seconds[count] = 0.0 if is_shown and not evidence.is_coasting[row] else coasted
        count += 1
    for row in range(known, total):
        if evidence.is_likely[row] and evidence.existence[row] >= rules.confirm_existence:
            last_id += 1
            candidates[count], ids[count], first_seen[count] = row, last_id, time
            count += 1

    existence, means, covariances = allocate_mixture(count, old.means.shape[1])
    tracks = TrackTable(
        existence,
        means,
        covariances,
        ids[:count],
        first_seen[:count],
        hidden_scans[:count],
        coast_seconds[:count],
    )
    update = TrackUpdate(tracks, np.empty(count, np.int64), ended_ids[:ended_count], last_id)
    return update, candidates[:count]


@inlined
def _is_shown(
    old: TrackTable, row: int, coasted: float, evidence: Evidence, rules: LifeCycleRules
) -> bool:
    """Return whether the frame shows an old track, whose last detection was `coasted` s ago."""
    existence, is_likely = evidence.existence[row], evidence.is_likely[row]
    if evidence.is_vague[row] or (evidence.is_coasting[row] and coasted > rules.max_coast_seconds):
        return False
    if old.hidden_scans[row]:
        return bool(is_likely and existence >= rules.confirm_existence)
    least = min(MIN_EXISTENCE, rules.confirm_existence)
    is_established = old.existence[row] > ESTABLISHED_EXISTENCE and existence >= least
    return bool(is_likely or is_established)
