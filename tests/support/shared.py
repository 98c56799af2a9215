"""Recordings and reference values that live beside the repository, not in it."""

import json
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[3] / "shared"

needs_shared = pytest.mark.skipif(
    not SHARED.is_dir(), reason="the recordings and reference values in ../shared are absent"
)


def read_lines(path):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


def read_runs(folder, files="*"):
    """The scans and the truth of each."""
    return [
        (read_lines(path), read_lines(str(path).replace(".scans.", ".truth.")))
        for path in sorted((SHARED / folder).glob(f"{files}.scans.jsonl"))
    ]


def write_lines(path, rows):
    path.write_text("".join(f"{json.dumps(row)}\n" for row in rows))
    return path
