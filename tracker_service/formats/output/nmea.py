"""Tracks as NMEA 0183 sentences for a chart plotter: TTM, and TLL where there is a site."""

import math
from collections.abc import Iterator, Mapping
from functools import reduce
from operator import xor
from typing import Any

from tracker_service.formats.output.rows import utc
from tracker_service.formats.output.track_numbers import Track, TrackNumberPool
from tracker_service.formats.units import KNOT, NAUTICAL_MILE

NUMBERS = range(100)
# With these bounds on its figures, a sentence keeps to its 82 characters.
FARTHEST, FASTEST, LONGEST = 999.99, 9999.9, 999.9


class NmeaEncoder:
    def __init__(self) -> None:
        self.track_numbers = TrackNumberPool(NUMBERS)
        self._last: tuple[float, complex] | None = None

    def encode(self, frame: Mapping[str, Any]) -> Iterator[bytes]:
        """The frame must carry its scan's `platform`, if that had one."""
        stamp, own = utc(frame["time"]), self._platform(frame)
        clock = stamp[11:22].replace(":", "") if stamp else ""
        for number, track, phase in self.track_numbers.call(frame):
            status, name = "L" if phase == "lost" else "T", track["id"] % 10**8
            yield _sentence(
                "TTM", f"{number:02}", *_motion(track, *own), "N", name, status, "", clock, "A"
            )
            if "latitude" in track:
                place = *_angle(track["latitude"], 2, "NS"), *_angle(track["longitude"], 3, "EW")
                yield _sentence("TLL", f"{number:02}", *place, name, clock, status, "")

    def _platform(self, frame: Mapping[str, Any]) -> tuple[complex, complex]:
        """Its position and velocity. A feed may give no velocity, and the CPA needs one."""
        platform = frame.get("platform", {})
        position, velocity = _flat(platform.get("position", [0, 0])), 0j
        if "velocity" in platform:
            velocity = _flat(platform["velocity"])
        elif self._last and position != self._last[1]:
            velocity = (position - self._last[1]) / (frame["time"] - self._last[0])
        self._last = frame["time"], position
        return position, velocity


def _flat(vector: list[float]) -> complex:
    return complex(*vector[:2])


def _direction(degrees: float) -> str:
    return f"{round(degrees, 1) % 360:.1f}"


def _motion(track: Track, own_position: complex, own_velocity: complex) -> list[str]:
    """Range, true bearing, speed and course over the ground, CPA and the minutes until it."""
    if "position" not in track:
        return ["", _direction(track["bearing"]), "T", "", "", "", "", ""]
    offset, velocity = _flat(track["position"]) - own_position, _flat(track["velocity"])
    closing = velocity - own_velocity
    seconds = -(offset / closing).real if closing else 0.0
    bearing, course = (math.degrees(math.atan2(v.real, v.imag)) for v in (offset, velocity))
    return [
        f"{min(abs(offset) / NAUTICAL_MILE, FARTHEST):.3f}",
        *(_direction(bearing), "T"),
        f"{min(abs(velocity) / KNOT, FASTEST):.1f}",
        *(_direction(course), "T"),
        f"{min(abs(offset + seconds * closing) / NAUTICAL_MILE, FARTHEST):.2f}",
        f"{max(min(seconds / 60, LONGEST), -LONGEST):z.1f}",
    ]


def _angle(degrees: float, width: int, hemispheres: str) -> tuple[str, str]:
    whole, parts = divmod(round(abs(degrees) * 600_000), 600_000)
    return f"{whole:0{width}}{parts / 10_000:07.4f}", hemispheres[degrees < 0]


def _sentence(kind: str, *fields: object) -> bytes:
    body = ",".join([f"RA{kind}", *map(str, fields)]).encode()
    return b"$%b*%02X\r\n" % (body, reduce(xor, body))
