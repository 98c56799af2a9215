"""Tracks and target counts as flat rows: the lines of CSV, and the properties of GeoJSON features.

There are three kinds of row. A point is a track as one frame showed it, a summary is a track's
whole life, and a count is one frame's number of targets. The columns of points and summaries are
derived from the fields of `Track`.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import Field
from datetime import UTC, datetime
from typing import Any

from tracker_service.config.session import PLACE
from tracker_service.track import summary_fields, track_fields

Row = dict[str, Any]

# These fields of a track make up its kinematic state, which is flattened into the columns below.
# Every other field is a column of its own.
_KINEMATIC_FIELDS = "position", "velocity", "bearing", "bearing_rate", "covariance"
_POSITION = "x", "y", "z"
_VELOCITY = "vx", "vy", "vz"
_CARTESIAN = *_POSITION, *_VELOCITY, "speed", "course"
_CARTESIAN_STD = "x_std", "y_std", "z_std"
_BEARING = "bearing", "bearing_rate"
_BEARING_STD = ("bearing_std",)
# By the number of axes that a session tracks in, these are the columns that it has no values for.
_UNUSED_COLUMNS = {
    1: (*_CARTESIAN, *_CARTESIAN_STD),
    2: (*_BEARING, *_BEARING_STD, "z", "vz", "z_std"),
    3: (*_BEARING, *_BEARING_STD),
}


def _derive_columns(
    leading: Sequence[str], fields: Iterable[Field[Any]], kinematic: Sequence[str]
) -> tuple[str, ...]:
    """Return the leading columns and then those of the fields, each only where it first occurs."""
    columns = list(leading)
    for field in fields:
        columns += kinematic if field.name in _KINEMATIC_FIELDS else [field.name]
    return tuple(dict.fromkeys(columns))


POINT_COLUMNS = _derive_columns(
    leading=("frame", "time", "utc"),
    fields=track_fields(),
    kinematic=(*_CARTESIAN, *_CARTESIAN_STD, *_BEARING, *_BEARING_STD),
)
SUMMARY_COLUMNS = _derive_columns(
    leading=("id", "active", "first_seen", "last_seen", "first_utc", "last_utc"),
    fields=summary_fields(),
    kinematic=(*_CARTESIAN, *_BEARING),
)
COUNT_COLUMNS = "frame", "time", "utc", "estimate", "mean", "variance"

_SUMMARY_FIELD_NAMES = [field.name for field in summary_fields()]


def applicable_columns(columns: Sequence[str], axes: int, has_site: bool) -> list[str]:
    """Return those of the columns that a session has values for.

    `axes` is 1 for tracks in bearing alone, 2 for tracks in the plane, and 3 with a height.
    """
    unused_geodetic = PLACE[axes:] if has_site else PLACE
    unused = {*_UNUSED_COLUMNS[axes], *unused_geodetic}
    return [name for name in columns if name not in unused]


def is_unix_time(time: float) -> bool:
    """Return whether a time is taken for Unix time rather than relative: from September 2001 on."""
    return 1e9 <= time < 1e11


def utc(time: float) -> str | None:
    """Return a Unix time in ISO 8601, to the millisecond, or None for a relative time."""
    if not is_unix_time(time):
        return None
    return datetime.fromtimestamp(time, UTC).isoformat("T", "milliseconds").replace("+00:00", "Z")


def frame_points(frame: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Return a frame's tracks as points, each with the frame's number and time."""
    return [{"frame": frame["frame"], "time": frame["time"], **each} for each in frame["tracks"]]


def summarise_track(last_point: Mapping[str, Any], active: bool) -> dict[str, Any]:
    """Return a track's summary, in the shape of the API's `TrackSummary` schema."""
    life = {
        "id": last_point["id"],
        "active": active,
        "first_seen": last_point["first_seen"],
        "last_seen": last_point["time"],
    }
    return life | _select(last_point, _SUMMARY_FIELD_NAMES)


def point_row(point: Mapping[str, Any]) -> Row:
    """Return a point's row, in which standard deviations stand for the covariance."""
    covariance = point["covariance"]
    names = _CARTESIAN_STD[: len(covariance) // 2] if "position" in point else _BEARING_STD
    deviations = {name: math.sqrt(covariance[axis][axis]) for axis, name in enumerate(names)}
    values = {**point, **_cartesian_values(point), **deviations, "utc": utc(point["time"])}
    return _select(values, POINT_COLUMNS)


def summary_row(summary: Mapping[str, Any]) -> Row:
    times = {"first_utc": utc(summary["first_seen"]), "last_utc": utc(summary["last_seen"])}
    return _select({**summary, **_cartesian_values(summary), **times}, SUMMARY_COLUMNS)


def count_row(count: Mapping[str, Any]) -> Row:
    return _select({**count, "utc": utc(count["time"])}, COUNT_COLUMNS)


def _cartesian_values(track: Mapping[str, Any]) -> Row:
    """Return the position and velocity by axis, and the speed and course over the ground."""
    if "position" not in track:
        return {}
    east, north, *_ = track["velocity"]
    return {
        **dict(zip(_POSITION, track["position"], strict=False)),
        **dict(zip(_VELOCITY, track["velocity"], strict=False)),
        "speed": math.hypot(east, north),
        "course": math.degrees(math.atan2(east, north)) % 360,
    }


def _select(values: Mapping[str, Any], names: Sequence[str]) -> Row:
    """Return those of the named values that are present, in the order of the names."""
    return {name: values[name] for name in names if name in values}
