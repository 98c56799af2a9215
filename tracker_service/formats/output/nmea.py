"""Encoding tracks as NMEA 0183 sentences for a chart plotter.

Each track gives a TTM sentence (tracked target message), and a TLL sentence (target latitude and
longitude) if the sensor has a site. Horizontal vectors are held as complex numbers, east + i north.
"""

import math
from collections.abc import Iterator, Mapping
from functools import reduce
from operator import xor
from typing import Any

from tracker_service.formats.output.rows import utc
from tracker_service.formats.output.track_numbers import TrackMessage, TrackNumberPool
from tracker_service.formats.units import KNOT, NAUTICAL_MILE

TALKER_ID = "RA"  # radar
TRACK_NUMBERS = range(100)
# Values are clamped to these limits, and a target's name is the last digits of its id, so that a
# sentence never exceeds the 82 characters that the standard allows.
MAX_NAUTICAL_MILES, MAX_KNOTS, MAX_MINUTES = 999.99, 9999.9, 999.9
NAME_DIGITS = 8


class NmeaEncoder:
    """An encoder of one sensor's successive frames as NMEA 0183 sentences."""

    def __init__(self) -> None:
        self.track_numbers = TrackNumberPool(TRACK_NUMBERS)
        self._previous_fix: tuple[float, complex] | None = None  # the platform's time and position
        self._velocity = 0j  # the platform's, at that time

    def encode(self, frame: Mapping[str, Any]) -> Iterator[bytes]:
        """Yield the frame's sentences. The frame must carry its scan's `platform`, if any."""
        timestamp = utc(frame["time"])
        hhmmss = timestamp[11:22].replace(":", "") if timestamp else ""
        own_position, own_velocity = self._platform_motion(frame)
        for number, track, phase in self.track_numbers.assign(frame):
            status = "L" if phase == "lost" else "T"  # These stand for lost and tracking.
            name = track["id"] % 10**NAME_DIGITS
            motion = _motion_fields(track, own_position, own_velocity)
            # "N" gives the units as nautical miles and knots, and "A" is automatic acquisition.
            yield _sentence("TTM", f"{number:02}", *motion, "N", name, status, "", hhmmss, "A")
            if "latitude" in track:
                latitude = _coordinate_fields(track["latitude"], 2, "NS")
                longitude = _coordinate_fields(track["longitude"], 3, "EW")
                yield _sentence(
                    "TLL", f"{number:02}", *latitude, *longitude, name, hhmmss, status, ""
                )

    def _platform_motion(self, frame: Mapping[str, Any]) -> tuple[complex, complex]:
        """Return the platform's position and velocity.

        The closest point of approach needs a velocity. If the scan has none, it is derived from
        the previous position. A position that has dropped out is carried on by dead reckoning.
        """
        platform = frame.get("platform", {})
        position, velocity = _to_complex(platform.get("position", [0, 0])), 0j
        if "position" not in platform and self._previous_fix:
            previous_time, previous_position = self._previous_fix
            if "velocity" in platform:
                self._velocity = _to_complex(platform["velocity"])
            position = previous_position + self._velocity * (frame["time"] - previous_time)
            velocity = self._velocity
        elif "velocity" in platform:
            velocity = _to_complex(platform["velocity"])
        elif self._previous_fix:
            previous_time, previous_position = self._previous_fix
            if position != previous_position:
                velocity = (position - previous_position) / (frame["time"] - previous_time)
        if "position" in platform or self._previous_fix:
            self._previous_fix, self._velocity = (frame["time"], position), velocity
        return position, velocity


def _to_complex(vector: list[float]) -> complex:
    return complex(*vector[:2])


def _format_direction(degrees: float) -> str:
    """Round before wrapping, so that 359.97 is written as 0.0 and not as 360.0."""
    return f"{round(degrees, 1) % 360:.1f}"


def _motion_fields(track: TrackMessage, own_position: complex, own_velocity: complex) -> list[str]:
    """Return the fields of a TTM sentence that describe a track's motion.

    They are its range and bearing, its speed and course over the ground, and the distance and
    time to its closest point of approach (CPA). A "T" marks a direction as from true north.
    """
    if "position" not in track:
        return ["", _format_direction(track["bearing"]), "T", "", "", "", "", ""]
    offset = _to_complex(track["position"]) - own_position
    velocity = _to_complex(track["velocity"])
    relative_velocity = velocity - own_velocity
    # For an offset r and a relative velocity v, the time to the CPA is -(r . v) / |v|^2.
    cpa_seconds = -(offset / relative_velocity).real if relative_velocity else 0.0
    cpa_distance = abs(offset + cpa_seconds * relative_velocity)
    bearing = math.degrees(math.atan2(offset.real, offset.imag))
    course = math.degrees(math.atan2(velocity.real, velocity.imag))
    return [
        f"{min(abs(offset) / NAUTICAL_MILE, MAX_NAUTICAL_MILES):.3f}",
        _format_direction(bearing),
        "T",
        f"{min(abs(velocity) / KNOT, MAX_KNOTS):.1f}",
        _format_direction(course),
        "T",
        f"{min(cpa_distance / NAUTICAL_MILE, MAX_NAUTICAL_MILES):.2f}",
        f"{max(min(cpa_seconds / 60, MAX_MINUTES), -MAX_MINUTES):z.1f}",
    ]


def _coordinate_fields(degrees: float, degree_digits: int, hemispheres: str) -> tuple[str, str]:
    """Return a latitude or longitude as degrees and minutes (ddmm.mmmm), and its hemisphere."""
    # Rounding to 1/10,000 of a minute first keeps the minutes from being written as 60.0000.
    whole_degrees, remainder = divmod(round(abs(degrees) * 600_000), 600_000)
    return f"{whole_degrees:0{degree_digits}}{remainder / 10_000:07.4f}", hemispheres[degrees < 0]


def _sentence(sentence_type: str, *fields: object) -> bytes:
    body = ",".join([TALKER_ID + sentence_type, *map(str, fields)]).encode()
    checksum = reduce(xor, body)
    return b"$%b*%02X\r\n" % (body, checksum)
