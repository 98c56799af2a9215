"""CSV and its kin, as spreadsheets and loggers save them."""

import csv
import re
from collections.abc import Iterator
from itertools import islice

from tracker_service.errors import ScanError, TrackerError
from tracker_service.formats.input.base import Entry, ReadContext
from tracker_service.formats.input.tables.columns import Layout, MissingColumnError
from tracker_service.formats.input.tables.grouping import scans_of
from tracker_service.formats.input.tables.rows import Records, Rows

DELIMITERS = "\t;,| "
# A title or comments may come first, on up to this many lines.
LONGEST_TITLE = 100
LONGEST_HEADER = 100_000
# A cell with a line break in it runs over no more lines than this.
TALLEST_CELL = 20

Lines = Iterator[tuple[int, str]]


def read_table(lines: Iterator[str], reading: ReadContext) -> Iterator[Entry]:
    numbered = enumerate(lines, start=1)
    if (header := _find_header(numbered, reading)) is None:
        return
    delimiter, layout = header
    rows = Rows(layout, delimiter, reading)
    yield from scans_of(rows.read(_records(numbered, delimiter, len(layout.headings))), reading)


def _split(line: str, delimiter: str) -> list[str]:
    text = line.strip() if delimiter == " " else line.rstrip("\n")
    reader = csv.reader([text], delimiter=delimiter, skipinitialspace=True, strict='"' not in text)
    return [each.strip() for each in next(reader, [])]


def _find_header(lines: Lines, reading: ReadContext) -> tuple[str, Layout] | None:
    """The first line that names every column that the sensor needs. None if all are blank."""
    nearest: tuple[tuple[int, int], str] | None = None
    for number, line in islice(lines, LONGEST_TITLE):
        for delimiter in DELIMITERS if line.strip() else ():
            try:
                headings = _split(line[:LONGEST_HEADER].lstrip("#%"), delimiter)
                while headings and not headings[-1]:
                    headings.pop()
                layout = Layout.of(headings, reading.needed, reading)
                # Words of a title, or of headings parted otherwise, are not parted by spaces.
                is_prose = 2 * len(layout.columns) <= len(headings) and not line.strip().islower()
                if delimiter != " " or not (is_prose or re.search(r"[\t;,|]| [(\[]", line.strip())):
                    return delimiter, layout
            except MissingColumnError as error:
                rank = error.count, -len(headings) * (delimiter != " ")
                if nearest is None or rank < nearest[0]:
                    nearest = rank, f"line {number}: {error}"
            except (TrackerError, csv.Error) as error:
                raise TrackerError(f"line {number}: {error}") from None
    if nearest:
        raise TrackerError(nearest[1])
    return None


def _records(lines: Lines, delimiter: str, width: int) -> Records:
    """Without empty rows. A stray quote spoils its own line, and no other."""
    again: list[tuple[int, str]] = []
    while first := again.pop(0) if again else next(lines, None):
        (number, text), taken = first, 0
        while _is_open(text, delimiter) and taken < TALLEST_CELL:
            again += islice(lines, taken + 1 - len(again))
            if taken == len(again) or _is_row(again[taken][1], delimiter, width):
                break
            text, taken = text + again[taken][1], taken + 1
        try:
            if _is_open(text, delimiter):
                raise csv.Error("a quote is never closed")
            del again[:taken]
            cells = _split(text, delimiter)
            if len(cells) == 1 and not text.endswith("\n") and text[0].isdigit():
                raise csv.Error("the last line is cut short")
            if any(cells):
                yield number, cells
        except csv.Error as error:
            yield number, ScanError(str(error))


def _is_open(text: str, delimiter: str) -> bool:
    return text.count('"') % 2 == 1 and (f'{delimiter}"' in text or text.startswith('"'))


def _is_row(line: str, delimiter: str, width: int) -> bool:
    return line.count(delimiter) >= width - 1 and line[:1].isdigit()
