"""Mapping track ids, which grow without limit, to the few track numbers that a format allows."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple

# When no number is free, the farthest track gives its number up to one whose range is below this
# fraction of its own. The margin keeps two tracks at similar ranges from trading a number to and
# fro, at the cost of not always showing exactly the nearest tracks.
EVICTION_RANGE_RATIO = 0.8

# A track in the protocol's form, as parsed JSON.
TrackMessage = Mapping[str, Any]


class NumberedTrack(NamedTuple):
    """A track, its number, and whether it has just gained, kept or just lost that number."""

    number: int
    track: TrackMessage  # A lost track is given as it was when it was last shown.
    phase: Literal["new", "held", "lost"]


class TrackNumberPool:
    """A pool of track numbers, which go to the nearest tracks if there are too few for all.

    A freed number is reused as late as possible, and never in the frame that frees it, so that a
    display does not join two tracks. A track that returns gets its old number if that is free.

    Attributes:
        left_out: How many tracks of the last frame were waiting for a number.
    """

    def __init__(self, numbers: range) -> None:
        self.left_out = 0
        # This maps each free number to the id that last had it, or 0. The longest free is first.
        self._free = dict.fromkeys(numbers, 0)
        self._former_number_by_id: dict[int, int] = {}
        self._assigned_by_id: dict[int, tuple[int, TrackMessage]] = {}

    def assign(self, frame: Mapping[str, Any]) -> Iterator[NumberedTrack]:
        """Yield each track of the frame that has a number, then each that has just lost one."""
        platform_position = frame.get("platform", {}).get("position", [0, 0])[:2]

        def distance(track: TrackMessage) -> float:
            return math.dist(track.get("position", platform_position)[:2], platform_position)

        previous = self._assigned_by_id
        tracks = {track["id"]: track for track in frame["tracks"]}
        kept = sorted((tracks[id_] for id_ in previous if id_ in tracks), key=distance)
        unnumbered = [track for track in frame["tracks"] if track["id"] not in previous]
        unnumbered.sort(key=distance)
        admitted, waiting = unnumbered[: len(self._free)], unnumbered[len(self._free) :]
        # The nearest waiting tracks will get the numbers of those that have just gone. Each of the
        # others may evict the farthest numbered track, so as to get a number in the next frame.
        gone_count = len(previous) - len(kept)
        for track in waiting[gone_count:]:
            if kept and distance(track) < EVICTION_RANGE_RATIO * distance(kept[-1]):
                kept.pop()

        self.left_out = len(waiting)
        self._assigned_by_id = {}
        for track in kept:
            number, _ = previous.pop(track["id"])
            self._assigned_by_id[track["id"]] = number, track
            yield NumberedTrack(number, track, "held")
        for track in admitted:
            number = self._former_number_by_id.get(track["id"], next(iter(self._free)))
            former_id = self._free.pop(number)
            self._former_number_by_id.pop(former_id, None)
            self._assigned_by_id[track["id"]] = number, track
            yield NumberedTrack(number, track, "new")
        for number, track in previous.values():
            self._free[number] = track["id"]
            self._former_number_by_id[track["id"]] = number
            yield NumberedTrack(number, track, "lost")
