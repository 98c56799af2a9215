"""Reading text however it was saved."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tracker_service.errors import TrackerError
from tracker_service.formats.transport.streams import Stream, decompress, open_binary

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
LONGEST_LINE = 64 * 2**20


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    """Text that is not UTF-8 is nearly always this. Numbers are the same in any code page."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("tracker-cp1252", _as_cp1252)


def encoding_of(head: bytes) -> str | None:
    """None if this is not the beginning of a text."""
    for mark, encoding in MARKS.items():
        if head.startswith(mark):
            return encoding
    # Our formats are mostly ASCII, so in UTF-16 most units have a zero half.
    start = head[:512]
    for encoding, high, low in (("utf-16-be", 0, 1), ("utf-16-le", 1, 0)):
        if start[high::2].count(0) > 0.4 * len(start) and not CONTROL.search(start[low::2]):
            return encoding
    is_binary = CONTROL.search(start[:3]) or len(CONTROL.findall(start)) > 0.05 * len(start)
    return None if is_binary else "utf-8"


def as_text(stream: Stream) -> io.TextIOWrapper:
    encoding = encoding_of(stream.head) or "utf-8"
    errors = "tracker-cp1252" if encoding.startswith("utf-8") else "replace"
    return io.TextIOWrapper(stream.file, encoding, errors)


@contextmanager
def open_text(path: Path) -> Iterator[io.TextIOWrapper]:
    with open_binary(path) as file:
        yield as_text(decompress(file, path))


def lines_of(file: io.TextIOWrapper) -> Iterator[str]:
    while line := file.readline(LONGEST_LINE):
        if len(line) == LONGEST_LINE:
            raise TrackerError(f"a line has more than {LONGEST_LINE:,} characters")
        # Joining files leaves their byte-order marks in the middle, and DOS ends them with ^Z.
        yield line.lstrip("\ufeff\x1a")


def numbered_lines(file: io.TextIOWrapper) -> Iterator[tuple[int, str]]:
    """Those that are not blank."""
    for number, line in enumerate(lines_of(file), start=1):
        if text := line.strip():
            yield number, text
