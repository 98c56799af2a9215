"""Tracks and counts as flat rows, for spreadsheets and for the properties of map features."""

import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

Row = dict[str, Any]

# A time within these bounds is taken for Unix time, from 2001 on; any other for a relative one.
UNIX_TIMES = 1e9, 1e11

PLACE = "latitude", "longitude"
_MOTION = "x", "y", "vx", "vy", "speed", "course"
POINT_COLUMNS = (
    *("frame", "time", "utc", "id", "status", "existence"),
    *_MOTION,
    *("x_std", "y_std", "first_seen", "detection"),
)
SUMMARY_COLUMNS = "id", "active", "first_seen", "last_seen", "first_utc", "last_utc", *_MOTION
COUNT_COLUMNS = "frame", "time", "utc", "estimate", "mean", "variance"


def utc(time: float) -> str | None:
    if not UNIX_TIMES[0] <= time < UNIX_TIMES[1]:
        return None
    return datetime.fromtimestamp(time, UTC).isoformat("T", "milliseconds").replace("+00:00", "Z")


def frame_points(frame: Mapping[str, Any]) -> list[dict[str, Any]]:
    return [{"frame": frame["frame"], "time": frame["time"], **each} for each in frame["tracks"]]


def point_row(point: Mapping[str, Any]) -> Row:
    variances = point["covariance"][0][0], point["covariance"][1][1]
    spreads = dict(zip(("x_std", "y_std"), map(math.sqrt, variances), strict=True))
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
    east, north = thing["velocity"]
    course = math.degrees(math.atan2(east, north)) % 360
    values = *thing["position"], east, north, math.hypot(east, north), course
    return dict(zip(_MOTION, values, strict=True))


def _row(fields: Mapping[str, Any], columns: Sequence[str]) -> Row:
    return {name: fields[name] for name in (*columns, *PLACE) if name in fields}
