"""Reading scans from JSON in which each object is either a whole scan or a single detection.

Fields may have the same names and units as a table's columns, so much of the work is left to
the `tables` package.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

from tracker_service.config.scan import PlatformMessage, ScanMessage
from tracker_service.errors import ScanError, TrackerError
from tracker_service.formats.input.base import ReadContext, ReadResult, reorder_by_time
from tracker_service.formats.input.json_values import NumberedValues, read_values
from tracker_service.formats.input.tables.cells import CellParser
from tracker_service.formats.input.tables.columns import ColumnMapping, has_column, normalise_name
from tracker_service.formats.input.tables.grouping import DetectionRow, group_into_scans

# A scan's list of detections may have any of these names.
DETECTION_LIST_NAMES = "detections", "plots", "measurements", "contacts"
# An object with a list under one of these names is only an envelope for the scans in that list.
ENVELOPE_LIST_NAMES = "scans", "items"
# This bounds the cache of column mappings. A valid file has far fewer sets of field names.
MAX_COLUMN_MAPPINGS = 1_000
# Objects are held back until one shows whether they are scans or detections, but no more than
# this many. They are then taken for scans.
MAX_LOOKAHEAD_OBJECTS = 1_000


def read_json(lines: Iterator[str], context: ReadContext) -> Iterator[ReadResult]:
    """Yield the scans of a JSON text, whichever of the two forms its objects have."""
    values = _unwrap_envelopes(read_values(lines))
    parser = _JsonObjectParser(context)
    are_detections, first_values = _detect_form(values, context)
    values = chain(first_values, values)
    if are_detections:
        rows = (parser.parse_row(number, value) for number, value in values)
        yield from group_into_scans(rows, context)
    else:
        scans = (parser.parse_scan(number, value) for number, value in values)
        yield from reorder_by_time(scans, context.reorder)


def _detect_form(
    values: NumberedValues, context: ReadContext
) -> tuple[bool, list[tuple[int, object]]]:
    """Return whether each object is a single detection, and the values consumed to find out."""
    first_role = context.config.sensor.columns[0]
    consumed: list[tuple[int, object]] = []
    for number, value in values:
        consumed.append((number, value))
        if not isinstance(value, dict) or _detection_list_name(value):
            break
        if len(consumed) > MAX_LOOKAHEAD_OBJECTS:
            break
        if has_column(list(value), first_role, context):
            return True, consumed
        # An object with only a time is an empty scan. One without a time is the file's metadata.
        if len(consumed) == 1 and not has_column(list(value), "time", context):
            context.skipped["objects before the first scan"] += 1
            consumed.clear()
    return False, consumed


def _unwrap_envelopes(values: NumberedValues) -> NumberedValues:
    """Replace each value such as {"scans": [...]} by the elements of its list."""
    for number, value in values:
        fields = value if isinstance(value, dict) else {}
        lists = [fields[name] for name in ENVELOPE_LIST_NAMES if isinstance(fields.get(name), list)]
        for scan in lists[0] if lists else [value]:
            yield number, scan


def _detection_list_name(scan: Mapping[str, Any]) -> str | None:
    """Return the name of the scan's list of detections, or None unless it has exactly one."""
    names = [name for name in scan if normalise_name(name) in DETECTION_LIST_NAMES]
    return names[0] if len(names) == 1 and isinstance(scan[names[0]], list) else None


