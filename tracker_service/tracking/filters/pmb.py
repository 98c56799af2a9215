"""The track-oriented Poisson multi-Bernoulli filter.

J. Williams, "Marginal Multi-Bernoulli Filters: RFS Derivation of MHT, JIPDA and Association-Based
MeMBer" (2015). Targets never yet detected are a Poisson intensity. Each detection starts a
Bernoulli: a target that may exist, whose state is a small mixture of hypotheses.
"""

from typing import NamedTuple

import numpy as np

from tracker_service.config import filters
from tracker_service.tracking.arrays import (
    NONE,
    Estimates,
    Floats,
    Ints,
    Mixture,
    gaussians_of,
    stacked,
    totals,
)
from tracker_service.tracking.association import marginals
from tracker_service.tracking.belief import Belief, Proposal, likeliest
from tracker_service.tracking.bernoulli import allot, count_distribution, merge_hypotheses
from tracker_service.tracking.compiled import ZERO, hot, subkernel
from tracker_service.tracking.gaussian.correction import Pairs
from tracker_service.tracking.gaussian.kalman import Kalman
from tracker_service.tracking.gaussian.posterior import posterior
from tracker_service.tracking.gaussian.prior import SHARPER, Forecast
from tracker_service.tracking.gaussian.reduction import Limits, cluster, collapse
from tracker_service.tracking.models.world import World
from tracker_service.tracking.scan import Scan

# With `fading`, the weight of the latest scan in a target's own record of detections.
RECENCY = 0.25
MOST_UNDETECTED = 100_000


class Bernoullis(NamedTuple):
    keys: Ints  # (targets,) rising
    records: Floats  # (targets,) the share of recent scans in which each was detected


class State(NamedTuple):
    # The Bernoullis' hypotheses, whose weights add up to their existence, and then the undetected.
    components: Mixture
    owners: Ints  # (hypotheses,) the Bernoulli of each, rising
    bernoullis: Bernoullis
    unused: Mixture  # births from the last scan's detections


class Rules(NamedTuple):
    detection_probability: float
    fading: float
    least_existence: float
    merge_distance: float
    max_hypotheses: int


class Pmb:
    gives_keys = True

    def __init__(self, config: filters.Pmb, world: World, kalman: Kalman) -> None:
        self._config, self._world, self._kalman = config, world, kalman
        self._forecast = Forecast(world, kalman, spawning=())
        self._limits = Limits(
            config.prune_weight, config.merge_distance, MOST_UNDETECTED, False, SHARPER
        )

    def initial(self) -> State:
        nothing, none = Mixture.empty(self._world.state_size), np.empty(0, np.int64)
        return State(nothing, none, Bernoullis(none, np.empty(0)), nothing)

    def is_sound(self, state: State) -> bool:
        owners, keys = state.owners, state.bernoullis.keys
        owned = np.array_equal(np.unique(owners), np.arange(len(keys)))
        in_order = (owners[1:] >= owners[:-1]).all() and (keys[1:] > keys[:-1]).all()
        return bool(owned and in_order and len(owners) <= len(state.components.weights))

    def step(self, state: State, scan: Scan) -> tuple[State, Belief]:
        # Predict the Bernoullis and then the undetected targets, and gate them all.
        world, config = self._world, self._config
        prior = self._forecast.prior(state.components, state.unused, scan)
        predicted, pairs = self._kalman.observe(prior.components, prior.ages, scan)

        rules = Rules(
            scan.conditions.detection_probability,
            config.fading,
            self._forecast.least_weight(config.prune_weight, scan),
            config.merge_distance,
            config.max_hypotheses,
        )
        components, owners, bernoullis, proposal, distribution = _update(
            predicted,
            world.missed(predicted, scan),
            pairs,
            prior.newborn,
            scan.conditions.clutter,
            world.modes.repeated(state.owners),
            state.bernoullis,
            rules,
            self._limits,
        )
        unused = self._forecast.unused(proposal.estimates, scan)
        belief = Belief(world.modes.unmarked(proposal), distribution, bernoullis.keys)
        return State(components, owners, bernoullis, unused), belief


@hot
def _update(
    predicted: Mixture,
    missed: Floats,
    pairs: Pairs,
    newborn: Mixture,
    clutter: Floats,
    owners: Ints,
    bernoullis: Bernoullis,
    rules: Rules,
    limits: Limits,
) -> tuple[Mixture, Ints, Bernoullis, Proposal, Floats]:
    """The first three parts of the state, the proposal, and the distribution of the count."""
    known = len(bernoullis.keys)
    exposure = _fade(missed, pairs, owners, bernoullis.records, rules)
    terms = posterior(predicted, missed, pairs, newborn, np.ones(len(clutter)))
    term_owners = _own(terms, pairs, owners, len(missed), known)
    before = totals(predicted.weights[: len(owners)], owners, known)
    existence = _weigh(terms, term_owners, before, clutter)

    # Forget the improbable Bernoullis, and reduce each of the rest to a few hypotheses.
    kept = _forget(existence, term_owners, rules.least_existence)
    existence, count = existence[: len(kept)], len(kept)
    allotted = allot(terms, term_owners, existence, len(clutter))
    groups, merged_owners = merge_hypotheses(
        terms, term_owners, existence, rules.merge_distance, rules.max_hypotheses
    )
    merged = collapse(terms, groups, len(merged_owners))
    estimates = collapse(merged, merged_owners, count)
    for row in range(len(merged_owners)):
        merged.weights[row] *= existence[merged_owners[row]] / estimates.weights[merged_owners[row]]

    unused_key = bernoullis.keys[known - 1] + 1 if known else 0
    keys, records, likely = np.empty(count, np.int64), np.empty(count), np.empty(count, np.bool_)
    for row in range(count):
        old, seen = kept[row], estimates.detected[row] / estimates.weights[row]
        record = bernoullis.records[old] if old < known else rules.detection_probability
        records[row] = record + RECENCY * (exposure[old] if old < known else 1.0) * (seen - record)
        keys[row] = bernoullis.keys[old] if old < known else unused_key + old
        estimates.weights[row], estimates.detections[row] = existence[row], allotted[row]
        likely[row] = existence[row] > 0.5

    components = _with_undetected(merged, terms, len(owners), len(missed), limits)
    distribution = count_distribution(existence)
    proposal = Proposal(estimates, likely, likeliest(distribution))
    return components, merged_owners, Bernoullis(keys, records), proposal, distribution


