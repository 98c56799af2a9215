"""The adaptive collaborative Gaussian mixture PHD filter.

F. Yang et al., "Adaptive Collaborative Gaussian Mixture Probability Hypothesis Density Filter
for Multi-Target Tracking" (2016), whose equation numbers these are. Each possible target has a
small PHD of its own, which rises from birth through pre-persistent to persistent. Established
PHDs have first call on the detections; births get what is left, and what they leave starts
the next births.
"""

import math
from typing import NamedTuple

import numpy as np

from tracker_service.config import filters
from tracker_service.tracking.arrays import (
    NONE,
    Estimates,
    Flags,
    Floats,
    Ints,
    Mixture,
    blank_mixture,
    copy_gaussian,
    filled,
    totals,
)
from tracker_service.tracking.belief import Belief, Proposal
from tracker_service.tracking.compiled import ZERO, hot, subkernel
from tracker_service.tracking.gaussian.correction import Pairs
from tracker_service.tracking.gaussian.kalman import Kalman
from tracker_service.tracking.gaussian.posterior import posterior
from tracker_service.tracking.gaussian.reduction import CLAIMED, Limits, claims, cluster, collapse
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


class Thresholds(NamedTuple):
    keep_weight: float  # T_0
    promotion_weight: float
    unused_weight: float  # T_z
    max_weak_scans: int  # E_0
    gate: float
    has_modes: bool


class AcoGmphd:
    gives_keys = False

    def __init__(self, config: filters.AcoGmphd, world: World, kalman: Kalman) -> None:
        self._config, self._world, self._kalman = config, world, kalman
        self._limits = Limits.of(config, config.prune_weight, math.inf)
        self._thresholds = Thresholds(
            config.keep_weight,
            config.promotion_weight,
            config.unused_weight,
            config.max_weak_scans,
            config.gate,
            world.modes.count > 1,
        )

    def initial(self) -> State:
        none = np.empty(0, np.int64)
        return State(Mixture.empty(self._world.state_size), none, Phds(none, none))

    def is_sound(self, state: State) -> bool:
        owned = (state.owners >= 0) & (state.owners < len(state.phds.stages))
        return len(owned) == len(state.intensity.weights) and bool(owned.all())

    def step(self, state: State, scan: Scan) -> tuple[State, Belief]:
        # Predict every PHD (18), (23), and find the detections in each one's gates (27).
        modes = self._world.modes
        weights, means, covariances = modes.branched(state.intensity, scan.interval)
        prior = Mixture(self._world.survival(scan.interval) * weights, means, covariances)
        ages = filled(len(weights), scan.interval)
        predicted, missed, pairs = self._kalman.detect(prior, ages, scan)

        # Any detection may turn out to be a birth PHD for the next scan (46) to (49).
        share = self._world.newcomers(scan) / max(len(scan.detections), 1)
        births = self._kalman.start(max(self._config.birth_weight, share), scan)
        self._world.discount(births, scan)
        state, proposal = _update(
            predicted,
            missed,
            pairs,
            births,
            scan.conditions.clutter,
            modes.repeated(state.owners),
            state.phds,
            self._thresholds,
            self._limits,
        )
        return state, Belief(modes.unmarked(proposal))


@hot
def _update(
    predicted: Mixture,
    missed: Floats,
    pairs: Pairs,
    births: Mixture,
    clutter: Floats,
    owners: Ints,
    phds: Phds,
    thresholds: Thresholds,
    limits: Limits,
) -> tuple[State, Proposal]:
    # Update the established PHDs, then the births (29) to (45).
    nothing, unscaled = blank_mixture(ZERO, births.means.shape[1]), np.ones(len(clutter))
    terms = posterior(predicted, missed, pairs, nothing, unscaled)
    term_owners = np.empty(len(terms.weights), np.int64)
    for row in range(len(term_owners)):
        term_owners[row] = owners[row if row < len(owners) else pairs.components[row - len(owners)]]
    unused = _collaborate(terms, term_owners, phds.stages, clutter, thresholds)

    # End the PHDs that are too light, and merge what remains (section 3.6).
    weak_scans = _drop_weak(terms.weights, term_owners, phds, thresholds)
    groups, leaders = cluster(terms, len(clutter), limits)
    components = collapse(terms, groups, len(leaders))
    owners = np.empty(len(leaders), np.int64)
    for row in range(len(leaders)):
        owners[row] = term_owners[leaders[row]]
    given = claims(components, len(clutter))
    owners, parents, branched = _regroup(components, owners, len(weak_scans), given, thresholds)

    # Each PHD's mean and spread (50), (51), and its promotion. Only the persistent start tracks.
    estimates = collapse(components, owners, len(parents))
    stages, weak = np.empty(len(parents), np.int64), np.empty(len(parents), np.int64)
    confirmed, targets = np.empty(len(parents), np.bool_), 0
    for phd in range(len(parents)):
        senior = phds.stages[parents[phd]] == PERSISTENT and not branched[phd]
        persistent = senior or estimates.weights[phd] >= thresholds.promotion_weight
        stages[phd] = PERSISTENT if persistent else PRE_PERSISTENT
        weak[phd] = weak_scans[parents[phd]]
        confirmed[phd] = persistent and weak[phd] == 0
        targets += confirmed[phd]
    state = _with_births(components, owners, Phds(stages, weak), births, unused)
    return state, Proposal(estimates, confirmed, targets)


