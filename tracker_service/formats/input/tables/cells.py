"""From a row's cells to figures in metres, seconds and degrees."""

import re
import reprlib
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

from tracker_service import geodesy
from tracker_service.config.validation import LARGEST
from tracker_service.errors import ScanError
from tracker_service.formats.input.base import ReadContext
from tracker_service.formats.input.tables.columns import UNITS, Column, Layout, plain_name
from tracker_service.formats.input.tables.grouping import Row
from tracker_service.formats.input.tables.numbers import read_number
from tracker_service.formats.input.tables.times import Calendar
from tracker_service.formats.input.tables.units import ANGLE, TIME

HHMMSS = re.compile(r"([01]\d|2[0-3])([0-5]\d)([0-5]\d(?:[.,]\d+)?)")
MARKS = {".": "point", ",": "comma"}
BLANK = "", "nan", "na", "n/a", "#n/a", "null", "none", "-"


class Cells:
    """Its methods raise `ScanError` for a row that cannot be read."""

    def __init__(self, reading: ReadContext, has_thousands: bool = True) -> None:
        self.mark, self._config = reading.decimal or ".", reading.config
        self._has_thousands = has_thousands
        self._calendar = Calendar(reading.day, reading.zone)

    def row(self, line: int, layout: Layout, cells: Sequence[object]) -> Row:
        figures, columns = self.figures(layout, cells), self._config.sensor.columns
        # A row with a time and no detection is an empty scan.
        needed = ("time", *columns) if figures.keys() & columns else ("time",)
        for role in needed:
            if role not in figures:
                raise ScanError(f"{layout.columns[role].heading!r} is empty")
        detection = [figures[role] for role in needed[1:]]
        if layout.is_from_north:
            figures.pop("heading", None)
        time, platform = figures["time"], self.platform(figures)
        seen = figures.get("detection_time", time)
        return Row(line, time, seen, detection, platform, layout.platform_parts)

    def figures(
        self, layout: Layout, cells: Sequence[object], day: str | None = None
    ) -> dict[str, float]:
        """By role, without those that are blank."""
        texts = {
            role: text
            for role, column in layout.columns.items()
            if (text := self._text(cells[column.number])).lower() not in BLANK
        }
        day, figures = texts.pop("date", day), {}
        for column in layout.columns.values():
            if column.unit.startswith(("ddmm", "mmdd")):
                self._calendar.is_day_first = column.unit.startswith("dd")
        for role, text in texts.items():
            column = layout.columns[role]
            if UNITS[role] is TIME:
                figures[role] = self._time(column, text, day)
            else:
                is_small = UNITS[role] is ANGLE or not self._has_thousands
                figures[role] = self._number(column, text, is_small)
        return figures

    def time_in(self, name: str, value: object, day: str | None) -> float:
        return self._time(Column(0, name, "", Decimal(1)), self._text(value), day)

    def platform(self, figures: Mapping[str, float]) -> dict[str, Any] | None:
        def vector(*names: str) -> list[float]:
            values = [figures.get(f"platform_{name}") for name in names]
            if (values[0] is None) != (values[1] is None):
                raise ScanError(f"the platform has only one of {names[0]} and {names[1]}")
            return [] if values[0] is None else [each for each in values if each is not None]

        position, velocity = vector("x", "y", "z"), vector("vx", "vy", "vz")
        if (place := vector("latitude", "longitude")) and self._config.site:
            if abs(place[0]) > 90 or abs(place[1]) > 360:
                raise ScanError(
                    f"the platform's latitude and longitude, {place}, are not in degrees"
                )
            position = geodesy.geodetic_to_east_north(place[0], place[1], self._config.site)
            position += [figures["platform_z"]] if "platform_z" in figures else []
        parts = {"position": position, "velocity": velocity, "heading": figures.get("heading")}
        return {name: part for name, part in parts.items() if part not in (None, [])} or None

    def _text(self, cell: object) -> str:
        return repr(cell).replace(".", self.mark) if isinstance(cell, float) else str(cell).strip()

    def _number(self, column: Column, text: str, is_small: bool) -> float:
        number = read_number(text, self.mark, is_small)
        if number is None:
            raise _fault(column, text, f"is not a number with a decimal {MARKS[self.mark]}")
        # In decimal, so that 1.2345 km is exactly what 1234.5 m is.
        if abs(value := float(number * column.scale)) > LARGEST:
            raise _fault(column, text, "is too large")
        return value

    def _time(self, column: Column, text: str, day: str | None) -> float:
        name = plain_name(column.heading)
        is_utc = column.unit in ("z", "utc") or bool(re.search(r"utc(?!\d)", name))
        try:
            if packed := HHMMSS.fullmatch(text):
                if re.search("utc|hhmmss", name + column.unit) and column.scale == 1:
                    text = ":".join(packed.groups())
                elif text[0] == "0":
                    raise ValueError("could be seconds or hhmmss; add :hhmmss to its --column")
            if (number := read_number(text, self.mark)) is None:
                text = f"{day} {text}" if day and len(text.partition(":")[0]) <= 2 else text
                return self._calendar.seconds(text, is_utc)
            seconds = number * column.scale
            if "e" in text.lower() and seconds > 10**8 and len(number.as_tuple().digits) < 9:
                raise ValueError("has lost its last digits; save the column as plain numbers")
            if abs(seconds) > LARGEST**2:
                raise ValueError("is too large")
            return self._calendar.counted(float(seconds), day, is_utc)
        except (ValueError, OverflowError) as error:
            raise _fault(column, text, error) from None


def _fault(column: Column, text: str, problem: object) -> ScanError:
    return ScanError(f"{reprlib.repr(text)} under {column.heading!r}: {problem}")
