"""The adaptive collaborative Gaussian mixture PHD filter.

F. Yang et al., "Adaptive Collaborative Gaussian Mixture Probability Hypothesis Density Filter
for Multi-Target Tracking" (2016), whose equation numbers these are. Each possible target has a
small PHD of its own, which rises from birth through pre-persistent to persistent. Established
PHDs have first call on the detections; births get what is left, and what they leave starts
the next births.
"""

from typing import NamedTuple

import numpy as np

from tracker_service.config import filters
from tracker_service.tracking.arrays import NONE, Estimates, Flags, Floats, Ints, Mixture, join, take
from tracker_service.tracking.compiled import kernel
from tracker_service.tracking.filters.base import Belief
from tracker_service.tracking.gaussian.correction import Pairs
from tracker_service.tracking.gaussian.kalman import Kalman
from tracker_service.tracking.gaussian.posterior import detected, missed, totals
from tracker_service.tracking.gaussian.reduction import CLAIMED, collapse, reduce
from tracker_service.tracking.labels import Proposal
from tracker_service.tracking.matrices import factorise, whiten
from tracker_service.tracking.models.world import World
from tracker_service.tracking.scan import Scan

BIRTH, PRE_PERSISTENT, PERSISTENT = 0, 1, 2


class Phds(NamedTuple):
    stages: Ints  # (phds,)
    weak_scans: Ints  # (phds,) in a row with a weight below `keep_weight`


class State(NamedTuple):
    intensity: Mixture
    owners: Ints  # (n,) the PHD that each component belongs to
    phds: Phds


class AcoGmphd:
    def __init__(self, config: filters.AcoGmphd, world: World, kalman: Kalman) -> None:
        self._config, self._world, self._kalman = config, world, kalman

    def initial(self) -> State:
        none = np.empty(0, np.int64)
        return State(Mixture.empty(self._world.state_size), none, Phds(none, none))

    def is_sound(self, state: State) -> bool:
        owned = (state.owners >= 0) & (state.owners < len(state.phds.stages))
        return len(owned) == len(state.intensity.weights) and bool(owned.all())

    def step(self, state: State, scan: Scan) -> tuple[State, Belief]:
        config, world = self._config, self._world

        # Predict every PHD (18), (23), and find the detections in each one's gates (27).
        weights, means, covariances = state.intensity
        prior = Mixture(world.survival(scan.interval) * weights, means, covariances)
        predicted, pairs = self._kalman.observe(prior, np.full(len(weights), scan.interval), scan)

        # Update the established PHDs, then the births (29) to (45).
        missed_weights = (1 - world.detection_probability) * predicted.weights
        pair_weights, unused = self._collaborate(state, missed_weights, pairs, scan)
        posterior = join(
            missed(predicted, missed_weights), detected(pairs, pair_weights, pairs.detections)
        )
        owners = np.concatenate((state.owners, state.owners[pairs.components]))

        # Promote and end PHDs (section 3.6), and give each one's mean and spread (50), (51).
        components, owners, phds = self._manage(posterior, owners, state.phds, scan)
        estimates = collapse(components, owners, len(phds.stages))
        persistent = (phds.stages == PERSISTENT) & (phds.weak_scans == 0)
        proposal = Proposal(estimates, persistent, int(np.count_nonzero(persistent)))
        belief = Belief(proposal, float(estimates.weights.sum()))

        # Each detection that nothing explained is a birth PHD for the next scan (46) to (49).
        count = len(unused)
        births = self._kalman.start(np.full(count, self._birth_weight(scan)), unused, scan)
        return State(
            join(components.mixture, births),
            np.concatenate((owners, np.arange(count) + len(phds.stages))),
            join(phds, Phds(np.full(count, BIRTH), np.zeros(count, np.int64))),
        ), belief

    def _collaborate(
        self, state: State, missed_weights: Floats, pairs: Pairs, scan: Scan
    ) -> tuple[Floats, Ints]:
        """Each pair's posterior weight, and the detections that no PHD accounts for."""
        config, phds = self._config, len(state.phds.stages)
        clutter, owners = self._world.clutter.intensity(scan), state.owners[pairs.components]
        support = self._world.detection_probability * pairs.weights

        established = state.phds.stages != BIRTH
        weights, claims = _share(support, established[owners], pairs.detections, clutter)
        free = claims < config.unused_weight
        masses = totals(missed_weights, state.owners, phds) + totals(weights, owners, phds)

        # A PHD that this leaves too light competes again, with the births (38) to (40).
        newcomers = (~established | (masses < config.keep_weight))[owners] & free[pairs.detections]
        birth_weights, claims = _share(support, newcomers, pairs.detections, clutter)
        unused = free & (claims < config.unused_weight)
        return np.where(newcomers, birth_weights, weights), unused.nonzero()[0]

    def _manage(
        self, posterior: Estimates, owners: Ints, phds: Phds, scan: Scan
    ) -> tuple[Estimates, Ints, Phds]:
        config = self._config
        masses = totals(posterior.weights, owners, len(phds.stages))
        weak_scans = np.where(masses < config.keep_weight, phds.weak_scans + 1, 0)
        allowed = np.where(phds.stages == PERSISTENT, config.max_weak_scans, 1)
        kept = (weak_scans < allowed)[owners].nonzero()[0]
        components, leaders = reduce(
            take(posterior, kept), len(scan.detections), config, config.prune_weight
        )
        owners, parents, branched = _regroup(
            components, owners[kept[leaders]], len(masses), config.gate
        )
        masses = totals(components.weights, owners, len(parents))
        stages = np.where(branched, BIRTH, phds.stages[parents])
        promoted = (stages == PERSISTENT) | (masses >= config.promotion_weight)
        stages = np.where(promoted, PERSISTENT, PRE_PERSISTENT)
        return components, owners, Phds(stages, weak_scans[parents])

    def _birth_weight(self, scan: Scan) -> float:
        """At the first scan, every target already in the scene is a birth."""
        if scan.interval > 0:
            return self._config.birth_weight
        share = self._world.clutter.surplus(scan) / max(len(scan.detections), 1)
        return max(self._config.birth_weight, share)


