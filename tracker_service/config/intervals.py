"""The validation of a [low, high] interval of ranges, angles or coordinates."""

import math


def interval_problem(column: str, low: float, high: float) -> str | None:
    """Return what is wrong with an interval of the named column of a detection, or None."""
    given = f"[{low:g}, {high:g}]"
    if low >= high:
        hint = "; a sector across north is written [-30, 30]" if column == "bearing" else ""
        return f"should run from low to high, got {given}{hint}"
    if column == "range" and low < 0:
        return f"a range cannot be negative, got {given}"
    if column == "elevation" and max(-low, high) > 90:
        return f"elevations lie between -90 and 90 degrees, got {given}"
    if column == "bearing" and high - low > 360:
        return f"bearings span at most 360 degrees, got {given}"
    if column == "bearing" and _looks_like_radians(low) and _looks_like_radians(high):
        degrees = f"[{round(low / math.pi * 2) * 90}, {round(high / math.pi * 2) * 90}]"
        return f"{given} looks like radians; bearings and their noise are in degrees: {degrees}"
    return None


def _looks_like_radians(angle: float) -> bool:
    """Return whether the angle is close to a small multiple of π/2, and so may be in radians."""
    return abs(angle) < 7 and abs(math.remainder(angle, math.pi / 2)) < 0.05
