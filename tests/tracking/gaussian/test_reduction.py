"""Pruning and merging, against the greedy method written out plainly."""

import numpy as np
import pytest

from tests.support.equations import (
    summary,
)
from tracker_service.tracking.gaussian.reduction import (
    ReductionSettings,
    moment_match,
    prune_and_group,
)
from tracker_service.tracking.numerics.arrays import NONE
from tracker_service.tracking.numerics.mixture import Estimates

pytestmark = pytest.mark.jit_off


@pytest.mark.parametrize("seed", range(5))
def test_reduction_is_the_greedy_merge_and_keeps_the_spread_of_the_means(seed):
    random, count = np.random.default_rng(seed), 300
    weights = 10 ** random.uniform(-6, 0, count)
    means = random.normal(0, [30, 30, 2, 2], (count, 4))
    roots = random.normal(0, 3, (count, 4, 4))
    covariances = roots @ roots.transpose(0, 2, 1) + np.eye(4)
    parts = Estimates(weights, means, covariances, np.zeros(count), np.full(count, NONE))
    groups, leaders = prune_and_group(parts, 0, ReductionSettings(1e-5, 2.0, 60, True))
    merged = moment_match(parts, groups, len(leaders))

    left = [row for row in np.argsort(-weights) if weights[row] >= 1e-5]
    assert len(leaders) == 60
    for found in zip(*merged[:3], strict=True):
        offsets = means[left] - means[left[0]]
        near = np.einsum("ni,ij,nj->n", offsets, np.linalg.inv(covariances[left[0]]), offsets) <= 4
        group, left = np.compress(near, left), np.compress(~near, left)
        members = zip(weights[group], means[group], covariances[group], strict=True)
        np.testing.assert_allclose(summary([found]), summary(members), rtol=1e-9, atol=1e-9)