@subkernel
def _collaborate(
    terms: Estimates, owners: Ints, stages: Ints, clutter: Floats, thresholds: Thresholds
) -> Flags:
    """Turn each detected term's p_D w q(z) into its weight; return the detections left unused."""
    support, competing = terms.detected.copy(), np.empty(len(owners), np.bool_)
    for row in range(len(owners)):
        competing[row] = terms.detections[row] != NONE and stages[owners[row]] != BIRTH
        if terms.detections[row] != NONE:
            terms.weights[row] = terms.detected[row] = 0.0
    used = _share(terms, support, competing, clutter)

    # A PHD that this leaves too light competes again, with the births (38) to (40), for the
    # detections that were in no gate or were hardly used (28), (34), (35).
    masses = totals(terms.weights, owners, len(stages))
    for row in range(len(owners)):
        detection = terms.detections[row]
        free = detection != NONE and used[detection] < thresholds.unused_weight
        light = stages[owners[row]] == BIRTH or masses[owners[row]] < thresholds.keep_weight
        competing[row] = free and light
    used_by_births = _share(terms, support, competing, clutter)
    unused = np.empty(len(clutter), np.bool_)
    for detection in range(len(unused)):
        claim = max(used[detection], used_by_births[detection])
        unused[detection] = claim < thresholds.unused_weight
    return unused


@subkernel
def _share(terms: Estimates, support: Floats, competing: Flags, clutter: Floats) -> Floats:
    """Weigh the competing terms by the PHD update (14); return each detection's weight (33)."""
    used = np.zeros(len(clutter))
    for row in range(len(support)):
        if competing[row]:
            used[terms.detections[row]] += support[row]
    for row in range(len(support)):
        if competing[row]:
            total = clutter[terms.detections[row]] + used[terms.detections[row]]
            terms.weights[row] = terms.detected[row] = support[row] / total
    for detection in range(len(used)):
        used[detection] /= clutter[detection] + used[detection]
    return used


@subkernel
def _drop_weak(weights: Floats, owners: Ints, phds: Phds, thresholds: Thresholds) -> Ints:
    """Zero the weights of the PHDs that end here; return each PHD's weak scans in a row."""
    masses, weak_scans = totals(weights, owners, len(phds.stages)), phds.weak_scans.copy()
    for phd in range(len(masses)):
        weak_scans[phd] = weak_scans[phd] + 1 if masses[phd] < thresholds.keep_weight else 0
    for row in range(len(weights)):
        allowed = thresholds.max_weak_scans if phds.stages[owners[row]] == PERSISTENT else 1
        if weak_scans[owners[row]] >= allowed:
            weights[row] = 0.0
    return weak_scans


@subkernel
def _with_births(
    components: Estimates, owners: Ints, phds: Phds, births: Mixture, unused: Flags
) -> State:
    known, established, fresh = len(owners), len(phds.stages), 0
    for flag in unused:
        fresh += flag
    intensity = blank_mixture(known + fresh, births.means.shape[1])
    all_owners = np.empty(known + fresh, np.int64)
    stages, weak_scans = np.full(established + fresh, BIRTH), np.full(established + fresh, 0)
    for row in range(known):
        copy_gaussian(components.means, components.covariances, row, intensity, row)
        intensity.weights[row], all_owners[row] = components.weights[row], owners[row]
    for phd in range(established):
        stages[phd], weak_scans[phd] = phds.stages[phd], phds.weak_scans[phd]
    slot = known
    for row in range(len(unused)):
        if unused[row]:
            copy_gaussian(births.means, births.covariances, row, intensity, slot)
            intensity.weights[slot] = births.weights[row]
            all_owners[slot] = established + slot - known
            slot += 1
    return State(intensity, all_owners, Phds(stages, weak_scans))


@subkernel
def _regroup(
    components: Estimates, owners: Ints, phds: int, given: Floats, thresholds: Thresholds
) -> tuple[Ints, Ints, Flags]:
    """Number afresh the PHDs that still have components, which come heaviest first.

    Returns each component's new PHD, each PHD's old number, and whether it branched off. The
    paper has no branching, and would report two targets that part as one track between them.

    Modes never merge, and each has only a part of its detection's weight, which is `given`. So
    with modes, all that rests on one detection stays together, and is judged by the whole.
    """
    size, holders = components.means.shape[1], np.full(len(given), NONE)
    heads, renumbered = np.full(phds, NONE), np.empty(len(owners), np.int64)
    parents, branched = np.empty(len(owners), np.int64), np.empty(len(owners), np.bool_)
    root, offset, count = np.empty((size, size)), np.empty(size), 0
    for row in range(len(owners)):
        head, apart, detection = heads[owners[row]], False, components.detections[row]
        shares = thresholds.has_modes and detection != NONE
        if shares and holders[detection] != NONE:
            renumbered[row] = holders[detection]
            continue
        if head == NONE:
            heads[owners[row]] = row
        elif (given[detection] if shares else components.detected[row]) > CLAIMED:
            factorise(components.covariances, head, root)
            for i in range(size):
                offset[i] = components.means[row, i] - components.means[head, i]
            apart = whiten(root, offset) > thresholds.gate**2
        if head == NONE or apart:
            renumbered[row], parents[count], branched[count] = count, owners[row], apart
            count += 1
        else:
            renumbered[row] = renumbered[head]
        if shares:
            holders[detection] = renumbered[row]
    return renumbered, parents[:count], branched[:count]
