"""The sparse assignment solver, against SciPy's dense one."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from tracker_service.tracking.association.assignment import solve_assignment

pytestmark = pytest.mark.jit_off


def test_the_assignment_is_as_good_as_scipys():
    random = np.random.default_rng(0)
    for _ in range(600):
        shape = random.integers(0, 25, 2)
        gains = random.normal(2, 2, shape) * (random.random(shape) < random.random())
        gains = gains.round(random.choice([0, 9]))  # whole numbers make ties
        rows, columns = map(np.ascontiguousarray, gains.nonzero())
        chosen = solve_assignment(rows, columns, gains[rows, columns], *shape.tolist())
        taken = chosen[chosen >= 0]
        assert rows[taken].tolist() == (chosen >= 0).nonzero()[0].tolist()
        assert len(set(columns[taken])) == len(taken)
        useful = np.maximum(gains, 0)
        best = useful[linear_sum_assignment(useful, maximize=True)].sum()
        assert gains[rows[taken], columns[taken]].sum() == pytest.approx(best)
