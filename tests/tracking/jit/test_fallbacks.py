"""The kernels with the JIT off, and on a release of Numba that the patches do not know.

Each is chosen at import, so these tests track in a process of their own.
"""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from tests.support.processes import PATIENCE, Server
from tests.support.scenes import SAMPLED, assert_valid_frames, configure, harbour, ids, track
from tracker_client import Client
from tracker_service.config.presets import PRESETS
from tracker_service.tracking.filters import FILTERS
from tracker_service.tracking.preprocessing.thinning import MAX_UNTHINNED

pytestmark = pytest.mark.needs_jit

TRACK_EACH = """
import json, sys
from tracker_service import Tracker
from tracker_service.tracking.jit import decorators

results = {}
for name, (config, scans) in json.load(sys.stdin).items():
    tracker, results[name] = Tracker(config), []
    for scan in scans:
        results[name].append(tracker.update(**scan).to_dict())
        tracker = Tracker.restore(tracker.snapshot())
print(json.dumps([decorators.IS_ENABLED, decorators.IS_PATCHED, results]))
"""
UNKNOWN_NUMBA = """
import numba
numba.__version__ = "0.999.0"
"""
EVERY_DECORATOR = """
import sys
import numpy as np
from tracker_service.tracking.jit import decorators as jit

@jit.unrolled(2)
def total(sizes, values):
    result = 0.0
    for i in range(sizes[0]):
        result += values[i]
    return result

@jit.inlined
def mean(values):
    return total((len(values),), values) / len(values)

@jit.subkernel
def first(values, count):
    return values[:count].copy()

@jit.fixed_signature_kernel
def mean_of_first(values, count):
    return mean(first(values, count))

print([mean_of_first(np.arange(1.0, 9), count) for count in (2, 3, 0)], len(total.signatures) > 0)
print("tracker_service.tracking.jit.numba_patches" in sys.modules)
"""


def cases():
    """Return a configuration and scans for each filter and each preset."""
    by_name = {name: harbour(8, name) for name in FILTERS}
    for name in SAMPLED:
        by_name[name][0]["filter"]["max_particles"] = 1000
    for preset in PRESETS:
        plots = [[[900 + 5 * t, 40 + t / 10], [2000 - 5 * t, 200]] for t in range(10)]
        if preset == "passive-sonar":
            plots = [[plot[1:] for plot in scan] for scan in plots]
        # The last scan is large enough to be thinned, which relies on integer overflow.
        plots[-1] += [plots[-1][0]] * MAX_UNTHINNED
        scans = [{"time": t, "detections": scan} for t, scan in enumerate(plots)]
        by_name[preset] = {"preset": preset}, scans
    return by_name


def run_python(*arguments, stdin="", timeout=PATIENCE, **environment):
    result = subprocess.run(
        [sys.executable, "-W", "error", *arguments],
        input=stdin,
        capture_output=True,
        text=True,
        timeout=timeout,
        env=os.environ | environment,
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


def test_with_the_jit_off_every_filter_and_preset_gives_the_compiled_frames():
    output = run_python("-c", TRACK_EACH, stdin=json.dumps(cases()), NUMBA_DISABLE_JIT="1")
    is_enabled, _, interpreted = json.loads(output)
    assert not is_enabled
    for name, (config, scans) in cases().items():
        compiled = track(config, scans)
        assert_valid_frames(interpreted[name])
        assert compiled[-1]["tracks"], name
        assert list(map(ids, interpreted[name])) == list(map(ids, compiled)), name
        # Python's and LLVM's powers and hypotenuses may differ in the last bit.
        pairs = zip(interpreted[name][-1]["tracks"], compiled[-1]["tracks"], strict=True)
        for found, expected in pairs:
            for field in ("existence", "covariance", "position", "bearing"):
                np.testing.assert_allclose(
                    found.get(field, 0), expected.get(field, 0), 1e-6, 1e-9, err_msg=name
                )


def test_with_the_jit_off_a_server_tracks(tmp_path):
    """Interpreted kernels can return NumPy's scalars, which the server's JSON encoder refuses."""
    outside_region = [9000, 0]
    with Server(tmp_path, NUMBA_DISABLE_JIT="1") as server, Client(server.url) as client:
        client.create_sensor("radar", configure())
        for time in range(6):
            scan = {"time": time, "detections": [[5 * time, 0], outside_region]}
            frame = client.post_scan("radar", scan)
    assert frame["cardinality"]["estimate"] == len(frame["tracks"]) == 2


def test_an_unknown_numba_compiles_every_kind_of_kernel_without_the_patches(tmp_path):
    (tmp_path / "kernels.py").write_text(UNKNOWN_NUMBA + EVERY_DECORATOR)
    output = run_python(tmp_path / "kernels.py", NUMBA_CACHE_DIR=str(tmp_path))
    assert output.splitlines() == ["[1.5, 2.0, nan] True", "False"]


@pytest.mark.long
def test_on_an_unknown_numba_every_filter_and_preset_gives_the_same_bits(tmp_path):
    program, stdin = UNKNOWN_NUMBA + TRACK_EACH, json.dumps(cases())
    output = run_python(
        "-c", program, stdin=stdin, timeout=10 * PATIENCE, NUMBA_CACHE_DIR=str(tmp_path)
    )
    is_enabled, is_patched, plain = json.loads(output)
    assert (is_enabled, is_patched) == (True, False)
    assert plain == {name: track(*case) for name, case in cases().items()}
