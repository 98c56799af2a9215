"""From rows to scans: those with one time, or within one period, form a scan."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from tracker_service.errors import ScanError, TrackerError
from tracker_service.formats.reading import Entry, Reading

# So many of the first scans show whether rows each have a time of their own.
SAMPLE, LEAST_SAMPLE = 14, 6
# One target's rows bend by no more than this share of the region's width.
SMOOTH = 0.02
SHORTEST_INTERVAL = 1e-3


class Row(NamedTuple):
    line: int
    time: float
    seen: float  # the detection's own time
    detection: list[float]  # empty in a row that only marks a scan
    platform: dict[str, Any] | None


def scans_of(rows: Iterable[Row | Entry], reading: Reading) -> Iterator[Entry]:
    """The entries among the rows, which are refusals, are passed on."""
    period, last = reading.scan_period, None
    for group in _groups(rows, reading):
        if isinstance(group, Entry):
            yield group
            continue
        key, members = group
        place = f"line {members[0].line}"
        if period and last is not None and (key - last) * period <= reading.config.max_silence:
            for step in range(int(last) + 1, int(key)):
                yield Entry.of(place, {"time": round(step * period, 9), "detections": []})
        time = max(round(key * period, 9), *(row.time for row in members)) if period else key
        try:
            yield Entry.of(place, _scan(time, members, reading))
        except ScanError as error:
            yield Entry(place, error)
        last = key


def _groups(
    rows: Iterable[Row | Entry], reading: Reading
) -> Iterator[tuple[float, list[Row]] | Entry]:
    period, passed = reading.scan_period, -math.inf
    waiting: dict[float, list[Row]] = {}
    sample: list[list[Row]] | None = [] if period is None else None
    for row in rows:
        if isinstance(row, Entry):
            yield row
            continue
        key = math.ceil(round(row.time / period, 6)) if period else row.time
        if key <= passed:
            late = "comes after its scan has gone; sort the rows by time, or raise --reorder"
            yield Entry(f"line {row.line}", ScanError(f"{row.time!r} {late}", "time"))
            continue
        if key not in waiting:
            waiting[key] = []
            if sample is not None and len(sample) == SAMPLE:
                _check_grouping(sample, reading)
                sample = None
            elif sample is not None:
                sample.append(waiting[key])
        waiting[key].append(row)
        if len(waiting) > reading.reorder + 1:
            passed = min(waiting)
            yield passed, waiting.pop(passed)
    if sample is not None and len(sample) >= LEAST_SAMPLE:
        _check_grouping(sample, reading)
    yield from sorted(waiting.items())


def _check_grouping(groups: Sequence[list[Row]], reading: Reading) -> None:
    """A scan for each plot of a turning antenna would count every other target as missed."""
    rows, sensor = (
        sorted((each[0] for each in groups), key=lambda row: row.time),
        reading.config.sensor,
    )
    where, singles = f"line {rows[0].line}", sum(len(each) == 1 for each in groups)
    plots = np.array([row.detection for row in rows if row.detection])
    if singles >= 0.7 * len(groups) and len(plots) == len(rows):
        bends = np.diff(plots, 2, axis=0)
        if "bearing" in sensor.columns:
            column = sensor.columns.index("bearing")
            bends[:, column] = (bends[:, column] + 180) % 360 - 180
        smooth = np.maximum(
            SMOOTH * np.diff(sensor.region)[:, 0], 10 * np.array(sensor.noise_std or 0)
        )
        if (np.median(np.abs(bends), axis=0) > smooth).any():
            raise TrackerError(
                f"{where}: rows each have their own time, and are not of one target; give "
                "--scan-period with the seconds in a scan, or 0 to keep each row as a scan"
            )
    if (interval := np.median(np.diff([row.time for row in rows]))) < SHORTEST_INTERVAL:
        raise TrackerError(
            f"{where}: scans would be {interval:.1g} s apart, as when times are in days; give "
            "times in seconds, or --scan-period, which may be 0"
        )


def _scan(time: float, rows: list[Row], reading: Reading) -> dict[str, Any]:
    placed = [row for row in rows if row.platform]
    platform = _platform(time, sorted(placed, key=lambda row: row.seen)) if placed else None
    plots, columns = [row for row in rows if row.detection], reading.config.sensor.columns
    if platform and "heading" in platform and "bearing" in columns:
        for row in plots:
            turned = (row.platform or platform).get("heading", platform["heading"]) - platform[
                "heading"
            ]
            row.detection[columns.index("bearing")] += turned
    scan = {"time": time, "detections": [row.detection for row in plots], "platform": platform}
    if any(row.seen != time for row in plots):
        scan["detection_times"] = [row.seen for row in plots]
    return scan


def _platform(time: float, rows: list[Row]) -> dict[str, Any]:
    """Where the rows put it at the scan's time."""
    first, last = rows[0], rows[-1]
    platform, earlier = dict(last.platform or {}), first.platform or {}
    if first.seen == last.seen and (
        other := next((r for r in rows if r.platform != platform), None)
    ):
        raise ScanError(f"lines {other.line} and {last.line} have one time and different platforms")
    if "position" not in platform:
        return platform
    position, start = platform["position"], earlier.get("position", platform["position"])
    elapsed = last.time - first.time
    if "velocity" not in platform and elapsed > 0:
        platform["velocity"] = [(b - a) / elapsed for a, b in zip(start, position, strict=False)]
    if time > last.time:
        velocity = [*platform.get("velocity", ()), 0, 0, 0]
        platform["position"] = [
            a + (time - last.time) * v for a, v in zip(position, velocity, strict=False)
        ]
    return platform
