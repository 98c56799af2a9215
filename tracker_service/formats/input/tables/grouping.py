"""Grouping rows into scans: the rows with one time, or within one scan period, form a scan."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from tracker_service.errors import ScanError, TrackerError
from tracker_service.formats.input.base import ReadContext, ReadResult
from tracker_service.formats.input.tables.grouping_check import find_grouping_problem

# Without a scan period, this many of the first groups are checked to be whole scans. A larger
# sample would be surer, but would let more wrong scans through first.
SAMPLE_GROUPS = 14
# A table with fewer groups than this is too short to judge, and is not checked.
MIN_SAMPLE_GROUPS = 6

# A platform, as the protocol has it, may have a `position`, a `velocity` and a `heading`.
PlatformFields = dict[str, Any]


class DetectionRow(NamedTuple):
    """One row of a table, converted to metres, seconds and degrees."""

    line_number: int
    time: float
    detection_time: float  # This equals `time`, unless it has a column of its own.
    detection: list[float]  # This is empty if the row only marks a scan.
    platform: PlatformFields | None
    # The row's table has columns for these fields of the platform, so its scan must have them.
    required_platform_fields: tuple[str, ...]


def group_into_scans(
    rows: Iterable[DetectionRow | ReadResult], context: ReadContext
) -> Iterator[ReadResult]:
    """Yield a scan for each group of rows. Errors among the rows are passed on."""
    period = context.scan_period
    previous_key = None
    previous_scan = None  # This is the last scan that had rows.
    for group in _group_rows(rows, context):
        if isinstance(group, ReadResult):
            yield group
            continue
        key, members = group
        location = f"line {members[0].line_number}"
        if period:
            empty_times = _empty_scan_times(previous_key, key, period, context.config.max_silence)
            scan_time = max(_period_end(key, period), *(row.time for row in members))
        else:
            empty_times, scan_time = [], key
        for time, scan_rows in [*((time, []) for time in empty_times), (scan_time, members)]:
            try:
                scan = _make_scan(time, scan_rows, previous_scan, context.config.sensor.columns)
                if scan_rows:
                    previous_scan = scan
                yield ReadResult.validate(location, scan)
            except ScanError as error:
                yield ReadResult(location, error)
        previous_key = key


def _period_end(index: float, period: float) -> float:
    return round(index * period, 9)


def _empty_scan_times(
    previous_index: float | None, index: float, period: float, max_silence: float
) -> list[float]:
    """Return the ends of the periods between two that have rows, unless the gap is too long."""
    if previous_index is None or (index - previous_index) * period > max_silence:
        return []
    return [_period_end(empty, period) for empty in range(int(previous_index) + 1, int(index))]


def _group_rows(
    rows: Iterable[DetectionRow | ReadResult], context: ReadContext
) -> Iterator[tuple[float, list[DetectionRow]] | ReadResult]:
    """Yield each group of rows with its key, in increasing order of keys.

    The key is the index of the scan period, or the rows' time if there is no period.
    """
    period = context.scan_period
    last_yielded_key = -math.inf
    open_groups: dict[float, list[DetectionRow]] = {}
    # The sample is None once it has been checked, or if the user has said how to group.
    sample: list[list[DetectionRow]] | None = [] if period is None else None
    for row in rows:
        if isinstance(row, ReadResult):
            yield row
            continue
        # Rounding keeps a time that is exactly at the end of a period within that period.
        key = math.ceil(round(row.time / period, 6)) if period else row.time
        if key <= last_yielded_key:
            problem = "comes after its scan has gone; sort the rows by time, or raise --reorder"
            yield ReadResult(
                f"line {row.line_number}", ScanError(f"{row.time!r} {problem}", "time")
            )
            continue
        if key not in open_groups:
            open_groups[key] = []
            if sample is not None and len(sample) == SAMPLE_GROUPS:
                _check_grouping(sample, context)
                sample = None
            elif sample is not None:
                sample.append(open_groups[key])
        open_groups[key].append(row)
        if len(open_groups) > context.reorder + 1:
            last_yielded_key = min(open_groups)
            yield last_yielded_key, open_groups.pop(last_yielded_key)
    if sample is not None and len(sample) >= MIN_SAMPLE_GROUPS:
        _check_grouping(sample, context)
    yield from sorted(open_groups.items())


def _check_grouping(groups: Sequence[list[DetectionRow]], context: ReadContext) -> None:
    """Raise `TrackerError` if the groups do not look like whole scans."""
    groups = sorted(groups, key=lambda rows: rows[0].time)
    times = [rows[0].time for rows in groups]
    detections = [[row.detection for row in rows if row.detection] for rows in groups]
    if problem := find_grouping_problem(times, detections, context.config.sensor):
        raise TrackerError(f"line {groups[0][0].line_number}: {problem}")


def _make_scan(
    time: float,
    rows: list[DetectionRow],
    previous_scan: dict[str, Any] | None,
    sensor_columns: Sequence[str],
) -> dict[str, Any]:
    """Return the rows as a scan in the protocol's form. Raise `ScanError` for a bad platform."""
    detection_rows = [row for row in rows if row.detection]
    platform = _platform_at(time, rows)
    for name in detection_rows[0].required_platform_fields if detection_rows else ():
        if name not in platform:
            raise ScanError(f"no row of this scan gives the platform's {name}")

    if previous_scan:
        previous_platform = previous_scan["platform"] or {}
        elapsed = time - previous_scan["time"]
        if not detection_rows and not platform:
            platform = _extrapolate(previous_platform, elapsed)
        # A range rate is relative to the platform, so it cannot be used without its velocity.
        needs_velocity = "range_rate" in sensor_columns and "velocity" not in platform
        if needs_velocity and "position" in platform and "position" in previous_platform:
            platform["velocity"] = _mean_velocity(previous_platform, platform, elapsed)

    # A scan has one heading, so each bearing is made relative to that and not to its row's own.
    if "heading" in platform and "bearing" in sensor_columns:
        for row in detection_rows:
            row_heading = (row.platform or {}).get("heading", platform["heading"])
            row.detection[sensor_columns.index("bearing")] += row_heading - platform["heading"]

    scan = {
        "time": time,
        "detections": [row.detection for row in detection_rows],
        "platform": platform or None,
    }
    if any(row.detection_time != time for row in detection_rows):
        scan["detection_times"] = [row.detection_time for row in detection_rows]
    return scan