@subkernel
def _with_undetected(
    hypotheses: Estimates, terms: Estimates, first: int, end: int, limits: Limits
) -> Mixture:
    """The undetected are the terms from `first` to `end`, pruned and merged."""
    undetected = Estimates(
        terms.weights[first:end],
        terms.means[first:end],
        terms.covariances[first:end],
        terms.detected[first:end],
        terms.detections[first:end],
    )
    groups, leaders = cluster(undetected, ZERO, limits)
    return stacked(
        gaussians_of(hypotheses), gaussians_of(collapse(undetected, groups, len(leaders)))
    )


@subkernel
def _own(terms: Estimates, pairs: Pairs, owners: Ints, components: int, known: int) -> Ints:
    """A term is its component's Bernoulli's, or else that of the one which its detection starts."""
    term_owners = np.full(len(terms.weights), NONE)
    for row in range(len(term_owners)):
        pair, source = row - components, row
        if 0 <= pair < len(pairs.weights):
            source = pairs.components[pair]
        if source < len(owners):
            term_owners[row] = owners[source]
        elif terms.detections[row] != NONE:
            term_owners[row] = known + terms.detections[row]
    return term_owners


@subkernel
def _forget(existence: Floats, owners: Ints, least: float) -> Ints:
    """Number afresh, in place, the Bernoullis that are kept; return their old numbers."""
    numbers, kept, count = np.full(len(existence), NONE), np.empty(len(existence), np.int64), 0
    for old in range(len(existence)):
        if existence[old] >= least:
            numbers[old], kept[count], existence[count] = count, old, min(existence[old], 1.0)
            count += 1
    for row in range(len(owners)):
        owners[row] = NONE if owners[row] == NONE else numbers[owners[row]]
    return kept[:count]


@subkernel
def _fade(missed: Floats, pairs: Pairs, owners: Ints, records: Floats, rules: Rules) -> Floats:
    """Shift each Bernoulli's detection probability towards its record; return its exposure."""
    usual, exposure = rules.detection_probability, np.zeros(len(records))
    factors = np.ones(len(missed))
    for row in range(len(owners)):
        factors[row] += rules.fading * (records[owners[row]] / usual - 1)
        exposure[owners[row]] = max(exposure[owners[row]], (1 - missed[row]) / usual)
        missed[row] = 1 - (1 - missed[row]) * factors[row]
    for pair in range(len(pairs.weights)):
        pairs.weights[pair] *= factors[pairs.components[pair]]
    return exposure


@subkernel
def _weigh(terms: Estimates, owners: Ints, before: Floats, clutter: Floats) -> Floats:
    """Give each term its posterior weight, and return every Bernoulli's existence.

    The known Bernoullis had the existence `before`, and their detected terms are in order.
    """
    # The weight of each known Bernoulli with no detection, and of each detection with none.
    known, weights, detections = len(before), terms.weights, terms.detections
    idle, unexplained = np.empty(known), clutter.copy()
    for owner in range(known):
        idle[owner] = 1 - before[owner]
    for row in range(len(owners)):
        if owners[row] >= known:
            unexplained[detections[row]] += weights[row]
        elif owners[row] != NONE and detections[row] == NONE:
            idle[owners[row]] += weights[row]

    # The odds of each pair of a Bernoulli and a detection, summed over its hypotheses.
    rows, columns = np.empty(len(owners), np.int64), np.empty(len(owners), np.int64)
    odds, links = np.zeros(len(owners)), np.full(len(owners), NONE)
    latest, count = np.full(len(clutter), NONE), 0
    for row in range(len(owners)):
        owner, detection = owners[row], detections[row]
        if detection != NONE and owner < known:
            if latest[detection] == NONE or rows[latest[detection]] != owner:
                rows[count], columns[count], latest[detection] = owner, detection, count
                count += 1
            weights[row] /= idle[owner] * unexplained[detection]
            links[row] = latest[detection]
            odds[links[row]] += weights[row]
    chances = marginals(rows[:count], columns[:count], odds[:count], known, len(clutter))

    existence = np.zeros(known + len(clutter))
    for row in range(len(owners)):
        owner, detection = owners[row], detections[row]
        if owner == NONE:
            continue
        if owner >= known:
            weights[row] *= chances.unused[detection] / unexplained[detection]
        elif detection == NONE:
            weights[row] *= chances.missed[owner] / idle[owner]
        else:
            weights[row] *= chances.paired[links[row]]
        terms.detected[row] = 0.0 if detection == NONE else weights[row]
        existence[owner] += weights[row]
    return existence