@kernel
def _share(
    support: Floats, competing: Flags, detections: Ints, clutter: Floats
) -> tuple[Floats, Floats]:
    """The PHD update (14) among the competing pairs: their weights, and each detection's (33)."""
    weights, claims = np.zeros(len(support)), np.zeros(len(clutter))
    for pair in range(len(support)):
        if competing[pair]:
            claims[detections[pair]] += support[pair]
    for pair in range(len(support)):
        if competing[pair]:
            weights[pair] = support[pair] / (clutter[detections[pair]] + claims[detections[pair]])
    for detection in range(len(claims)):
        claims[detection] /= clutter[detection] + claims[detection]
    return weights, claims


@kernel
def _regroup(
    components: Estimates, owners: Ints, phds: int, gate: float
) -> tuple[Ints, Ints, Flags]:
    """Number afresh the PHDs that still have components, which come heaviest first.

    Returns each component's new PHD, each PHD's old number, and whether it branched off. The
    paper has no branching, and would report two targets that part as one track between them.
    """
    size = components.means.shape[1]
    heads, renumbered = np.full(phds, NONE), np.empty(len(owners), np.int64)
    parents, branched = np.empty(len(owners), np.int64), np.empty(len(owners), np.bool_)
    root, offset, count = np.empty((size, size)), np.empty(size), 0
    for row in range(len(owners)):
        head, apart = heads[owners[row]], False
        if head == NONE:
            heads[owners[row]] = row
        elif components.detected[row] > CLAIMED:
            factorise(components.covariances, head, root)
            for i in range(size):
                offset[i] = components.means[row, i] - components.means[head, i]
            apart = whiten(root, offset) > gate * gate
        if head == NONE or apart:
            renumbered[row], parents[count], branched[count] = count, owners[row], apart
            count += 1
        else:
            renumbered[row] = renumbered[head]
    return renumbered, parents[:count], branched[:count]
