"""Access to the recordings of real sensors, which are kept outside the repository.

TRACKER_RECORDINGS names their folder, and docs/recordings.md describes it. Once the variable
names a folder, a missing file fails its test. If it is empty, the tests that need them skip.
"""

import json
import os
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.support.json_lines import read_lines

_DEFAULT_FOLDER = Path(__file__).resolve().parents[3] / "shared"
_setting = os.environ.get("TRACKER_RECORDINGS")

RECORDINGS = Path(_setting or _DEFAULT_FOLDER)
HAS_RECORDINGS = (_DEFAULT_FOLDER / "recordings").is_dir() if _setting is None else bool(_setting)
HOW_TO_GET_THEM = "set TRACKER_RECORDINGS to the folder of real recordings (docs/recordings.md)"

needs_recordings = pytest.mark.skipif(not HAS_RECORDINGS, reason=HOW_TO_GET_THEM)


class Recording(NamedTuple):
    """Runs of one real sensor with their truth, and what its installer would know of it."""

    folder: str
    cutoff: float  # for the scores, in metres, or in degrees for a sonar
    preset: str
    noise_std: list[float]
    region: list[list[float]]
    pattern: str = "*"  # chooses runs in the folder by name
    sensor: str | None = None  # chooses the scans, where a run has those of several sensors
    target_size: float | None = None

    @property
    def path(self):
        return RECORDINGS / "recordings" / self.folder

    def read_runs(self):
        """Return the scans and the truth of each run."""
        paths = sorted(self.path.glob(f"{self.pattern}.scans.jsonl"))
        if not paths:
            raise FileNotFoundError(f"{self.path} has no {self.pattern}.scans.jsonl")
        return [
            (
                self._own_scans(read_lines(path)),
                read_lines(path.with_name(path.name.replace(".scans.", ".truth."))),
            )
            for path in paths
        ]

    def _own_scans(self, scans):
        return [scan for scan in scans if scan.pop("sensor", None) == self.sensor]

    def preset_config(self):
        """Return a configuration that gives only the preset and what an installer would know."""
        sensor = {"noise_std": self.noise_std, "region": self.region}
        if self.target_size:
            sensor["target_size"] = self.target_size
        return {"preset": self.preset, "sensor": sensor}

    def fitted_config(self, filter_name):
        """Return the folder's config.json, a rough fit without a preset, for the given filter."""
        config = json.loads((self.path / "config.json").read_text())
        return config | {"filter": {"type": filter_name}}


RADARS = {
    "ferry": Recording("ferry", 40, "marine-radar", [5, 2.5], [[0, 500], [0, 360]]),
    "joyride": Recording("joyride", 100, "marine-radar", [15, 2], [[0, 2200], [0, 360]]),
    "approach-radar": Recording(
        "approach-radar", 200, "air-radar", [15, 0.1], [[0, 112_000], [0, 360]]
    ),
}
# These have no fitted configuration.
SONARS = {
    name: Recording("towed-array", 3, "passive-sonar", [0.5], [[0, 180]], pattern=name)
    for name in ("whistles", "clicks")
}
SITES = {
    "solent": Recording(
        "solent",
        300,
        "marine-radar",
        [45, 1.5],
        [[0, 7450], [0, 360]],
        sensor="radar",
        target_size=80,
    ),
    "en-route": Recording(
        "en-route", 2000, "air-radar", [50, 0.1], [[0, 475_000], [0, 360]], sensor="radar"
    ),
    "airport": Recording(
        "airport", 50, "ground-radar", [6, 0.3], [[0, 3000], [0, 360]], sensor="smr", target_size=25
    ),
}
WITH_TRUTH = RADARS | SITES | SONARS
