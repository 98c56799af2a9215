"""The warning that `clutter_rate` is set far too low."""

import numpy as np
import pytest

from tests.support.scenes import KALMAN_BASED, configure
from tests.tracking.diagnostics.runs import SEEDS, codes_by_scan, restored_at_each_scan


def scene(seed, clutter, targets=3, count=28):
    random = np.random.default_rng(seed)
    starts, velocities = (
        random.uniform(-1500, 1500, (targets, 2)),
        random.normal(0, 5, (targets, 2)),
    )
    scans = []
    for time in range(count):
        seen = (starts + time * velocities)[random.random(targets) < 0.9]
        false = random.uniform(-2000, 2000, (random.poisson(clutter), 2))
        scans.append({"time": time, "detections": np.vstack((random.normal(seen, 5), false))})
    return scans


@pytest.mark.parametrize(("seed", "stated", "clutter"), [(0, 0, 15), (1, 1, 30), (2, 5, 300)])
@pytest.mark.parametrize("name", KALMAN_BASED)
def test_far_more_false_alarms_than_stated_bring_a_warning(name, stated, clutter, seed):
    codes = codes_by_scan(configure(name, sensor={"clutter_rate": stated}), scene(seed, clutter))
    assert codes[-1] == ["clutter_rate_too_low"]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("stated", "clutter", "targets"), [(0, 0.5, 3), (10, 20, 3), (1, 1, 200), ("auto", 100, 3)]
)
def test_a_fair_rate_or_many_targets_bring_no_warning(stated, clutter, targets, seed):
    config = configure("pmb", sensor={"clutter_rate": stated})
    assert not any(codes_by_scan(config, scene(seed, clutter, targets)))


def test_the_warning_gives_the_rate_and_ends_when_that_is_set():
    tracker = restored_at_each_scan(configure(), scene(0, 60))
    (warning,) = tracker.warnings
    assert "sensor.clutter_rate (1)" in warning["message"]
    assert int(warning["message"].split()[1]) == pytest.approx(60, abs=12)
    tracker.retune({"sensor": {"clutter_rate": 60}})
    assert tracker.warnings == []


def test_the_warning_ends_when_the_clutter_does():
    scans = scene(0, 60) + scene(0, 1, count=44)[28:]
    codes = codes_by_scan(configure(), scans)
    assert codes[27] == ["clutter_rate_too_low"]
    assert codes[-1] == []
