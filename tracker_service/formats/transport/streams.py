"""Opening a file or a pipe as a byte stream, with gzip undone and its first bytes on view."""

import gzip
import io
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from tracker_service.errors import TrackerError

STANDARD_INPUT = Path("-")
GZIP_MAGIC = b"\x1f\x8b\x08"
# Twelve bytes are enough to recognise pcapng, which has the longest signature. We do not wait for
# more, because a pipe may come from a live sensor.
MIN_HEAD_BYTES = 12
BUFFER_BYTES = 65_536


class ByteStream(NamedTuple):
    """An open binary file, with a copy of its first bytes from which to detect its format."""

    head: bytes  # These bytes have not been consumed: `file` still begins with them.
    file: io.BufferedReader


@contextmanager
def open_binary(path: Path) -> Iterator[io.BufferedReader]:
    """Open a file, or standard input for "-". Raise `TrackerError` if it cannot be opened."""
    is_stdin = path == STANDARD_INPUT
    try:
        file = open(sys.stdin.fileno() if is_stdin else path, "rb", closefd=not is_stdin)  # noqa: SIM115
    except OSError as error:
        raise TrackerError(f"cannot read {path}: {error.strerror}") from None
    with file:
        yield file


def decompress(file: io.BufferedIOBase, name: object) -> ByteStream:
    """Return the file's content, decompressed if it is gzipped. Error messages call it `name`."""
    stream = _LookaheadReader(file, name).read_head()
    if stream.head.startswith(GZIP_MAGIC):
        return _LookaheadReader(gzip.GzipFile(fileobj=stream.file), name).read_head()
    return stream


class _LookaheadReader(io.RawIOBase):
    """A reader that fetches a file's first bytes early, and gives them again when it is read.

    A pipe cannot be rewound, and `BufferedReader.peek` may return as little as one byte.
    """

    def __init__(self, file: io.BufferedIOBase, name: object) -> None:
        self._file = file
        self._name = name
        self._buffered = b""

    def read_head(self) -> ByteStream:
        """Return a stream whose head has at least `MIN_HEAD_BYTES`, unless the file is shorter."""
        while len(self._buffered) < MIN_HEAD_BYTES and (more := self._read(BUFFER_BYTES)):
            self._buffered += more
        return ByteStream(self._buffered, io.BufferedReader(self, BUFFER_BYTES))

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        available = self._buffered or self._read(len(buffer))
        data, self._buffered = available[: len(buffer)], available[len(buffer) :]
        buffer[: len(data)] = data
        return len(data)

    def _read(self, max_bytes: int) -> bytes:
        try:
            return self._file.read1(max_bytes)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise TrackerError(f"{self._name} is a damaged gzip file: {error}") from None
        except OSError as error:
            raise TrackerError(f"cannot read {self._name}: {error.strerror}") from None
