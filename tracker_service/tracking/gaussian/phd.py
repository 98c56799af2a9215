"""The PHD filter's update, whether Kalman steps or particles gave its terms."""

from tracker_service.tracking.gaussian.posterior import posterior_terms, target_intensities
from tracker_service.tracking.gaussian.reduction import (
    ReductionSettings,
    moment_match,
    prune_and_group,
)
from tracker_service.tracking.gaussian.update import GatedUpdates
from tracker_service.tracking.jit.decorators import fixed_signature_kernel
from tracker_service.tracking.numerics.arrays import Floats, Ints
from tracker_service.tracking.numerics.mixture import Estimates, Mixture


@fixed_signature_kernel
def update_phd(
    predicted: Mixture,
    miss_probabilities: Floats,
    updates: GatedUpdates,
    newborn: Mixture,
    clutter_intensities: Floats,
    reduction: ReductionSettings,
) -> tuple[Estimates, Ints, Estimates]:
    """Weigh the terms of the posterior intensity, and then prune and merge them.

    A missed term weighs (1 - p_D) w_j, and one that detection z has updated weighs

        w_j(z) = p_D w_j q_j(z) / (κ(z) + Σ_l p_D w_l q_l(z))

    Returns the terms, the merged component that each went into (NONE if it was pruned), and the
    merged components.
    """
    factors = target_intensities(updates, newborn, len(clutter_intensities))
    for detection in range(len(factors)):
        factors[detection] = 1 / (clutter_intensities[detection] + factors[detection])
    terms = posterior_terms(predicted, miss_probabilities, updates, newborn, factors)
    groups, leaders = prune_and_group(terms, len(clutter_intensities), reduction)
    return terms, groups, moment_match(terms, groups, len(leaders))
