"""The region that is estimated from where detections lie."""

import numpy as np
import pytest

from tracker_service.fitting.coverage import estimate_region


def region(ranges, bearings):
    return estimate_region(np.column_stack((ranges, bearings)), ("range", "bearing"), [5, 0.5])


@pytest.mark.parametrize("sector", [[0, 180], [-60, 45], [200, 340], [0, 360]], ids=str)
def test_a_filled_sector_is_found_in_spite_of_a_wild_detection(sector):
    random = np.random.default_rng(0)
    ranges, bearings = random.uniform(50, 2000, 2000), random.uniform(*sector, 2000) % 360
    ranges[7], bearings[7] = 90_000, 190
    found = region(ranges, bearings)
    assert found[0] == [0, 2100]
    assert found[1] == pytest.approx(sector, abs=5)


def test_the_bearings_that_one_target_crosses_are_no_sector():
    assert region(np.full(500, 900), np.linspace(20, 140, 500))[1] == [0, 360]


def test_bearings_in_radians_are_no_sector():
    bearings = np.random.default_rng(0).uniform(0, 2 * np.pi, 500)
    assert region(np.full(500, 900), bearings)[1] == [0, 360]
