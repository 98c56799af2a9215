"""Rendering a frame for the terminal, as a heading and a table of its tracks."""

import math
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from tracker_service.cli.terminal.messages import plural
from tracker_service.formats.output.rows import is_unix_time

# The columns depend on a track's number of axes: a bearing alone, a plane, or three dimensions.
MOTION_HEADINGS = {
    1: ("bearing°", "±°", "°/min"),
    2: ("east m", "north m", "± m", "m/s", "course°"),
    3: ("east m", "north m", "up m", "± m", "m/s", "course°"),
}


def frame_heading(frame: Mapping[str, Any]) -> str:
    """Return one line with the frame's sensor, number, time and estimated number of targets."""
    count, time = frame["cardinality"], frame["time"]
    if is_unix_time(time):
        when = f"{datetime.fromtimestamp(time, UTC):%Y-%m-%d %H:%M:%S}Z"
    else:
        when = f"t = {time:.10g} s"
    spread = "" if count["variance"] is None else f" ± {math.sqrt(count['variance']):.1f}"
    targets = f"{plural(count['estimate'], 'target')} (mean {count['mean']:.1f}{spread})"
    return f"{frame.get('sensor', '')}  frame {frame['frame']}  {when}  {targets}".lstrip()


def frame_table(frame: Mapping[str, Any], max_tracks: int | None = None) -> RenderableType:
    """Return the heading and the table. Tracks beyond `max_tracks` are only counted."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    axes = len(frame["tracks"][0]["covariance"]) // 2 if frame["tracks"] else 2
    for heading in ("id", "status", *MOTION_HEADINGS[axes], "exists", "age s"):
        table.add_column(heading, justify="left" if heading == "status" else "right")
    for track in frame["tracks"][:max_tracks]:
        table.add_row(
            str(track["id"]),
            track["status"],
            *_motion_cells(track),
            f"{track['existence']:.2f}",
            f"{frame['time'] - track['first_seen']:.0f}",
            style="dim" if track["status"] == "coasting" else None,
        )
    hidden = len(frame["tracks"]) - table.row_count
    footer = f"and {hidden:,} more" if hidden else ""
    return Group(Text(frame_heading(frame), style="bold"), table, Text(footer))


def _motion_cells(track: Mapping[str, Any]) -> list[str]:
    covariance = track["covariance"]
    if "bearing" in track:
        bearing = round(track["bearing"], 1) % 360
        bearing_std = math.sqrt(covariance[0][0])
        return [f"{bearing:05.1f}", f"{bearing_std:.2f}", f"{60 * track['bearing_rate']:+z.1f}"]
    position, velocity = track["position"], track["velocity"][:2]
    rms_error = math.sqrt(sum(covariance[axis][axis] for axis in range(len(position))))
    course = round(math.degrees(math.atan2(*velocity))) % 360
    return [
        *(f"{coordinate:z,.0f}" for coordinate in position),
        f"{rms_error:,.1f}",
        f"{math.hypot(*velocity):.1f}",
        f"{course:03d}",
    ]
