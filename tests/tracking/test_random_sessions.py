"""What must hold of every valid configuration, whatever scans it is given."""

import json

import numpy as np
import pytest

from tests.support.random_sessions import ConfigDrawer, random_scans
from tests.support.scenes import long_except
from tracker_service import Tracker
from tracker_service.tracking import snapshot

SCANS, CASES_PER_BATCH = 10, 8
# The probability that any one number is extreme. The cases take these in turn.
WILDNESS = 0.0, 0.1, 0.3, 0.8


def draw_case(filter_name, seed):
    random = np.random.default_rng([seed, *filter_name.encode()])
    wildness = WILDNESS[seed % len(WILDNESS)]
    config = ConfigDrawer(random, wildness).draw(filter_name)
    return config, random_scans(random, Tracker(config).config, wildness, SCANS)


def assert_sound(config, scans):
    """Check that each step is finite, and that a restored tracker takes the very same step."""
    tracker = Tracker(config)
    stored = tracker.snapshot()
    for scan in scans:
        restored = Tracker.restore(stored)
        frame, repeated = (each.update(**scan).to_dict() for each in (tracker, restored))
        stored = tracker.snapshot()
        for name, array in snapshot.decode(stored)[1].items():
            # The logarithm of a probability of 0 is the one infinity that a state may hold.
            assert np.isfinite(np.exp(array) if ".log_" in name else array).all(), name
        json.dumps([frame, tracker.conditions, tracker.warnings], allow_nan=False)
        assert all(0 < each["existence"] <= 1 for each in frame["tracks"])
        assert (frame, stored) == (repeated, restored.snapshot())
    Tracker.restore(stored)


@pytest.mark.parametrize("batch", long_except(range(40), 0))
def test_each_step_is_finite_and_each_snapshot_continues_exactly(filter_name, batch):
    for seed in range(batch * CASES_PER_BATCH, (batch + 1) * CASES_PER_BATCH):
        config, scans = draw_case(filter_name, seed)
        try:
            assert_sound(config, scans)
        except Exception as error:
            error.add_note(f"The seed is {seed}, and the configuration is {json.dumps(config)}")
            raise
