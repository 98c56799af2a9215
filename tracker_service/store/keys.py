"""The names of the store's keys. docs/stored-formats.md describes what each one holds.

These names are part of the stored format, so changing one needs a new `LAYOUT_VERSION`.
"""

from functools import lru_cache
from typing import NamedTuple

LAYOUT_VERSION = 1

# String: the layout version with which the store was first written.
LAYOUT_KEY = "tracker:layout"
# Sorted set: the ids of all sensors. Every score is 0, so they are in lexicographic order.
SENSORS_KEY = "tracker:sensors"
# Hash: from a kernel signature to one configuration that has that signature.
KERNEL_SIGNATURES_KEY = "tracker:kinds"


class SessionKeys(NamedTuple):
    """The keys of one sensor's session, in the order in which the Lua scripts take them."""

    session: str
    """Hash: the configuration, snapshot, revision and counters. The session's pub/sub channel has
    the same name."""
    frames: str
    """Stream: each frame's JSON. In all four streams, an entry's id is its frame number."""
    scans: str
    """Stream: the JSON of the scan from which each frame was made."""
    counts: str
    """Stream: each frame's cardinality, so that it can be read without the frame."""
    frame_metadata: str
    """Stream: each frame's size, times and track ids, so that trimming need not read the frame."""
    times: str
    """Sorted set: frame numbers, scored by scan time."""
    tracks: str
    """Sorted set: the ids of the tracks in history, each scored by its own value."""
    last_frames: str
    """Hash: from a track's id to the last frame that shows it."""
    points: str
    """Hash: from "id:frame" to the JSON of that track in that frame."""

    @classmethod
    @lru_cache(2**14)
    def of(cls, sensor: str) -> "SessionKeys":
        """Return the keys of the sensor with this id."""
        # The braces are a hash tag. They put all the keys in one Cluster slot, as a script needs.
        prefix = f"tracker:{{{sensor}}}"
        return cls(
            session=f"{prefix}:session",
            frames=f"{prefix}:frames",
            scans=f"{prefix}:scans",
            counts=f"{prefix}:counts",
            frame_metadata=f"{prefix}:ledger",
            times=f"{prefix}:times",
            tracks=f"{prefix}:tracks",
            last_frames=f"{prefix}:last_frames",
            points=f"{prefix}:points",
        )
