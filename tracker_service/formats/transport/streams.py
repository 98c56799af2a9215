"""Opening a file or a pipe, gzipped or not, with a look at how it begins."""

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
GZIP = b"\x1f\x8b\x08"
# A pipe is not waited on for more than the least, since it may be a live sensor's.
LEAST_HEAD, MOST_HEAD = 12, 65_536


class Stream(NamedTuple):
    head: bytes  # the first bytes, which `file` still gives
    file: io.BufferedReader


@contextmanager
def open_binary(path: Path) -> Iterator[io.BufferedReader]:
    is_piped = path == STANDARD_INPUT
    try:
        file = open(sys.stdin.fileno() if is_piped else path, "rb", closefd=not is_piped)  # noqa: SIM115
    except OSError as error:
        raise TrackerError(f"cannot read {path}: {error.strerror}") from None
    with file:
        yield file


def decompress(file: io.BufferedIOBase, name: object) -> Stream:
    stream = _Rewound(file, name).stream()
    if stream.head.startswith(GZIP):
        return _Rewound(gzip.GzipFile(fileobj=stream.file), name).stream()
    return stream


class _Rewound(io.RawIOBase):
    """What `peek` would give, were it sure to give more than a byte."""

    def __init__(self, file: io.BufferedIOBase, name: object) -> None:
        self._file, self._name, self._head = file, name, b""

    def stream(self) -> Stream:
        while len(self._head) < LEAST_HEAD and (more := self._read(MOST_HEAD)):
            self._head += more
        return Stream(self._head, io.BufferedReader(self, MOST_HEAD))

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._head or self._read(len(buffer))
        data, self._head = data[: len(buffer)], data[len(buffer) :]
        buffer[: len(data)] = data
        return len(data)

    def _read(self, most: int) -> bytes:
        try:
            return self._file.read1(most)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise TrackerError(f"{self._name} is a damaged gzip file: {error}") from None
        except OSError as error:
            raise TrackerError(f"cannot read {self._name}: {error.strerror}") from None
