"""Checking the paths of output files, and writing the files either as a stream or atomically."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import orjson

from tracker_service.errors import TrackerError


def check_output(option: str, path: Path | None, *others: Path | None) -> None:
    """Raise `TrackerError` if `path` is no place for a file, or is one of the `others`.

    Commands call this before their work, so that a mistake costs no time. `option` is the flag
    that gave the path.
    """
    if path is None:
        return
    for other in filter(None, others):
        both_exist = path.exists() and other.exists()
        if path.resolve() == other.resolve() or (both_exist and path.samefile(other)):
            raise TrackerError(f"{option} {path} would overwrite an input or another output")
    if path.is_dir() or not path.parent.is_dir():
        reason = "it is a folder" if path.is_dir() else f"there is no folder {path.parent}"
        raise TrackerError(f"cannot write {path}: {reason}")


def make_folder(path: Path) -> None:
    """Create the folder if it is missing. Raise `TrackerError` unless it can be written to."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise TrackerError(f"cannot make the folder {path}: {error.strerror}") from None
    if not os.access(path, os.W_OK):
        raise TrackerError(f"cannot write in the folder {path}")


@contextmanager
def open_output(path: Path | None) -> Iterator[BinaryIO]:
    """Open a file for writing in place, or standard output for None.

    A command that is interrupted leaves what it had written. Raise `TrackerError` on a failure.
    """
    try:
        with open(path or sys.stdout.fileno(), "wb", closefd=path is not None) as file:
            yield file
    except BrokenPipeError:
        raise  # The reader has closed the pipe, and Typer will exit quietly.
    except OSError as error:
        raise TrackerError(f"cannot write {path or 'the output'}: {error.strerror}") from None


@contextmanager
def open_atomically(path: Path) -> Iterator[BinaryIO]:
    """Open a temporary file that replaces `path` only once it has been written in full."""
    temporary = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with temporary.open("wb") as file:
            yield file
        temporary.replace(path)
    except OSError as error:
        raise TrackerError(f"cannot write {path}: {error.strerror}") from None
    finally:
        temporary.unlink(missing_ok=True)


def write_file(path: Path, content: bytes) -> None:
    """Write the whole file atomically."""
    with open_atomically(path) as file:
        file.write(content)


def json_line(value: object) -> bytes:
    return orjson.dumps(value, option=orjson.OPT_APPEND_NEWLINE)
