"""The store's layout, which docs/architecture.md describes."""

from functools import lru_cache
from typing import NamedTuple

LAYOUT_VERSION = 1

LAYOUT = "tracker:layout"
SENSORS = "tracker:sensors"
KINDS = "tracker:kinds"


class Keys(NamedTuple):
    """One sensor's keys, in the order in which the Lua scripts take them."""

    session: str  # hash: configuration, snapshot, revision and counters. Also its channel
    frames: str  # stream, by frame number
    scans: str  # stream, by frame number
    counts: str  # stream, by frame number: the cardinality alone
    ledger: str  # stream, by frame number: what retention needs to drop a frame unread
    times: str  # sorted set: frame numbers by scan time
    tracks: str  # sorted set: track ids in order
    last_frames: str  # hash: from track id to the last frame that shows it
    points: str  # hash: from "id:frame" to the track in that frame

    @classmethod
    @lru_cache(2**14)
    def of(cls, sensor: str) -> "Keys":
        # The braces put them all in one Cluster slot, which a script needs.
        return cls(*(f"tracker:{{{sensor}}}:{name}" for name in cls._fields))
