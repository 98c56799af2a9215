"""Writing files, which must neither replace an input nor be left half written."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import orjson

from tracker_service.errors import TrackerError


def check_output(option: str, path: Path | None, *others: Path | None) -> None:
    """Find out before the work, not after it, that a file cannot go where it is meant to."""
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
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise TrackerError(f"cannot make the folder {path}: {error.strerror}") from None
    if not os.access(path, os.W_OK):
        raise TrackerError(f"cannot write in the folder {path}")


@contextmanager
def writing(path: Path | None) -> Iterator[BinaryIO]:
    """A file, or standard output for None."""
    try:
        with open(path or sys.stdout.fileno(), "wb", closefd=path is not None) as file:
            yield file
    except BrokenPipeError:
        raise  # the reader has had enough, and typer ends quietly
    except OSError as error:
        raise TrackerError(f"cannot write {path or 'the output'}: {error.strerror}") from None


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of any older one only when it is whole."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            yield file
        partial.replace(path)
    except OSError as error:
        raise TrackerError(f"cannot write {path}: {error.strerror}") from None
    finally:
        partial.unlink(missing_ok=True)


def write_file(path: Path, content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)


def json_line(value: object) -> bytes:
    return orjson.dumps(value, option=orjson.OPT_APPEND_NEWLINE)
