"""From rows to scans: those with one time, or within one period, form a scan."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from tracker_service.errors import ScanError, TrackerError
from tracker_service.formats.input.base import Entry, ReadContext
from tracker_service.formats.input.tables.grouping_check import doubt

# So many of the first scans show whether rows each have a time of their own.
SAMPLE, LEAST_SAMPLE = 14, 6


class Row(NamedTuple):
    line: int
    time: float
    seen: float  # the detection's own time
    detection: list[float]  # empty in a row that only marks a scan
    platform: dict[str, Any] | None
    expected: tuple[str, ...]  # the parts of a platform that its table has columns for


def scans_of(rows: Iterable[Row | Entry], reading: ReadContext) -> Iterator[Entry]:
    """The entries among the rows, which are refusals, are passed on."""
    period, last, before = reading.scan_period, None, None
    for group in _groups(rows, reading):
        if isinstance(group, Entry):
            yield group
            continue
        key, members = group
        place, slots = f"line {members[0].line}", list[tuple[float, list[Row]]]()
        if period and last is not None and (key - last) * period <= reading.config.max_silence:
            slots += ((round(step * period, 9), []) for step in range(int(last) + 1, int(key)))
        time = max(round(key * period, 9), *(row.time for row in members)) if period else key
        for moment, its_rows in (*slots, (time, members)):
            try:
                scan = _scan(moment, its_rows, before, reading)
                before = scan if its_rows else before
                yield Entry.of(place, scan)
            except ScanError as error:
                yield Entry(place, error)
        last = key


def _groups(
    rows: Iterable[Row | Entry], reading: ReadContext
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


def _check_grouping(groups: Sequence[list[Row]], reading: ReadContext) -> None:
    groups = sorted(groups, key=lambda rows: rows[0].time)
    plots = [[row.detection for row in rows if row.detection] for rows in groups]
    if problem := doubt([rows[0].time for rows in groups], plots, reading.config.sensor):
        raise TrackerError(f"line {groups[0][0].line}: {problem}")


def _scan(
    time: float, rows: list[Row], before: dict[str, Any] | None, reading: ReadContext
) -> dict[str, Any]:
    placed = sorted((row for row in rows if row.platform), key=lambda row: row.seen)
    plots, columns = [row for row in rows if row.detection], reading.config.sensor.columns
    platform = _platform(time, placed) if placed else {}
    earlier = (before and before["platform"]) or {}
    if missing := [part for row in plots[:1] for part in row.expected if part not in platform]:
        raise ScanError(f"no row of this scan gives the platform's {missing[0]}")
    if before and not plots and not platform:
        platform = _moved(earlier, time - before["time"])
    is_derived = "range_rate" in columns and "velocity" not in platform
    if before and is_derived and "position" in platform and "position" in earlier:
        platform["velocity"] = _velocity(earlier, platform, time - before["time"])
    if "heading" in platform and "bearing" in columns:
        for row in plots:
            own = (row.platform or {}).get("heading", platform["heading"])
            row.detection[columns.index("bearing")] += own - platform["heading"]
    scan = {
        "time": time,
        "detections": [row.detection for row in plots],
        "platform": platform or None,
    }
    if any(row.seen != time for row in plots):
        scan["detection_times"] = [row.seen for row in plots]
    return scan


def _platform(time: float, rows: list[Row]) -> dict[str, Any]:
    """Where the rows put it at the scan's time."""
    first, last = rows[0], rows[-1]
    platform, earlier = dict(last.platform or {}), first.platform or {}
    other = next((row for row in rows if row.platform != platform), None)
    if other and first.seen == last.seen:
        raise ScanError(f"lines {other.line} and {last.line} have one time and different platforms")
    is_derived = "velocity" not in platform and last.time > first.time
    if is_derived and "position" in platform and "position" in earlier:
        platform["velocity"] = _velocity(earlier, platform, last.time - first.time)
    return _moved(platform, time - last.time)


def _velocity(earlier: dict[str, Any], later: dict[str, Any], seconds: float) -> list[float]:
    ends = zip(earlier["position"], later["position"], strict=False)
    return [(end - start) / max(seconds, 1e-9) for start, end in ends]


def _moved(platform: dict[str, Any], seconds: float) -> dict[str, Any]:
    if "position" not in platform:
        return platform
    parts = zip(platform["position"], [*platform.get("velocity", ()), 0, 0, 0], strict=False)
    return platform | {"position": [start + seconds * speed for start, speed in parts]}
