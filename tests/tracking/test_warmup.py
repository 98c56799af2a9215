"""A warm-up leaves no kernel for a real scan to wait for."""

import json
import subprocess
import sys

import pytest

from tests.support.processes import PATIENCE
from tests.support.scenes import harbour

pytestmark = pytest.mark.needs_jit

# This runs in a process of its own, where no other test has loaded a kernel.
PROGRAM = """
import json, sys
from numba.core.dispatcher import Dispatcher
from tracker_service import Tracker
from tracker_service.tracking.warmup import warm_up

def loaded():
    modules = [each for name, each in sys.modules.items() if name.startswith("tracker_service")]
    found = (value for module in modules for value in vars(module).values())
    return {(each.__name__, len(each.overloads)) for each in found if isinstance(each, Dispatcher)}

config, scans = json.load(sys.stdin)
warm_up(Tracker(config).config)
before, tracker = loaded(), Tracker(config)
for scan in scans:
    tracker.update(**scan).to_dict()
assert any(count for _, count in before)
assert loaded() == before, loaded() - before
"""


# This has the kernels for mode switching, glint and areas of clutter.
MARINE = {"preset": "marine-radar", "motion": {}, "sensor": {}, "birth": {}}


@pytest.mark.parametrize(
    ("name", "more"),
    [
        ("gm-cphd", {}),
        ("aco-gmphd", {}),
        ("pmb", {"preset": "marine-radar"}),
        ("pmb", MARINE),
        ("gm-cphd", MARINE),
    ],
)
def test_no_kernel_is_loaded_from_a_trackless_start_to_a_full_scene(name, more):
    config, scans = harbour(40, name)
    lone = [{"time": scans[0]["time"] - k, "detections": [[500 * k, 60 * k]]} for k in (3, 2, 1)]
    empty = {"time": scans[0]["time"] - 4, "detections": []}
    given = json.dumps([config | more, [empty, *lone, *scans]])
    command = [sys.executable, "-c", PROGRAM]
    result = subprocess.run(command, input=given, capture_output=True, text=True, timeout=PATIENCE)
    assert result.returncode == 0, result.stderr
