"""The probability that each track made each detection, by loopy belief propagation.

J. Williams and R. Lau, "Approximate Evaluation of Marginal Association Probabilities with Belief
Propagation" (2014). With ψ_ij the odds that track i made detection j, the messages are

    μ_i→j = ψ_ij / (1 + Σ_{j'≠j} ψ_ij' ν_j'→i)          ν_j→i = 1 / (1 + Σ_{i'≠i} μ_i'→j)

Here μ is stored without its factor ψ_ij, so that one function sends both kinds. Messages pass only
along gated pairs, and only while they still change.
"""

from typing import NamedTuple

import numpy as np

from tracker_service.tracking.jit.decorators import kernel, subkernel
from tracker_service.tracking.numerics.arrays import Floats, Ints, group_rows

# These bound the work. A message has converged when it changes by less than TOLERANCE of itself.
MAX_ITERATIONS, TOLERANCE = 100, 1e-4


class Marginals(NamedTuple):
    """The marginal probabilities of association."""

    missed: Floats  # (tracks,) the probability that the track made no detection
    pair_factors: Floats  # (pairs,) the probability of the pair, divided by its odds
    unassigned: Floats  # (detections,) the probability that no track made the detection


class Nodes(NamedTuple):
    """One side of the bipartite graph: all the tracks, or all the detections."""

    starts: Ints  # (nodes + 1,) where each node's pairs begin in `pairs`
    pairs: Ints  # (pairs,) in order of node
    node_of_pair: Ints  # (pairs,)
    messages: Floats  # (pairs,) from this side to the other
    unpaired: Floats  # (nodes,) the probability that the node has no partner
    is_stale: Ints  # (nodes,) 1 if a message to the node has changed since it last sent its own


@kernel
def association_marginals(
    tracks: Ints, detections: Ints, odds: Floats, track_count: int, detection_count: int
) -> Marginals:
    """Return the marginal probabilities of association for a list of gated pairs.

    Pair k is that of `tracks[k]` and `detections[k]`, and no pair may be listed twice. `odds[k]` is
    its ψ: its likelihood, against that of its track being missed and its detection unassigned.
    """
    track_nodes, detection_nodes = _nodes(tracks, track_count), _nodes(detections, detection_count)
    scratch = np.empty(len(odds))
    for _ in range(MAX_ITERATIONS):
        _send_messages(track_nodes, detection_nodes, odds, scratch)
        if not _send_messages(detection_nodes, track_nodes, odds, scratch):
            break
    # Normalising makes each track's probabilities add up to 1, even without convergence.
    missed, pair_factors = np.ones(track_count), detection_nodes.messages
    for pair in range(len(odds)):
        missed[tracks[pair]] += odds[pair] * pair_factors[pair]
    for track in range(track_count):
        missed[track] = 1 / missed[track]
    for pair in range(len(odds)):
        pair_factors[pair] *= missed[tracks[pair]]
    return Marginals(missed, pair_factors, detection_nodes.unpaired)


@subkernel
def _nodes(node_of_pair: Ints, count: int) -> Nodes:
    starts, pairs = group_rows(node_of_pair, count)
    return Nodes(
        starts, pairs, node_of_pair, np.ones(len(node_of_pair)), np.ones(count), np.full(count, 1)
    )


@subkernel
def _send_messages(senders: Nodes, receivers: Nodes, odds: Floats, suffix_sums: Floats) -> bool:
    """Update the messages of the stale senders, and return whether any of them changed.

    A message needs the sum over a node's other pairs. Subtracting the pair's own term from the
    total would lose the rest where odds reach 1e20, so the terms before and after it are summed.
    """
    starts, pairs, _, messages, unpaired, is_stale = senders
    incoming, receiver_of_pair = receivers.messages, receivers.node_of_pair
    is_receiver_stale, has_changed = receivers.is_stale, False
    for node in range(len(unpaired)):
        if not is_stale[node]:
            continue
        total, prefix_sum = 1.0, 0.0
        for slot in range(starts[node + 1] - 1, starts[node] - 1, -1):
            suffix_sums[slot] = total
            total += odds[pairs[slot]] * incoming[pairs[slot]]
        unpaired[node], is_stale[node] = 1 / total, 0
        for slot in range(starts[node], starts[node + 1]):
            pair = pairs[slot]
            message = 1 / (prefix_sum + suffix_sums[slot])
            prefix_sum += odds[pair] * incoming[pair]
            if abs(message - messages[pair]) > TOLERANCE * message:
                is_receiver_stale[receiver_of_pair[pair]], has_changed = 1, True
            messages[pair] = message
    return has_changed