def _platform_at(time: float, rows: list[DetectionRow]) -> PlatformFields:
    """Return the platform of the latest row that has one, extrapolated to `time`."""
    rows = sorted((row for row in rows if row.platform), key=lambda row: row.detection_time)
    if not rows:
        return {}
    first, last = rows[0], rows[-1]
    first_platform, platform = first.platform or {}, dict(last.platform or {})
    differing = next((row for row in rows if row.platform != platform), None)
    if differing and first.detection_time == last.detection_time:
        raise ScanError(
            f"lines {differing.line_number} and {last.line_number} "
            "have one time and different platforms"
        )
    needs_velocity = "velocity" not in platform and last.time > first.time
    if needs_velocity and "position" in platform and "position" in first_platform:
        platform["velocity"] = _mean_velocity(first_platform, platform, last.time - first.time)
    return _extrapolate(platform, time - last.time)


def _mean_velocity(earlier: PlatformFields, later: PlatformFields, seconds: float) -> list[float]:
    axes = zip(earlier["position"], later["position"], strict=False)
    return [(end - start) / max(seconds, 1e-9) for start, end in axes]


def _extrapolate(platform: PlatformFields, seconds: float) -> PlatformFields:
    """Return the platform moved on at its velocity, whose missing components are taken for 0."""
    if "position" not in platform:
        return platform
    velocity = [*platform.get("velocity", ()), 0, 0, 0]
    axes = zip(platform["position"], velocity, strict=False)
    return platform | {"position": [start + seconds * speed for start, speed in axes]}
