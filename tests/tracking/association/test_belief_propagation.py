"""Belief propagation, against the enumeration of every joint association."""

import itertools

import numpy as np
import pytest

from tracker_service.tracking.association.belief_propagation import association_marginals

pytestmark = pytest.mark.jit_off


def enumerated(odds):
    """The probability of each pair in a table, and in the last column that of a miss."""
    chances = np.zeros((len(odds), odds.shape[1] + 1))
    padded = np.column_stack((odds, np.ones(len(odds))))
    for choice in itertools.product(range(-1, odds.shape[1]), repeat=len(odds)):
        taken = [each for each in choice if each >= 0]
        if len(taken) == len(set(taken)):
            chances[range(len(odds)), choice] += padded[range(len(odds)), choice].prod()
    return chances / chances.sum(axis=1, keepdims=True)


def propagated(odds):
    rows, columns = (each.copy() for each in odds.nonzero())
    found = association_marginals(rows, columns, odds[rows, columns], *odds.shape)
    chances = np.column_stack((0 * odds, found.missed))
    chances[rows, columns] = found.pair_factors * odds[rows, columns]
    return chances, found.unassigned


@pytest.mark.parametrize("largest", [1, 1e4, 1e25])
@pytest.mark.parametrize("seed", range(4))
def test_association_is_exact_where_gates_make_no_loop(seed, largest):
    chain = np.eye(4, 5) + np.eye(4, 5, 1)
    odds = chain * largest * np.random.default_rng(seed).lognormal(0, 2, chain.shape)
    chances, unused = propagated(odds)
    assert chances == pytest.approx(enumerated(odds), abs=1e-3)
    assert unused == pytest.approx(1 - chances[:, :-1].sum(axis=0), abs=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_association_is_close_where_every_gate_holds_every_detection(seed):
    odds = np.random.default_rng(seed).lognormal(0, 1.5, (4, 4))
    assert propagated(odds)[0] == pytest.approx(enumerated(odds), abs=0.15)
