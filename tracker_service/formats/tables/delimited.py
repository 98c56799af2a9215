"""CSV and its kin, as spreadsheets and loggers save them."""

import csv
from collections.abc import Iterator
from itertools import chain, islice

from tracker_service.errors import ScanError, TrackerError
from tracker_service.formats.reading import Entry, Reading
from tracker_service.formats.tables.cells import Cells
from tracker_service.formats.tables.grouping import Row, scans_of
from tracker_service.formats.tables.headings import UNITS, Layout, MissingColumnError
from tracker_service.formats.tables.numbers import possible_marks
from tracker_service.formats.tables.units import ANGLE

DELIMITERS = "\t;,| "
LONGEST_TITLE = 100
LONGEST_HEADER = 100_000
# Rows that may wait for one which shows what the decimal mark is.
MOST_UNDECIDED = 10_000
# A cell with a line break in it runs over no more lines than this.
TALLEST_CELL = 20

Lines = Iterator[tuple[int, str]]
Records = Iterator[tuple[int, list[str] | ScanError]]


def read_table(lines: Iterator[str], reading: Reading) -> Iterator[Entry]:
    numbered = enumerate(lines, start=1)
    if (header := _find_header(numbered, reading)) is None:
        return
    delimiter, layout = header
    records = _records(numbered, delimiter)
    for line, cells in islice(records, 1):
        try:
            with_units = layout.with_units(cells) if isinstance(cells, list) else None
        except TrackerError as error:
            raise TrackerError(f"line {line}: {error}") from None
        layout, records = (
            with_units or layout,
            chain([] if with_units else [(line, cells)], records),
        )
    reading.note(str(layout))
    yield from scans_of(_rows(records, layout, delimiter, reading), reading)


def _split(line: str, delimiter: str) -> list[str]:
    text = line.strip() if delimiter == " " else line.rstrip("\n")
    cells = next(
        csv.reader([text], delimiter=delimiter, skipinitialspace=True, strict='"' not in text), []
    )
    return [each.strip() for each in cells]


def _find_header(lines: Lines, reading: Reading) -> tuple[str, Layout] | None:
    """The first line that names every column that the sensor needs. None if all are blank."""
    needed = ("time", *reading.config.sensor.columns)
    nearest: tuple[tuple[int, int], str] | None = None
    for number, line in islice(lines, LONGEST_TITLE):
        for delimiter in DELIMITERS if line.strip() else ():
            try:
                headings = _split(line[:LONGEST_HEADER].lstrip("#%"), delimiter)
                while headings and not headings[-1]:
                    headings.pop()
                if delimiter != " " or not any(each in line for each in DELIMITERS[:-1] + "([:"):
                    return delimiter, Layout.of(headings, needed, reading)
            except MissingColumnError as error:
                rank = error.count, -len(headings) * (delimiter != " ")
                if nearest is None or rank < nearest[0]:
                    nearest = rank, f"line {number}: {error}"
            except TrackerError as error:
                raise TrackerError(f"line {number}: {error}") from None
            except csv.Error as error:
                raise TrackerError(f"line {number}: {error}") from None
    if nearest:
        raise TrackerError(nearest[1])
    return None


def _records(lines: Lines, delimiter: str) -> Records:
    """Without empty rows and comments. A stray quote spoils its own line, and no other."""
    again: list[tuple[int, str]] = []
    while first := again.pop(0) if again else next(lines, None):
        number, text = first
        if text.lstrip(' "').startswith("#"):
            continue
        taken = 0
        while _is_open(text, delimiter) and taken < TALLEST_CELL:
            again += islice(lines, taken + 1 - len(again))
            if taken == len(again):
                break
            text, taken = text + again[taken][1], taken + 1
        if _is_open(text, delimiter):
            yield number, ScanError("a quote is never closed")
            continue
        del again[:taken]
        try:
            if any(cells := _split(text, delimiter)):
                yield number, cells
        except csv.Error as error:
            yield number, ScanError(f"not valid CSV: {error}")


def _is_open(text: str, delimiter: str) -> bool:
    return text.count('"') % 2 == 1 and (f'{delimiter}"' in text or text.startswith('"'))


def _rows(
    records: Records, layout: Layout, delimiter: str, reading: Reading
) -> Iterator[Row | Entry]:
    reader = Cells(reading, reading.decimal or ".")
    if reading.decimal is None:
        records = _settling_the_mark(records, layout, delimiter, reader)
    width, needed = len(layout.headings), max(each.number for each in layout.columns.values()) + 1
    for line, cells in records:
        try:
            if isinstance(cells, ScanError):
                raise cells
            if cells[:width] == layout.headings:  # where files were joined
                continue
            # A row that stops at a cell which is used may have been cut in the middle of it.
            if any(cells[width:]) or 1 < len(cells) <= min(needed, width - 1):
                raise ScanError(f"the row has {len(cells)} cells, and the header {width}")
            yield reader.row(line, layout, cells + [""] * width)
        except ScanError as error:
            yield Entry(f"line {line}", error)


def _settling_the_mark(records: Records, layout: Layout, delimiter: str, reader: Cells) -> Records:
    """Rows with numbers such as 1,234 wait until another shows whether that is a thousand."""
    waiting: list[tuple[int, list[str] | ScanError]] = []
    doubt = None
    for line, cells in records:
        waiting.append((line, cells))
        for role, column in layout.columns.items():
            text = (
                cells[column.number] if isinstance(cells, list) and cells[column.number :] else ""
            )
            marks = possible_marks(text, UNITS[role] is ANGLE) if role != "date" else None
            if marks and (len(marks) == 1 or (delimiter == "," and "." in text)):
                reader.mark = marks[0]
                yield from chain(waiting, records)
                return
            doubt = doubt or (marks and f"line {line}: {text!r} under {column.heading!r}")
        if not doubt:
            yield waiting.pop()
        elif len(waiting) == MOST_UNDECIDED:
            break
    if doubt:
        raise TrackerError(
            f"{doubt} could have decimals or thousands; give --decimal . or --decimal ,"
        )
