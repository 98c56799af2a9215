"""Rows of figures: as a table for people, and as JSON or CSV for programs."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table

from tracker_service.cli.files import json_line, write_file, writing

Rows = Sequence[Mapping[str, object]]


def print_json(value: object) -> None:
    with writing(None) as sink:
        sink.write(json_line(value))


def write_csv(path: Path, rows: Rows) -> None:
    """NaN becomes an empty cell."""
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(name for row in rows for name in row)))
    writer.writeheader()
    for row in rows:
        writer.writerow({name: cell for name, cell in row.items() if not _is_nan(cell)})
    write_file(path, text.getvalue().encode())


def print_table(title: str, rows: Rows) -> None:
    """Words go to the left and figures to the right. A figure is never cut short to fit."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name, cell in rows[0].items():
        table.add_column(name, justify="left" if isinstance(cell, str) else "right")
    for row in rows:
        table.add_row(*map(_cell, row.values()))
    console = Console(markup=False, emoji=False, highlight=False, width=1_000)
    console.print(title, style="bold")
    console.print(table)
    console.print()


def _is_nan(value: object) -> bool:
    return isinstance(value, float) and math.isnan(value)


def _cell(value: object) -> str:
    if _is_nan(value):
        return "-"
    if isinstance(value, float):
        return f"{value:.0f}" if value >= 1_000 else f"{value:.4g}"
    return str(value)
