"""Results on their way out: files that must not replace an input, and tables of figures."""

import csv
import io
import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import BinaryIO

import orjson
from rich import box
from rich.console import Console
from rich.table import Table

from tracker_service.errors import TrackerError


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"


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


def write_csv(path: Path, rows: Sequence[Mapping[str, object]]) -> None:
    """NaN becomes an empty cell."""
    text = io.StringIO()
    writer = csv.DictWriter(text, list({name: 0 for row in rows for name in row}))
    writer.writeheader()
    writer.writerows({name: cell for name, cell in row.items() if cell == cell} for row in rows)
    write_file(path, text.getvalue().encode())


def print_table(title: str, rows: Iterable[Mapping[str, object]]) -> None:
    """Words go to the left and figures to the right. A figure is never cut short to fit."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for number, row in enumerate(rows):
        for name, cell in row.items() if number == 0 else ():
            table.add_column(name, justify="left" if isinstance(cell, str) else "right")
        table.add_row(*map(_cell, row.values()))
    console = Console(markup=False, emoji=False, highlight=False, width=1_000)
    console.print(title, style="bold")
    console.print(table, end="\n")
    console.print()


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return "-" if value != value else f"{value:.0f}" if value >= 1_000 else f"{value:.4g}"
