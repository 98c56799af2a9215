"""Picking a table's rows of data out from among comments, rows of units and further headers."""

import re
from collections.abc import Iterator
from contextlib import suppress

from tracker_service.errors import ScanError, TrackerError
from tracker_service.formats.input.base import ReadContext, ReadResult
from tracker_service.formats.input.tables.cells import CellParser, can_have_thousands
from tracker_service.formats.input.tables.columns import ColumnMapping, MissingColumnError
from tracker_service.formats.input.tables.grouping import DetectionRow
from tracker_service.formats.input.tables.numbers import possible_decimal_marks

# At most this many rows are held in memory while the decimal mark is ambiguous.
MAX_BUFFERED_ROWS = 10_000
NUMBER_START = re.compile(r"[-+\u2212.,]?\d")
COMMENT_PREFIXES = "#", "%"

# Each item is a line number and the cells that begin there, or the error that splitting gave.
SplitLines = Iterator[tuple[int, list[str] | ScanError]]


class RowReader:
    """A reader of the lines below a table's header, which follows any change of its columns."""

    def __init__(self, mapping: ColumnMapping, delimiter: str, context: ReadContext) -> None:
        self._mapping = mapping
        self._delimiter = delimiter
        self._context = context
        self._cells = CellParser(context)
        self._is_decimal_mark_known = context.decimal_mark is not None
        self._is_just_below_header = True
        self._reported_description = ""

    def read(self, lines: SplitLines) -> Iterator[DetectionRow | ReadResult]:
        """Yield each row of data, or its error.

        A number such as 1,234 is ambiguous, so from there on the rows are held back until one
        reveals the decimal mark. Raise `TrackerError` if none does.
        """
        buffered: list[tuple[int, list[str] | ScanError, ColumnMapping]] = []
        first_ambiguity = None
        for line_number, cells in lines:
            try:
                if isinstance(cells, list) and self._consume_non_data(cells):
                    continue
            except TrackerError as error:
                raise TrackerError(f"line {line_number}: {error}") from None
            if self._is_just_below_header:
                self._report_mapping()
                self._is_just_below_header = False
            buffered.append((line_number, cells, self._mapping))
            if isinstance(cells, list) and not self._is_decimal_mark_known:
                ambiguous_cell = self._detect_decimal_mark(cells)
                if ambiguous_cell and not first_ambiguity:
                    first_ambiguity = f"line {line_number}: {ambiguous_cell}"
            if self._is_decimal_mark_known or not first_ambiguity:
                yield from (self._parse_row(*row) for row in buffered)
                buffered.clear()
            elif len(buffered) == MAX_BUFFERED_ROWS:
                break
        if buffered:
            raise TrackerError(
                f"{first_ambiguity} could have decimals or thousands; "
                "give --decimal . or --decimal ,"
            )

    def _report_mapping(self) -> None:
        """Tell the user which columns are read, unless that is the same as last time."""
        description = self._mapping.describe()
        if description != self._reported_description:
            self._reported_description = description
            self._context.notify(description)

    def _consume_non_data(self, cells: list[str]) -> bool:
        """Act on a comment, a row of units or another header, and return whether it was one."""
        positions = [column.position for column in self._mapping.columns.values()]
        is_comment = cells[0].startswith(COMMENT_PREFIXES)
        if any(NUMBER_START.match(cells[i]) for i in positions if i < len(cells)):
            # A full row is not a comment just because a spreadsheet has put #N/A in an unused
            # first column, or #### in a used one.
            is_short = len(cells) < len(self._mapping.headings)
            is_commented_out = 0 in positions and bool(cells[0].strip("#"))
            is_comment = is_comment and (is_short or is_commented_out)
            if not is_comment:
                return False
        elif self._update_mapping([cells[0].lstrip("#% "), *cells[1:]], is_comment):
            return True
        self._context.skipped["comments"] += is_comment
        return is_comment

    def _update_mapping(self, cells: list[str], is_comment: bool) -> bool:
        """Adopt the cells as a new header or as a row of units, and return whether they are one."""
        while cells and not cells[-1]:
            cells.pop()
        # Concatenated files have a header each, and the headers may differ.
        with suppress(MissingColumnError):
            self._mapping = ColumnMapping.from_headings(
                cells, self._context.required_roles, self._context
            )
            self._is_just_below_header = True
            return True
        is_free_text = is_comment and len(cells) != len(self._mapping.headings)
        if not self._is_just_below_header or is_free_text:
            return False
        if mapping := self._mapping.with_unit_row(cells):
            self._mapping = mapping
        return mapping is not None

    def _detect_decimal_mark(self, cells: list[str]) -> str | None:
        """Adopt the decimal mark if a cell reveals it. Describe any cell that is ambiguous."""
        ambiguous_cell = None
        for role, column in self._mapping.columns.items():
            if role == "date" or column.position >= len(cells):
                continue
            text = cells[column.position]
            if marks := possible_decimal_marks(text, can_have_thousands(role)):
                # Where commas separate the cells, a point in a number is a decimal point.
                if len(marks) == 1 or (self._delimiter == "," and "." in text):
                    self._cells.decimal_mark = marks[0]
                    self._is_decimal_mark_known = True
                    break
                ambiguous_cell = ambiguous_cell or f"{text!r} under {column.heading!r}"
        return ambiguous_cell

    def _parse_row(
        self, line_number: int, cells: list[str] | ScanError, mapping: ColumnMapping
    ) -> DetectionRow | ReadResult:
        width = len(mapping.headings)
        used_width = max(column.position for column in mapping.columns.values()) + 1
        try:
            if isinstance(cells, ScanError):
                raise cells
            # A short row that ends at a cell which we use may have been cut in the middle of it.
            is_truncated = 1 < len(cells) <= min(used_width, width - 1)
            if any(cells[width:]) or is_truncated:
                raise ScanError(f"the row has {len(cells)} cells, and the header {width}")
            return self._cells.parse_row(line_number, mapping, cells + [""] * width)
        except ScanError as error:
            return ReadResult(f"line {line_number}", error)
