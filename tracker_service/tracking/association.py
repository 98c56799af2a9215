"""The probability that each track made each detection, by loopy belief propagation.

J. Williams and R. Lau, "Approximate Evaluation of Marginal Association Probabilities with Belief
Propagation" (2014). Messages pass only along gated pairs, and only while they still change.
"""

from typing import NamedTuple

import numpy as np

from tracker_service.tracking.arrays import Floats, Ints, grouped
from tracker_service.tracking.compiled import kernel, subkernel

MOST_ROUNDS = 100
# A message that changes by less than this share of itself wakes nobody.
SETTLED = 1e-4


class Marginals(NamedTuple):
    missed: Floats  # (tracks,) that it made no detection
    paired: Floats  # (pairs,) the probability of each, over its odds
    unused: Floats  # (detections,) that no track made it


class Side(NamedTuple):
    """The tracks, or the detections."""

    starts: Ints  # (nodes + 1,) where each one's pairs begin in `pairs`
    pairs: Ints  # (pairs,)
    nodes: Ints  # (pairs,) the node at this end of each
    messages: Floats  # (pairs,) to the other end: the chance that this node is free for it
    free: Floats  # (nodes,) the chance that it has no partner
    awake: Ints  # (nodes,) 1 if a message to it has changed


@subkernel
def _side(nodes: Ints, count: int) -> Side:
    starts, pairs = grouped(nodes, count)
    return Side(starts, pairs, nodes, np.ones(len(nodes)), np.ones(count), np.full(count, 1))


@subkernel
def _send(senders: Side, receivers: Side, odds: Floats, later: Floats) -> bool:
    """One half of a round; whether it woke anybody.

    A message needs the sum over a node's other pairs. Taking a pair's own term from the whole
    would lose the rest where odds reach 1e20, so the terms before and after it are summed.
    """
    starts, pairs, _, messages, free, awake = senders
    offers, partners, partners_awake = receivers.messages, receivers.nodes, receivers.awake
    woke = False
    for node in range(len(free)):
        if not awake[node]:
            continue
        total, earlier = 1.0, 0.0
        for slot in range(starts[node + 1] - 1, starts[node] - 1, -1):
            later[slot] = total
            total += odds[pairs[slot]] * offers[pairs[slot]]
        free[node], awake[node] = 1 / total, 0
        for slot in range(starts[node], starts[node + 1]):
            pair = pairs[slot]
            message = 1 / (earlier + later[slot])
            earlier += odds[pair] * offers[pair]
            if abs(message - messages[pair]) > SETTLED * message:
                partners_awake[partners[pair]], woke = 1, True
            messages[pair] = message
    return woke


@kernel
def marginals(rows: Ints, columns: Ints, odds: Floats, tracks: int, detections: int) -> Marginals:
    """`odds` weighs each distinct (track, detection) against a miss and an unused detection."""
    left, right, scratch = _side(rows, tracks), _side(columns, detections), np.empty(len(odds))
    for _ in range(MOST_ROUNDS):
        _send(left, right, odds, scratch)
        if not _send(right, left, odds, scratch):
            break
    # Each track's probabilities add up to 1, whether or not the messages have settled.
    missed, paired = np.ones(tracks), right.messages
    for pair in range(len(odds)):
        missed[rows[pair]] += odds[pair] * paired[pair]
    for track in range(tracks):
        missed[track] = 1 / missed[track]
    for pair in range(len(odds)):
        paired[pair] *= missed[rows[pair]]
    return Marginals(missed, paired, right.free)
