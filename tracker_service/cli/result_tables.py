"""Presenting scores and other results: as a table for people, or as JSON or CSV for programs."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table

from tracker_service.cli.files import json_line, open_output, write_file

ResultRows = Sequence[Mapping[str, object]]


def print_json(value: object) -> None:
    with open_output(None) as stdout:
        stdout.write(json_line(value))


def write_csv(path: Path, rows: ResultRows) -> None:
    """Write a column for each name in any row. A missing value or NaN becomes an empty cell."""
    text = io.StringIO()
    columns = list(dict.fromkeys(name for row in rows for name in row))
    writer = csv.DictWriter(text, columns)
    writer.writeheader()
    for row in rows:
        writer.writerow({name: cell for name, cell in row.items() if not _is_nan(cell)})
    write_file(path, text.getvalue().encode())


def print_table(title: str, rows: ResultRows) -> None:
    """Print a table on standard output, with text aligned left and numbers aligned right."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name, cell in rows[0].items():
        table.add_column(name, justify="left" if isinstance(cell, str) else "right")
    for row in rows:
        table.add_row(*map(_format_cell, row.values()))
    # The console is made very wide, so that Rich never truncates a number to fit.
    console = Console(markup=False, emoji=False, highlight=False, width=1_000)
    console.print(title, style="bold")
    console.print(table)
    console.print()


def _is_nan(value: object) -> bool:
    return isinstance(value, float) and math.isnan(value)


def _format_cell(value: object) -> str:
    if _is_nan(value):
        return "-"
    if isinstance(value, float):
        return f"{value:.0f}" if value >= 1_000 else f"{value:.4g}"
    return str(value)
