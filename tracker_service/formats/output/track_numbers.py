"""Track ids, which grow without end, as the few numbers that a display's format allows."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple

# When no number is free, a track takes that of the farthest if it is this much nearer.
MUCH_NEARER = 0.8

Track = Mapping[str, Any]


class Call(NamedTuple):
    number: int
    track: Track  # for one that is lost, as it was last seen
    phase: Literal["new", "held", "lost"]


class TrackNumberPool:
    """A number is given out again as late as can be, and never in the frame that frees it."""

    def __init__(self, numbers: range) -> None:
        self._free = dict.fromkeys(numbers, 0)  # to the id that last had each; the oldest first
        self._earlier: dict[int, int] = {}  # the reverse
        self._held: dict[int, tuple[int, Track]] = {}  # by id
        self.left_out = 0  # of the last frame's tracks

    def call(self, frame: Mapping[str, Any]) -> Iterator[Call]:
        own = frame.get("platform", {}).get("position", [0, 0])[:2]

        def distance(track: Track) -> float:
            return math.dist(track.get("position", own)[:2], own)

        tracks = {track["id"]: track for track in frame["tracks"]}
        newcomers = sorted((t for t in frame["tracks"] if t["id"] not in self._held), key=distance)
        admitted, waiting = newcomers[: len(self._free)], newcomers[len(self._free) :]
        staying = sorted((tracks[each] for each in self._held if each in tracks), key=distance)
        for track in waiting[len(self._held) - len(staying) :]:
            if staying and distance(track) < MUCH_NEARER * distance(staying[-1]):
                staying.pop()

        held, self._held, self.left_out = self._held, {}, len(waiting)
        for track in staying:
            number, _ = held.pop(track["id"])
            self._held[track["id"]] = number, track
            yield Call(number, track, "held")
        for track in admitted:
            number = self._earlier.get(track["id"], next(iter(self._free)))
            self._earlier.pop(self._free.pop(number), None)
            self._held[track["id"]] = number, track
            yield Call(number, track, "new")
        for number, track in held.values():
            self._free[number], self._earlier[track["id"]] = track["id"], number
            yield Call(number, track, "lost")
