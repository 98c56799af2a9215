"""Converting the cells of a row to values in metres, seconds and degrees."""

import re
import reprlib
from collections.abc import Mapping, Sequence
from decimal import Decimal

from tracker_service import geodesy
from tracker_service.config.validation import LARGEST
from tracker_service.errors import ScanError
from tracker_service.formats.input.base import ReadContext
from tracker_service.formats.input.tables.columns import (
    UNITS_BY_ROLE,
    ColumnMapping,
    TableColumn,
    normalise_name,
)
from tracker_service.formats.input.tables.grouping import DetectionRow, PlatformFields
from tracker_service.formats.input.tables.numbers import parse_number
from tracker_service.formats.input.tables.times import TimeParser
from tracker_service.formats.input.tables.units import ANGLE, TIME

HHMMSS = re.compile(r"([01]\d|2[0-3])([0-5]\d)([0-5]\d(?:[.,]\d+)?)")
DECIMAL_MARK_NAMES = {".": "point", ",": "comma"}
# A cell with one of these texts, in any case, counts as empty.
MISSING_VALUES = "", "nan", "na", "n/a", "#n/a", "null", "none", "-"


class CellParser:
    """A parser of one source's cells, whose methods raise `ScanError` for any it cannot read.

    A cell is a string from a table, or any value from a JSON object.

    Attributes:
        decimal_mark: "." or ",". A caller that detects the mark sets it here.
    """

    def __init__(self, context: ReadContext, allow_thousands: bool = True) -> None:
        self.decimal_mark = context.decimal_mark or "."
        self._config = context.config
        self._allow_thousands = allow_thousands
        self._times = TimeParser(context.start_date, context.time_zone)

    def parse_row(
        self, line_number: int, mapping: ColumnMapping, cells: Sequence[object]
    ) -> DetectionRow:
        """Return the row. One with a time and no measurement at all marks an empty scan."""
        values = self.parse_values(mapping, cells)
        sensor_columns = self._config.sensor.columns
        measured_roles = sensor_columns if values.keys() & sensor_columns else ()
        for role in ("time", *measured_roles):
            if role not in values:
                raise ScanError(f"{mapping.columns[role].heading!r} is empty")
        if mapping.has_true_bearings:
            values.pop("heading", None)
        return DetectionRow(
            line_number=line_number,
            time=values["time"],
            detection_time=values.get("detection_time", values["time"]),
            detection=[values[role] for role in measured_roles],
            platform=self.make_platform(values),
            required_platform_fields=mapping.required_platform_fields,
        )

    def parse_values(
        self, mapping: ColumnMapping, cells: Sequence[object], date_text: str | None = None
    ) -> dict[str, float]:
        """Return the value of each role whose cell is not empty.

        `date_text` is the date for times of day, unless the cells have their own.
        """
        texts = {
            role: text
            for role, column in mapping.columns.items()
            if (text := self._to_text(cells[column.position])).lower() not in MISSING_VALUES
        }
        date_text = texts.pop("date", date_text)
        # A heading such as "Date (mm/dd/yyyy)" settles the order of day and month.
        for column in mapping.columns.values():
            if column.unit.startswith(("ddmm", "mmdd")):
                self._times.is_day_first = column.unit.startswith("dd")
        values = {}
        for role, text in texts.items():
            column = mapping.columns[role]
            if UNITS_BY_ROLE[role] is TIME:
                values[role] = self._parse_time_cell(column, text, date_text)
            else:
                allow_thousands = self._allow_thousands and can_have_thousands(role)
                values[role] = self._parse_number_cell(column, text, allow_thousands)
        return values

    def parse_time(self, name: str, value: object, date_text: str | None) -> float:
        """Return a time that belongs to no column, but to the JSON list called `name`."""
        column = TableColumn(0, name, "", Decimal(1))
        return self._parse_time_cell(column, self._to_text(value), date_text)

    def make_platform(self, values: Mapping[str, float]) -> PlatformFields | None:
        """Return the platform that a row's values describe, or None if they describe none."""
        position = _platform_vector(values, "x", "y", "z")
        velocity = _platform_vector(values, "vx", "vy", "vz")
        coordinates = _platform_vector(values, "latitude", "longitude")
        if coordinates and self._config.site:
            latitude, longitude = coordinates
            if abs(latitude) > 90 or abs(longitude) > 360:
                raise ScanError(
                    f"the platform's latitude and longitude, {coordinates}, are not in degrees"
                )
            position = geodesy.geodetic_to_east_north(latitude, longitude, self._config.site)
            if "platform_z" in values:
                position.append(values["platform_z"])
        fields = {"position": position, "velocity": velocity, "heading": values.get("heading")}
        return {name: value for name, value in fields.items() if value not in (None, [])} or None

    def _to_text(self, cell: object) -> str:
        if isinstance(cell, float):
            return repr(cell).replace(".", self.decimal_mark)
        return str(cell).strip()

    def _parse_number_cell(self, column: TableColumn, text: str, allow_thousands: bool) -> float:
        number = parse_number(text, self.decimal_mark, allow_thousands)
        if number is None:
            mark = DECIMAL_MARK_NAMES[self.decimal_mark]
            raise _cell_error(column, text, f"is not a number with a decimal {mark}")
        # The scaling is in decimal arithmetic, so that 1.2345 km is exactly what 1234.5 m is.
        value = float(number * column.scale)
        if abs(value) > LARGEST:
            raise _cell_error(column, text, "is too large")
        return value

    def _parse_time_cell(self, column: TableColumn, text: str, date_text: str | None) -> float:
        """Return the seconds in a cell that holds a number, a time of day, or a date and time."""
        name = normalise_name(column.heading)
        # A heading such as "UTC+2" names another zone, and is normalised to "utc2".
        is_utc = column.unit in ("z", "utc") or bool(re.search(r"utc(?!\d)", name))
        try:
            # Six digits such as 075453 are a time of day only if the heading suggests that.
            if hhmmss := HHMMSS.fullmatch(text):
                if re.search("utc|hhmmss", name + column.unit) and column.scale == 1:
                    text = ":".join(hhmmss.groups())
                elif text[0] == "0":
                    raise ValueError("could be seconds or hhmmss; add :hhmmss to its --column")
            if (number := parse_number(text, self.decimal_mark)) is None:
                starts_with_hour = len(text.partition(":")[0]) <= 2
                if date_text and starts_with_hour:
                    text = f"{date_text} {text}"
                return self._times.from_text(text, is_utc)
            seconds = number * column.scale
            # A spreadsheet may save a Unix time as 1.62011E+09, which is wrong by over an hour.
            if "e" in text.lower() and seconds > 10**8 and len(number.as_tuple().digits) < 9:
                raise ValueError("has lost its last digits; save the column as plain numbers")
            if abs(seconds) > LARGEST**2:
                raise ValueError("is too large")
            return self._times.from_seconds(float(seconds), date_text, is_utc)
        except (ValueError, OverflowError) as error:
            raise _cell_error(column, text, error) from None


def can_have_thousands(role: str) -> bool:
    """Return whether the role's values may have thousands separators, which angles may not."""
    return UNITS_BY_ROLE[role] is not ANGLE


def _platform_vector(values: Mapping[str, float], *axes: str) -> list[float]:
    """Return the platform's values on these axes. The first two come together or not at all."""
    components = [values.get(f"platform_{axis}") for axis in axes]
    if (components[0] is None) != (components[1] is None):
        raise ScanError(f"the platform has only one of {axes[0]} and {axes[1]}")
    if components[0] is None:
        return []
    return [component for component in components if component is not None]


def _cell_error(column: TableColumn, text: str, problem: object) -> ScanError:
    return ScanError(f"{reprlib.repr(text)} under {column.heading!r}: {problem}")
