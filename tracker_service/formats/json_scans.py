"""Scans from JSON: an object for each scan, or for each detection as though it were a row."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

from tracker_service.config.scan import PlatformMessage, ScanMessage
from tracker_service.errors import ScanError, TrackerError
from tracker_service.formats.json_values import Values, read_values
from tracker_service.formats.reading import Entry, Reading, in_order
from tracker_service.formats.tables.cells import Cells
from tracker_service.formats.tables.grouping import Row, scans_of
from tracker_service.formats.tables.headings import SPELLINGS, Layout, plain_name

LISTS = "detections", "plots", "measurements", "contacts"
WRAPPERS = "scans", "items"
# No sound file has more ways than this to name its fields.
MOST_LAYOUTS = 1_000


def read_json(lines: Iterator[str], reading: Reading) -> Iterator[Entry]:
    values, reader = _unwrapped(read_values(lines)), _Objects(reading)
    for number, value in values:
        if not isinstance(value, dict):
            yield reader.scan(number, value)
        elif _list_name(value) or not reader.is_row(value):
            scans = (reader.scan(*each) for each in chain([(number, value)], values))
            yield from in_order(scans, reading.reorder)
        else:
            rows = (reader.row(*each) for each in chain([(number, value)], values))
            yield from scans_of(rows, reading)


def _unwrapped(values: Values) -> Values:
    for number, value in values:
        inner = [value.get(name) for name in WRAPPERS] if isinstance(value, dict) else []
        scans = next((each for each in inner if isinstance(each, list)), [value])
        yield from ((number, scan) for scan in scans)


def _list_name(scan: Mapping[str, Any]) -> str | None:
    names = [name for name in scan if plain_name(name) in LISTS]
    return names[0] if len(names) == 1 and isinstance(scan[names[0]], list) else None


class _Objects:
    def __init__(self, reading: Reading) -> None:
        self._reading, self._cells = reading, Cells(reading, mark=".")
        self._layouts: dict[tuple[Sequence[str], ...], Layout] = {}
        self._noted = set[str]()

    def is_row(self, value: Mapping[str, Any]) -> bool:
        first = self._reading.config.sensor.columns[0]
        named = any(plain_name(name).startswith(SPELLINGS[first]) for name in value)
        return named or first in self._reading.columns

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
            layout = self._layout(fields, ("time", *self._reading.config.sensor.columns))
            return self._cells.row(number, layout, list(fields.values()))
        except TrackerError as error:
            return Entry(f"line {number}", ScanError(str(error)))

    def _is_as_the_protocol_has_it(self, scan: Mapping[str, Any]) -> bool:
        platform, plots = scan.get("platform") or {}, scan.get("detections")
        return (
            scan.keys() <= ScanMessage.model_fields.keys()
            and not self._reading.columns
            and not isinstance(scan.get("time"), str)
            and not (isinstance(plots, list) and plots and isinstance(plots[0], dict))
            and (
                not isinstance(platform, dict) or platform.keys() <= {*PlatformMessage.model_fields}
            )
        )

    def _translated(self, given: dict[str, Any]) -> dict[str, Any]:
        if (name := _list_name(given)) is None:
            raise ScanError(f"should have one list named {' or '.join(LISTS)}")
        plots, fields, scan = given.pop(name), _flat(given), {}
        for name in [name for name in fields if plain_name(name) == "detectiontimes"]:
            if isinstance(times := fields.pop(name), list):
                times = [self._cells.time_in(name, each) for each in times]
            scan["detection_times"] = times
        layout = self._layout(fields, ("time",))
        figures = self._cells.figures(layout, list(fields.values()))
        scan |= {"time": figures.get("time"), "platform": self._cells.platform(figures)}

        columns, times = self._reading.config.sensor.columns, []
        for index, plot in enumerate(plots):
            if isinstance(plot, dict):
                figures = self._cells.figures(self._layout(plot, columns), list(plot.values()))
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
