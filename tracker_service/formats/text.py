"""Opening a text file however it was saved."""

import codecs
import io
from pathlib import Path

from tracker_service.errors import TrackerError

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def open_text(path: Path) -> io.TextIOWrapper:
    """Bytes that do not decode become U+FFFD, so the error names the line that they are in."""
    try:
        binary = path.open("rb")
    except OSError as error:
        raise TrackerError(f"cannot read {path}: {error.strerror}") from None
    return io.TextIOWrapper(binary, _encoding(binary.peek(4)[:4]), errors="replace")


def _encoding(start: bytes) -> str:
    for mark, encoding in MARKS.items():
        if start.startswith(mark):
            return encoding
    # Our formats begin with ASCII, so a zero byte there is the other half of a UTF-16 unit.
    if b"\0" in start[:2]:
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return "utf-8-sig"
