"""Access to the recordings of real sensors, which are kept outside the repository.

TRACKER_RECORDINGS names their folder, and docs/recordings.md describes it. Once the variable
names a folder, a missing file fails its test. If it is empty, the tests that need them skip.
"""

import os
from pathlib import Path

import pytest

from tests.support.json_lines import read_lines

_DEFAULT_FOLDER = Path(__file__).resolve().parents[3] / "shared"
_setting = os.environ.get("TRACKER_RECORDINGS")

RECORDINGS = Path(_setting or _DEFAULT_FOLDER)
HAS_RECORDINGS = (_DEFAULT_FOLDER / "recordings").is_dir() if _setting is None else bool(_setting)
HOW_TO_GET_THEM = "set TRACKER_RECORDINGS to the folder of real recordings (docs/recordings.md)"

needs_recordings = pytest.mark.skipif(not HAS_RECORDINGS, reason=HOW_TO_GET_THEM)


def read_runs(name, pattern="*"):
    """Return the scans and the truth of each run of a recording whose name matches `pattern`."""
    folder = RECORDINGS / "recordings" / name
    paths = sorted(folder.glob(f"{pattern}.scans.jsonl"))
    if not paths:
        raise FileNotFoundError(f"{folder} has no {pattern}.scans.jsonl: {HOW_TO_GET_THEM}")
    return [
        (read_lines(path), read_lines(path.with_name(path.name.replace(".scans.", ".truth."))))
        for path in paths
    ]
