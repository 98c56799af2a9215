"""Reading and writing files that hold one JSON value on each line."""

import json
from pathlib import Path


def read_lines(path):
    """Return the value of each line."""
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


def write_lines(path, values):
    """Write each value on a line of its own, and return the path."""
    path.write_text("".join(f"{json.dumps(value)}\n" for value in values))
    return path
