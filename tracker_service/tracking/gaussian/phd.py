"""The PHD filter's update, whether Kalman steps or particles gave its terms."""

import numpy as np

from tracker_service.tracking.arrays import Estimates, Floats, Ints, Mixture
from tracker_service.tracking.belief import Proposal
from tracker_service.tracking.compiled import hot
from tracker_service.tracking.gaussian.correction import Pairs
from tracker_service.tracking.gaussian.posterior import posterior, support
from tracker_service.tracking.gaussian.reduction import Limits, cluster, collapse


@hot
def update_phd(
    predicted: Mixture,
    pairs: Pairs,
    newborn: Mixture,
    clutter: Floats,
    missed_shares: Floats,
    limits: Limits,
) -> tuple[Estimates, Ints, Estimates]:
    """The posterior's terms, the component that each merges into or NONE, and those components."""
    factors = support(pairs, newborn, len(clutter))
    for row in range(len(factors)):
        factors[row] = 1 / (clutter[row] + factors[row])
    terms = posterior(predicted, missed_shares, pairs, newborn, factors)
    groups, leaders = cluster(terms, len(clutter), limits)
    return terms, groups, collapse(terms, groups, len(leaders))


def propose(estimates: Estimates) -> Proposal:
    """By the PHD filter's own count, each peak that weighs over a half is a target."""
    return Proposal(
        estimates, estimates.weights > 0, int(np.count_nonzero(estimates.weights > 0.5))
    )
