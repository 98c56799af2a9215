"""Dead reckoning: completing a scan's platform from earlier ones, when a part of it drops out.

A part that the sensor has never given is zero. One that it has given before is carried on, because
taking it for zero would move the sensor to the origin, or turn it north, from one scan to the next.
"""

import math
from typing import NamedTuple, TypeAlias

from tracker_service.config.scan import PlatformMessage
from tracker_service.tracking.models.platform import Platform

Triple: TypeAlias = tuple[float, float, float]  # east, north and up

ZEROS: Triple = (0.0, 0.0, 0.0)
NOTHING_GIVEN = PlatformMessage()
# Where a scan gives a position and no velocity, the velocity is smoothed from the positions over
# about this many seconds. It then follows a ship's manoeuvre, but not the noise of single fixes.
VELOCITY_SECONDS = 10.0
# Below this speed, in m/s, the course over the ground is mostly drift, and says nothing of heading.
MIN_STEERAGE_SPEED = 1.5
# A missing heading follows a change of course beyond this many degrees. Less may be only noise.
MIN_COURSE_CHANGE = 3.0


class Reckoning(NamedTuple):
    """What is known of the platform at the last scan. It is stored in a snapshot's header."""

    position: Triple | None = None  # as given or as reckoned; None if it has never been given
    velocity: Triple = ZEROS  # as given, or as estimated from the positions
    has_had_velocity: bool = False
    velocity_seconds: float = 0.0  # how long a time that velocity rests on, up to VELOCITY_SECONDS
    is_position_reckoned: bool = False
    heading: float | None = None  # the last that was given
    course: float | None = None  # when that heading was given, if the platform was under way


def reckon(
    last: Reckoning | None, given: PlatformMessage | None, interval: float
) -> tuple[Reckoning, Platform, tuple[str, ...]]:
    """Complete a scan's platform, `interval` seconds after the last scan.

    Returns what is now known, the platform, and the names of the parts that have dropped out.
    """
    last, given, missing = last or Reckoning(), given or NOTHING_GIVEN, []
    position = _triple(given.position) if given.position else None

    velocity, seconds = last.velocity, last.velocity_seconds
    if given.velocity:
        velocity, seconds = _triple(given.velocity), VELOCITY_SECONDS
    elif position and last.position and interval and not last.is_position_reckoned:
        # The divisor's floor keeps two fixes that come almost at once from giving a huge speed.
        seconds = max(min(seconds + interval, VELOCITY_SECONDS), interval)
        expected, divisor = _moved(last.position, velocity, interval), max(seconds, 1.0)
        velocity = _moved(velocity, _moved(position, expected, -1.0), 1 / divisor)
    if not position and last.position:
        missing.append("position")
        # The mean of the two velocities follows a turn, if the velocity is still being given.
        halfway = _moved(last.position, last.velocity, interval / 2)
        position = _moved(halfway, velocity, interval / 2)
    if not given.velocity and last.has_had_velocity:
        missing.append("velocity")

    heading = last_heading = given.heading
    course = last_course = _course(velocity)
    if heading is None and last.heading is not None:
        missing.append("heading")
        heading, last_heading, last_course = last.heading, last.heading, last.course
        if course is not None and last_course is not None:
            change = math.remainder(course - last_course, 360)
            heading += change if abs(change) > MIN_COURSE_CHANGE else 0.0

    has_velocity = last.has_had_velocity or bool(given.velocity)
    (x, y, z), (east, north, up) = position or ZEROS, velocity if has_velocity else ZEROS
    known = Reckoning(
        position, velocity, has_velocity, seconds, not given.position, last_heading, last_course
    )
    return known, Platform(x, y, east, north, heading or 0.0, z, up), tuple(missing)


def _triple(vector: list[float]) -> Triple:
    return vector[0], vector[1], vector[2] if len(vector) > 2 else 0.0


def _moved(start: Triple, step: Triple, factor: float) -> Triple:
    return start[0] + factor * step[0], start[1] + factor * step[1], start[2] + factor * step[2]


def _course(velocity: Triple) -> float | None:
    """Return the course over the ground in degrees, or None if the platform is not under way."""
    east, north, _ = velocity
    if math.hypot(east, north) < MIN_STEERAGE_SPEED:
        return None
    return math.degrees(math.atan2(east, north))
