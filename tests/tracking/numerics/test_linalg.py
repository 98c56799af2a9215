"""The small linear algebra, where rounding would otherwise give a NaN."""

import numpy as np
import pytest

from tracker_service.tracking.gaussian.update import transformed_covariances
from tracker_service.tracking.numerics.mixture import Linearisation

pytestmark = pytest.mark.jit_off


def test_a_variance_that_cancels_to_nothing_is_never_negative():
    along = np.random.default_rng(0).normal(0, 1e6, (200, 2))
    covariances = along[:, :, None] * along[:, None, :]
    across = (along[:, ::-1] * [1, -1] / 1e6)[:, None, :].copy()
    model = Linearisation(np.zeros((200, 1)), across, np.zeros((200, 1, 1)))
    variances = transformed_covariances(model, covariances)
    assert (variances >= 0).all()
    assert variances.max() < 1e-14 * covariances.max()
