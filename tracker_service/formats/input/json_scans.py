"""Scans from JSON: an object for each scan, or for each detection as though it were a row."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

from tracker_service.config.scan import PlatformMessage, ScanMessage
from tracker_service.errors import ScanError, TrackerError
from tracker_service.formats.input.base import Entry, ReadContext, in_order
from tracker_service.formats.input.json_values import Values, read_values
from tracker_service.formats.input.tables.cells import Cells
from tracker_service.formats.input.tables.columns import Layout, has_column, plain_name
from tracker_service.formats.input.tables.grouping import Row, scans_of

LISTS = "detections", "plots", "measurements", "contacts"
WRAPPERS = "scans", "items"
# No sound file has more ways than this to name its fields.
MOST_LAYOUTS = 1_000
# So many objects may come before one shows whether they are scans or rows.
MOST_UNDECIDED = 1_000


def read_json(lines: Iterator[str], reading: ReadContext) -> Iterator[Entry]:
    values, reader = _unwrapped(read_values(lines)), _Objects(reading)
    column, undecided = reading.config.sensor.columns[0], list[tuple[int, object]]()
    are_rows = False
    for number, value in values:
        undecided.append((number, value))
        if not isinstance(value, dict) or _list_name(value) or len(undecided) > MOST_UNDECIDED:
            break
        if are_rows := has_column(list(value), column, reading):
            break
        if len(undecided) == 1 and not has_column(list(value), "time", reading):
            reading.skipped["objects before the first scan"] += 1
            undecided.clear()
    values = chain(undecided, values)
    if are_rows:
        yield from scans_of((reader.row(*each) for each in values), reading)
    else:
        yield from in_order((reader.scan(*each) for each in values), reading.reorder)


def _unwrapped(values: Values) -> Values:
    for number, value in values:
        inner = [value.get(name) for name in WRAPPERS] if isinstance(value, dict) else []
        scans = next((each for each in inner if isinstance(each, list)), [value])
        yield from ((number, scan) for scan in scans)


def _list_name(scan: Mapping[str, Any]) -> str | None:
    names = [name for name in scan if plain_name(name) in LISTS]
    return names[0] if len(names) == 1 and isinstance(scan[names[0]], list) else None


class _Objects:
    def __init__(self, reading: ReadContext) -> None:
        self._reading, self._cells = reading, Cells(reading, has_thousands=False)
        self._layouts: dict[tuple[Sequence[str], ...], Layout] = {}
        self._noted = set[str]()

    def scan(self, number: int, value: object) -> Entry:
        place = f"line {number}"
        try:
            if isinstance(value, ScanError):
                raise value
            if isinstance(value, dict) and not self._is_as_the_protocol_has_it(value):
                value = self._translated(value)
        except TrackerError as error:
            return Entry(place, ScanError(str(error)))
        return Entry.of(place, value)

    def row(self, number: int, value: object) -> Row | Entry:
        try:
            if not isinstance(value, dict):
                raise value if isinstance(value, ScanError) else ScanError("should be an object")
            fields = _flat(value)
            layout = self._layout(fields, self._reading.needed)
            return self._cells.row(number, layout, list(fields.values()))
        except TrackerError as error:
            return Entry(f"line {number}", ScanError(str(error)))

    def _is_as_the_protocol_has_it(self, scan: Mapping[str, Any]) -> bool:
        platform, plots = scan.get("platform"), scan.get("detections")
        parts = platform.keys() if isinstance(platform, dict) else set()
        return (
            scan.keys() <= ScanMessage.model_fields.keys()
            and not self._reading.columns
            and not isinstance(scan.get("time"), str)
            and not (isinstance(plots, list) and plots and isinstance(plots[0], dict))
            and parts <= PlatformMessage.model_fields.keys()
        )

    def _translated(self, given: dict[str, Any]) -> dict[str, Any]:
        if (list_name := _list_name(given)) is None:
            raise ScanError(f"should have one list named {' or '.join(LISTS)}")
        plots = given.pop(list_name)
        fields, scan = _flat(given), {}
        day = next((str(fields[name]) for name in fields if plain_name(name) == "date"), None)
        for name in [name for name in fields if plain_name(name) == "detectiontimes"]:
            if isinstance(times := fields.pop(name), list):
                times = [self._cells.time_in(name, each, day) for each in times]
            scan["detection_times"] = times
        layout = self._layout(fields, ("time",))
        figures = self._cells.figures(layout, list(fields.values()))
        scan |= {"time": figures.get("time"), "platform": self._cells.platform(figures)}

        columns, times = self._reading.config.sensor.columns, []
        for index, plot in enumerate(plots):
            if isinstance(plot, dict):
                layout = self._layout(plot, columns)
                figures = self._cells.figures(layout, list(plot.values()), day)
                if self._cells.platform(figures):
                    raise ScanError("the platform belongs to a scan, and not to its detections")
                if layout.is_from_north and scan["platform"] and "bearing" in figures:
                    figures["bearing"] -= scan["platform"].get("heading", 0)
                plots[index] = [figures.get(column) for column in columns]
                times.append(figures.get("detection_time", figures.get("time")))
        if any(each is not None for each in times):
            scan["detection_times"] = times
        return scan | {"detections": plots}

    def _layout(self, fields: Mapping[str, Any], needed: Sequence[str]) -> Layout:
        key = tuple(fields), needed
        if key not in self._layouts:
            if len(self._layouts) == MOST_LAYOUTS:
                raise ScanError("the names of the fields keep changing")
            self._layouts[key] = layout = Layout.of(key[0], needed, self._reading, is_whole=False)
            if not self._noted >= {*fields}:
                self._noted |= {*fields}
                self._reading.note(str(layout))
        return self._layouts[key]


def _flat(fields: Mapping[str, Any]) -> dict[str, Any]:
    """With the parts of a `platform` as fields of their own, named as a table's would be."""
    flat = {name: value for name, value in fields.items() if plain_name(name) != "platform"}
    for name in fields.keys() - flat.keys():
        if not isinstance(fields[name], dict | None):
            raise ScanError("should be an object of named fields", name)
        for part, value in (fields[name] or {}).items():
            prefix = {"position": "", "velocity": "v"}.get(plain_name(part))
            if prefix is None or not isinstance(value, list):
                flat[f"platform_{part}"] = value
            else:
                flat |= {f"platform_{prefix}{a}": v for a, v in zip("xyz", value, strict=False)}
    return flat