class _JsonObjectParser:
    """A parser that turns one source's JSON objects into scans, or into rows of a table."""

    def __init__(self, context: ReadContext) -> None:
        self._context = context
        self._cells = CellParser(context, allow_thousands=False)
        # The key is an object's field names and the roles that it must fill.
        self._mappings: dict[tuple[Sequence[str], ...], ColumnMapping] = {}
        self._reported_names: set[str] = set()

    def parse_scan(self, line_number: int, value: object) -> ReadResult:
        """Return the scan that the value describes, or the reason why it is not one."""
        location = f"line {line_number}"
        try:
            if isinstance(value, ScanError):
                raise value
            if isinstance(value, dict) and not self._is_in_protocol_form(value):
                value = self._to_protocol_form(value)
        except TrackerError as error:
            return ReadResult(location, ScanError(str(error)))
        return ReadResult.validate(location, value)

    def parse_row(self, line_number: int, value: object) -> DetectionRow | ReadResult:
        """Return the row that the value describes, or the reason why it is not one."""
        try:
            if isinstance(value, ScanError):
                raise value
            if not isinstance(value, dict):
                raise ScanError("should be an object")
            fields = _flatten_platform(value)
            mapping = self._mapping_for(fields, self._context.required_roles)
            return self._cells.parse_row(line_number, mapping, list(fields.values()))
        except TrackerError as error:
            return ReadResult(f"line {line_number}", ScanError(str(error)))

    def _is_in_protocol_form(self, scan: Mapping[str, Any]) -> bool:
        """Return whether the scan can be validated as it is, with nothing renamed or converted."""
        platform, detections = scan.get("platform"), scan.get("detections")
        platform_names = platform.keys() if isinstance(platform, dict) else set()
        return (
            scan.keys() <= ScanMessage.model_fields.keys()
            and not self._context.columns
            and not isinstance(scan.get("time"), str)
            and not (
                isinstance(detections, list) and detections and isinstance(detections[0], dict)
            )
            and platform_names <= PlatformMessage.model_fields.keys()
        )

    def _to_protocol_form(self, original: dict[str, Any]) -> dict[str, Any]:
        """Return the scan in the protocol's names and units. `original` is modified."""
        if (list_name := _detection_list_name(original)) is None:
            raise ScanError(f"should have one list named {' or '.join(DETECTION_LIST_NAMES)}")
        detections = original.pop(list_name)
        fields = _flatten_platform(original)
        date_text = next(
            (str(fields[name]) for name in fields if normalise_name(name) == "date"), None
        )
        scan: dict[str, Any] = {}
        for name in [name for name in fields if normalise_name(name) == "detectiontimes"]:
            if isinstance(times := fields.pop(name), list):
                times = [self._cells.parse_time(name, time, date_text) for time in times]
            scan["detection_times"] = times
        mapping = self._mapping_for(fields, ("time",))
        values = self._cells.parse_values(mapping, list(fields.values()))
        platform = self._cells.make_platform(values)

        detection_times = []
        for index, detection in enumerate(detections):
            if isinstance(detection, dict):
                detections[index], time = self._parse_detection(detection, platform, date_text)
                detection_times.append(time)
        scan |= {"time": values.get("time"), "platform": platform}
        if any(time is not None for time in detection_times):
            scan["detection_times"] = detection_times
        return scan | {"detections": detections}

    def _parse_detection(
        self, fields: Mapping[str, Any], platform: Mapping[str, Any] | None, date_text: str | None
    ) -> tuple[list[float | None], float | None]:
        """Return a detection's measurement, in the sensor's order, and its time if it has one."""
        roles = self._context.config.sensor.columns
        mapping = self._mapping_for(fields, roles)
        values = self._cells.parse_values(mapping, list(fields.values()), date_text)
        if self._cells.make_platform(values):
            raise ScanError("the platform belongs to a scan, and not to its detections")
        # The tracker adds the platform's heading to every bearing, but a true bearing includes it.
        if mapping.has_true_bearings and platform and "bearing" in values:
            values["bearing"] -= platform.get("heading", 0)
        measurement = [values.get(role) for role in roles]
        return measurement, values.get("detection_time", values.get("time"))

    def _mapping_for(self, fields: Mapping[str, Any], required: Sequence[str]) -> ColumnMapping:
        """Return the mapping for an object's fields. Report it if any of their names is new."""
        names = tuple(fields)
        key = names, required
        if key not in self._mappings:
            if len(self._mappings) == MAX_COLUMN_MAPPINGS:
                raise ScanError("the names of the fields keep changing")
            mapping = ColumnMapping.from_headings(
                names, required, self._context, require_chosen=False
            )
            self._mappings[key] = mapping
            if not self._reported_names.issuperset(names):
                self._reported_names.update(names)
                self._context.notify(mapping.describe())
        return self._mappings[key]


def _flatten_platform(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Return the fields with a nested `platform` spread into `platform_x`, `platform_vx`, etc."""
    flat = {name: value for name, value in fields.items() if normalise_name(name) != "platform"}
    for name in fields.keys() - flat.keys():
        if not isinstance(fields[name], dict | None):
            raise ScanError("should be an object of named fields", name)
        for part, value in (fields[name] or {}).items():
            prefix = {"position": "", "velocity": "v"}.get(normalise_name(part))
            if prefix is None or not isinstance(value, list):
                flat[f"platform_{part}"] = value
            else:
                for axis, component in zip("xyz", value, strict=False):
                    flat[f"platform_{prefix}{axis}"] = component
    return flat
