"""The kernels' sort, against NumPy's."""

import numba
import numpy as np
import pytest

from tracker_service.tracking.numerics.sorting import MAX_RANK_SORT, argsort

pytestmark = pytest.mark.jit_off

SPREADS = {
    "even": lambda random, count: random.uniform(-1e3, 1e3, count),
    "of every size": lambda random, count: (
        random.normal(size=count) * 1e9 ** random.normal(size=count)
    ),
    "tied": lambda random, count: random.integers(-2, 3, count) + 0.0,
    "all equal": lambda random, count: np.full(count, 7.0),
    "adjacent": lambda random, count: 1 + random.integers(0, 40, count) * 2.0**-52,
    "extreme": lambda random, count: random.choice([-np.inf, -1e308, 5e-324, 1.0, np.inf], count),
}


@numba.njit
def order_of(keys):
    return argsort(keys)


@pytest.mark.parametrize("spread", SPREADS)
def test_it_is_a_stable_sort(spread):
    random = np.random.default_rng(0)
    for count in (0, 1, 2, MAX_RANK_SORT, MAX_RANK_SORT + 1, 5 * MAX_RANK_SORT, 20_000):
        keys = SPREADS[spread](random, count)
        assert np.array_equal(order_of(keys), np.argsort(keys, kind="stable"))


def test_keys_that_are_not_numbers_lose_no_row():
    keys = np.random.default_rng(0).choice([np.nan, -np.nan, 1.0, -0.0, 0.0], 500)
    assert sorted(order_of(keys)) == list(range(500))
