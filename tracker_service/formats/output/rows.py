"""Tracks and counts as flat rows, for spreadsheets and for the properties of map features."""

import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

from tracker_service.config.session import PLACE

Row = dict[str, Any]

# A track has either the columns of the plane, with or without a height, or those of a bearing.
_MOTION = "x", "y", "z", "vx", "vy", "vz", "speed", "course"
_SPREADS, _HEIGHT = ("x_std", "y_std", "z_std"), ("z", "vz", "z_std")
_BEARING = "bearing", "bearing_rate", "bearing_std"
POINT_COLUMNS = (
    *("frame", "time", "utc", "id", "status", "existence"),
    *(*_MOTION, *_SPREADS, *_BEARING),
    *("first_seen", "detection"),
)
SUMMARY_COLUMNS = (
    *("id", "active", "first_seen", "last_seen", "first_utc", "last_utc"),
    *(*_MOTION, *_BEARING[:2]),
)
COUNT_COLUMNS = "frame", "time", "utc", "estimate", "mean", "variance"


def columns_for(columns: Sequence[str], axes: int, has_site: bool) -> list[str]:
    unfit = {1: _MOTION + _SPREADS, 2: _BEARING + _HEIGHT, 3: _BEARING}[axes]
    place = PLACE[:axes] if has_site else ()
    return [name for name in (*columns, *place) if name not in unfit]


def is_unix_time(time: float) -> bool:
    """From 2001 on. Any other is taken for a relative one."""
    return 1e9 <= time < 1e11


def utc(time: float) -> str | None:
    if not is_unix_time(time):
        return None
    return datetime.fromtimestamp(time, UTC).isoformat("T", "milliseconds").replace("+00:00", "Z")


def frame_points(frame: Mapping[str, Any]) -> list[dict[str, Any]]:
    return [{"frame": frame["frame"], "time": frame["time"], **each} for each in frame["tracks"]]


def point_row(point: Mapping[str, Any]) -> Row:
    covariance = point["covariance"]
    names = _SPREADS[: len(covariance) // 2] if "position" in point else _BEARING[2:]
    spreads = {name: math.sqrt(covariance[axis][axis]) for axis, name in enumerate(names)}
    return _row({**point, **_motion(point), **spreads, "utc": utc(point["time"])}, POINT_COLUMNS)


def summary_row(summary: Mapping[str, Any]) -> Row:
    times = {"first_utc": utc(summary["first_seen"]), "last_utc": utc(summary["last_seen"])}
    return _row({**summary, **_motion(summary), **times}, SUMMARY_COLUMNS)


def count_row(count: Mapping[str, Any]) -> Row:
    return _row({**count, "utc": utc(count["time"])}, COUNT_COLUMNS)


def csv_lines(rows: Iterable[Sequence[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()


def _motion(thing: Mapping[str, Any]) -> Row:
    if "position" not in thing:
        return {}
    east, north, *_ = thing["velocity"]
    return {
        **dict(zip(("x", "y", "z"), thing["position"], strict=False)),
        **dict(zip(("vx", "vy", "vz"), thing["velocity"], strict=False)),
        "speed": math.hypot(east, north),
        "course": math.degrees(math.atan2(east, north)) % 360,
    }


def _row(fields: Mapping[str, Any], columns: Sequence[str]) -> Row:
    return {name: fields[name] for name in (*columns, *PLACE) if name in fields}
