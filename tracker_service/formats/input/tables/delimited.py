"""Reading CSV and other delimited text, as spreadsheets and loggers save it."""

import csv
import re
from collections.abc import Iterator
from itertools import islice

from tracker_service.errors import ScanError, TrackerError
from tracker_service.formats.input.base import ReadContext, ReadResult
from tracker_service.formats.input.tables.columns import ColumnMapping, MissingColumnError
from tracker_service.formats.input.tables.grouping import group_into_scans
from tracker_service.formats.input.tables.rows import RowReader, SplitLines

# The delimiters are tried in this order.
DELIMITERS = "\t;,| "
# A title or comments may come before the header, which must be within this many lines.
MAX_PREAMBLE_LINES = 100
# Only this many characters of a line are searched for headings, to bound the work on a wrong file.
MAX_HEADER_LENGTH = 100_000
# A quoted cell may contain this many line breaks. Beyond that, its quote is taken for a stray one.
MAX_LINE_BREAKS_IN_CELL = 20

NumberedLines = Iterator[tuple[int, str]]


def read_table(lines: Iterator[str], context: ReadContext) -> Iterator[ReadResult]:
    """Yield the scans of a table, whose delimiter and columns are detected from its header."""
    numbered_lines = enumerate(lines, start=1)
    if (header := _find_header(numbered_lines, context)) is None:
        return
    delimiter, mapping = header
    split_lines = _split_lines(numbered_lines, delimiter, len(mapping.headings))
    rows = RowReader(mapping, delimiter, context).read(split_lines)
    yield from group_into_scans(rows, context)


def _split_cells(line: str, delimiter: str) -> list[str]:
    text = line.strip() if delimiter == " " else line.rstrip("\n")
    reader = csv.reader([text], delimiter=delimiter, skipinitialspace=True, strict='"' not in text)
    return [cell.strip() for cell in next(reader, [])]


def _find_header(lines: NumberedLines, context: ReadContext) -> tuple[str, ColumnMapping] | None:
    """Return the delimiter and mapping of the first line that names every required column.

    Return None if the lines are all blank. If no line will do, raise `TrackerError` about the one
    that came closest.
    """
    closest: tuple[tuple[int, int], str] | None = None  # This has a rank and an error message.
    for number, line in islice(lines, MAX_PREAMBLE_LINES):
        if not line.strip():
            continue
        for delimiter in DELIMITERS:
            try:
                headings = _split_cells(line[:MAX_HEADER_LENGTH].lstrip("#%"), delimiter)
                while headings and not headings[-1]:
                    headings.pop()
                mapping = ColumnMapping.from_headings(headings, context.required_roles, context)
                if delimiter != " " or _is_space_delimited_header(line.strip(), mapping):
                    return delimiter, mapping
            except MissingColumnError as error:
                # The closest line lacks the fewest roles, and then has the most headings. Spaces
                # would split any title into many, so headings split by them do not count.
                rank = error.missing_count, 0 if delimiter == " " else -len(headings)
                if closest is None or rank < closest[0]:
                    closest = rank, f"line {number}: {error}"
            except (TrackerError, csv.Error) as error:
                raise TrackerError(f"line {number}: {error}") from None
    if closest:
        raise TrackerError(closest[1])
    return None


def _is_space_delimited_header(text: str, mapping: ColumnMapping) -> bool:
    """Return whether a line whose words name the required columns is really a header.

    It could also be a title, such as "Log of time range and bearing". Or it could be a header in
    which spaces are not the delimiter, such as "time, range (km)".
    """
    is_title = 2 * len(mapping.columns) <= len(mapping.headings) and not text.islower()
    return not is_title and not re.search(r"[\t;,|]| [(\[]", text)


def _split_lines(lines: NumberedLines, delimiter: str, width: int) -> SplitLines:
    """Yield the cells of each row that is not empty. The header has `width` cells.

    A quoted cell may span lines. A stray quote spoils only its own line, because the lines that
    were read in search of its partner are then split again by themselves.
    """
    lookahead: list[tuple[int, str]] = []
    while numbered_line := lookahead.pop(0) if lookahead else next(lines, None):
        number, text = numbered_line
        joined = 0
        while _has_open_quote(text, delimiter) and joined < MAX_LINE_BREAKS_IN_CELL:
            lookahead += islice(lines, joined + 1 - len(lookahead))
            if joined == len(lookahead):
                break
            _, next_line = lookahead[joined]
            if _looks_like_row(next_line, delimiter, width):
                break
            text += next_line
            joined += 1
        try:
            if _has_open_quote(text, delimiter):
                raise csv.Error("a quote is never closed")
            del lookahead[:joined]
            cells = _split_cells(text, delimiter)
            if len(cells) == 1 and not text.endswith("\n") and text[0].isdigit():
                raise csv.Error("the last line is cut short")
            if any(cells):
                yield number, cells
        except csv.Error as error:
            yield number, ScanError(str(error))


def _has_open_quote(text: str, delimiter: str) -> bool:
    return text.count('"') % 2 == 1 and (f'{delimiter}"' in text or text.startswith('"'))


def _looks_like_row(line: str, delimiter: str, width: int) -> bool:
    return line.count(delimiter) >= width - 1 and line[:1].isdigit()
