"""From a table's lines of cells to its rows, past comments, units and further headers."""

import re
from collections.abc import Iterator
from contextlib import suppress

from tracker_service.errors import ScanError, TrackerError
from tracker_service.formats.input.base import Entry, ReadContext
from tracker_service.formats.input.tables.cells import Cells
from tracker_service.formats.input.tables.columns import UNITS, Layout, MissingColumnError
from tracker_service.formats.input.tables.grouping import Row
from tracker_service.formats.input.tables.numbers import possible_marks
from tracker_service.formats.input.tables.units import ANGLE

# Rows that may wait for one which shows what the decimal mark is.
MOST_UNDECIDED = 10_000
FIGURE = re.compile(r"[-+\u2212.,]?\d")

Records = Iterator[tuple[int, list[str] | ScanError]]


class Rows:
    def __init__(self, layout: Layout, delimiter: str, reading: ReadContext) -> None:
        self._layout, self._delimiter, self._reading = layout, delimiter, reading
        self._cells, self._is_mark_known = Cells(reading), reading.decimal is not None
        self._noted, self._is_under_header = "", True

    def read(self, records: Records) -> Iterator[Row | Entry]:
        """Rows with numbers such as 1,234 wait until another shows whether that is a thousand."""
        waiting, doubt = list[tuple[int, list[str] | ScanError, Layout]](), None
        for line, cells in records:
            try:
                if isinstance(cells, list) and not self._is_data(cells):
                    continue
            except TrackerError as error:
                raise TrackerError(f"line {line}: {error}") from None
            if self._is_under_header and (words := str(self._layout)) != self._noted:
                self._noted = words
                self._reading.note(words)
            self._is_under_header = False
            waiting.append((line, cells, self._layout))
            if isinstance(cells, list) and not self._is_mark_known:
                unclear = self._look_for_the_mark(cells)
                doubt = doubt or (unclear and f"line {line}: {unclear}")
            if self._is_mark_known or not doubt:
                yield from (self._row(*each) for each in waiting)
                waiting.clear()
            elif len(waiting) == MOST_UNDECIDED:
                break
        if waiting:
            raise TrackerError(
                f"{doubt} could have decimals or thousands; give --decimal . or --decimal ,"
            )

    def _is_data(self, cells: list[str]) -> bool:
        """If not, it is a comment, a row of units or another header, and is taken as such."""
        columns, is_marked = self._layout.columns.values(), cells[0].startswith(("#", "%"))
        if any(FIGURE.match(cells[each.number]) for each in columns if each.number < len(cells)):
            # A spreadsheet's #N/A in an unused first column, or its ####, makes no comment.
            is_short = len(cells) < len(self._layout.headings)
            hides_a_figure = any(each.number == 0 for each in columns) and cells[0].strip("#")
            if not is_marked or not (is_short or hides_a_figure):
                return True
        elif self._is_about_the_columns([cells[0].lstrip("#% "), *cells[1:]], is_marked):
            return False
        self._reading.skipped["comments"] += is_marked
        return not is_marked

    def _is_about_the_columns(self, words: list[str], is_comment: bool) -> bool:
        while words and not words[-1]:
            words.pop()
        with suppress(MissingColumnError):  # as where files were joined
            self._layout = Layout.of(words, self._reading.needed, self._reading)
            self._is_under_header = True
            return True
        if self._is_under_header and not (is_comment and len(words) != len(self._layout.headings)):
            if with_units := self._layout.with_units(words):
                self._layout = with_units
            return with_units is not None
        return False

    def _look_for_the_mark(self, cells: list[str]) -> str | None:
        """Returns the first cell that is a number with either mark."""
        unclear = None
        for role, column in self._layout.columns.items():
            text = cells[column.number] if column.number < len(cells) and role != "date" else ""
            if marks := possible_marks(text, UNITS[role] is ANGLE):
                if len(marks) == 1 or (self._delimiter == "," and "." in text):
                    self._cells.mark, self._is_mark_known = marks[0], True
                    break
                unclear = unclear or f"{text!r} under {column.heading!r}"
        return unclear

    def _row(self, line: int, cells: list[str] | ScanError, layout: Layout) -> Row | Entry:
        width = len(layout.headings)
        needed = max(each.number for each in layout.columns.values()) + 1
        try:
            if isinstance(cells, ScanError):
                raise cells
            # A row that stops at a cell which is used may have been cut in the middle of it.
            if any(cells[width:]) or 1 < len(cells) <= min(needed, width - 1):
                raise ScanError(f"the row has {len(cells)} cells, and the header {width}")
            return self._cells.row(line, layout, cells + [""] * width)
        except ScanError as error:
            return Entry(f"line {line}", error)
