"""Reading text in UTF-8, UTF-16, UTF-32 or cp1252, with any line ending."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tracker_service.errors import TrackerError
from tracker_service.formats.transport.streams import ByteStream, decompress, open_binary

# The little-endian mark of UTF-32 begins with that of UTF-16, so it must be tried first.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# These control bytes are not expected in text. White space, Ctrl-Z and escape are not among them.
CONTROL_BYTE = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
# An encoding without a byte-order mark is judged from this many bytes.
SAMPLE_BYTES = 512
# Our formats are mostly ASCII, so in UTF-16 nearly every other byte is zero: close to half of all.
MIN_UTF16_ZERO_FRACTION = 0.4
# A sample with a larger fraction of control bytes is binary. A few may be damage to a text.
MAX_CONTROL_FRACTION = 0.05
# This limit, in characters, keeps a file without line breaks from filling the memory.
MAX_LINE_LENGTH = 64 * 2**20


def _decode_as_cp1252(error: UnicodeError) -> tuple[str, int]:
    """Decode bytes that are not UTF-8 as cp1252, the usual Windows code page.

    A wrong guess does little harm, since numbers are the same in any code page.
    """
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("tracker-cp1252", _decode_as_cp1252)


def detect_encoding(head: bytes) -> str | None:
    """Return the encoding of a file that begins with `head`, or None if it is binary."""
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    sample = head[:SAMPLE_BYTES]
    even, odd = sample[0::2], sample[1::2]
    for encoding, high_bytes, low_bytes in (("utf-16-be", even, odd), ("utf-16-le", odd, even)):
        has_many_zeros = high_bytes.count(0) > MIN_UTF16_ZERO_FRACTION * len(sample)
        if has_many_zeros and not CONTROL_BYTE.search(low_bytes):
            return encoding
    # ASTERIX usually shows itself at once, as the high byte of its first block's length is small.
    if CONTROL_BYTE.search(sample[:3]):
        return None
    is_binary = len(CONTROL_BYTE.findall(sample)) > MAX_CONTROL_FRACTION * len(sample)
    return None if is_binary else "utf-8"


def decode_text(stream: ByteStream) -> io.TextIOWrapper:
    """Return the stream as text. Bytes that cannot be decoded are replaced, and raise nothing."""
    encoding = detect_encoding(stream.head) or "utf-8"
    errors = "tracker-cp1252" if encoding.startswith("utf-8") else "replace"
    return io.TextIOWrapper(stream.file, encoding, errors)


@contextmanager
def open_text(path: Path) -> Iterator[io.TextIOWrapper]:
    """Open a text file, or standard input for "-", whether or not it is gzipped."""
    with open_binary(path) as file:
        yield decode_text(decompress(file, path))


def read_lines(file: io.TextIOWrapper) -> Iterator[str]:
    """Yield each line with its line ending. Raise `TrackerError` at one that is too long."""
    while line := file.readline(MAX_LINE_LENGTH):
        if len(line) == MAX_LINE_LENGTH:
            raise TrackerError(f"a line has more than {MAX_LINE_LENGTH:,} characters")
        # Concatenating files leaves byte-order marks in the middle, and DOS ends files with Ctrl-Z.
        yield line.lstrip("\ufeff\x1a")


def numbered_lines(file: io.TextIOWrapper) -> Iterator[tuple[int, str]]:
    """Yield the number, counted from 1, and the stripped text of each line that is not blank."""
    for number, line in enumerate(read_lines(file), start=1):
        if text := line.strip():
            yield number, text
