"""Scans from JSON Lines: one on each line."""

import io
from collections.abc import Iterator
from typing import NamedTuple

from tracker_service.config.scan import ScanMessage
from tracker_service.config.validation import parse_json
from tracker_service.errors import ScanError


class Entry(NamedTuple):
    line: int
    scan: ScanMessage | ScanError


def numbered_lines(file: io.TextIOWrapper) -> Iterator[tuple[int, str]]:
    """Those that are not blank."""
    for number, line in enumerate(file, start=1):
        # Joining files leaves their byte-order marks in the middle.
        if text := line.strip().removeprefix("\ufeff"):
            yield number, text


def read_scans(file: io.TextIOWrapper) -> Iterator[Entry]:
    """A line at a time. A bad line is given as its error, and the rest still follow."""
    for number, text in numbered_lines(file):
        try:
            yield Entry(number, ScanMessage.read(parse_json(text, ScanError)))
        except ScanError as error:
            yield Entry(number, error)
