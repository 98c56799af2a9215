"""The spatial index, against looking at every pair."""

import numpy as np
import pytest

from tracker_service.tracking.numerics.spatial_index import BoxCapacity, pairs_in_boxes

pytestmark = pytest.mark.jit_off


@pytest.mark.parametrize("periods", [[0, 0], [0, 360], [360, 360], [360], [0]])
@pytest.mark.parametrize("count", [0, 1, 50, 700])
@pytest.mark.parametrize("layout", ["even", "ties", "outlier"])
def test_the_search_finds_what_looking_at_every_pair_finds(periods, count, layout):
    random, periods = np.random.default_rng(count), np.array(periods, float)
    points = random.uniform(0, 360, (count, len(periods)))
    if layout == "ties":
        points = points // 90 * 90
    if layout == "outlier":
        points[:1, periods == 0] = 1e9
    centres = random.uniform(-400, 760, (200, len(periods)))
    reaches = 10 ** random.uniform(0, 2.5, centres.shape)

    gaps = np.abs(centres[:, None] - points)
    gaps = np.where(periods > 0, np.minimum(gaps % 360, -gaps % 360), gaps)
    expected = np.argwhere((gaps <= reaches[:, None]).all(axis=2))
    boxes, inside = pairs_in_boxes(centres, reaches, points, periods, BoxCapacity(700))
    assert list(boxes) == sorted(boxes)
    assert sorted(zip(boxes, inside, strict=True)) == list(map(tuple, expected))


def test_a_crowded_box_keeps_the_points_nearest_its_centre():
    points = np.vstack([np.random.default_rng(0).uniform(-1, 1, (5000, 2)), np.full((99, 2), 7.0)])
    centres, reaches = np.array([[0.0, 0.0], [7.0, 7.0]]), np.full((2, 2), 5.0)
    boxes, inside = pairs_in_boxes(centres, reaches, points, np.zeros(2), BoxCapacity(40))
    kept = inside[boxes == 0]
    assert 5 < len(kept) <= 40
    assert set(kept) == set(np.argsort(np.abs(points).max(axis=1))[: len(kept)])
    assert len(set(inside[boxes == 1])) == 40
