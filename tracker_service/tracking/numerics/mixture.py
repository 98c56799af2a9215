"""Gaussian mixtures as tables of stacked arrays, which every part of tracking passes around."""

from typing import NamedTuple

import numpy as np

from tracker_service.tracking.jit.decorators import inlined, subkernel, unrolled
from tracker_service.tracking.numerics.arrays import Floats, Ints


class Mixture(NamedTuple):
    """A Gaussian mixture, with one row for each component."""

    weights: Floats  # (n,)
    means: Floats  # (n, d)
    covariances: Floats  # (n, d, d)

    @classmethod
    def empty(cls, state_size: int) -> "Mixture":
        """Return a mixture with no components."""
        return cls(np.empty(0), np.empty((0, state_size)), np.empty((0, state_size, state_size)))


class Estimates(NamedTuple):
    """A Gaussian mixture after an update, with the detection that supports each component."""

    weights: Floats  # (n,)
    means: Floats  # (n, d)
    covariances: Floats  # (n, d, d)
    detected_weights: Floats  # (n,) the part of the weight that comes from this scan's detections
    detection_indices: Ints  # (n,) the detection that gave most weight; NONE if a miss gave more


class Linearisation(NamedTuple):
    """A noisy function, made linear about each of n points.

    y = value + jacobian (x - point) + noise
    """

    values: Floats  # (n, m)
    jacobians: Floats  # (n, m, d)
    noise_covariances: Floats  # (n, m, m)


@subkernel
def allocate_mixture(count: int, state_size: int) -> Mixture:
    """Return a mixture of `count` components whose values have yet to be written."""
    return Mixture(
        np.empty(count), np.empty((count, state_size)), np.empty((count, state_size, state_size))
    )


@inlined
def copy_gaussian(means: Floats, covariances: Floats, row: int, into: Mixture, slot: int) -> None:
    """Copy the mean and covariance in `row`, but no weight, to component `slot` of `into`."""
    _copy_gaussian((means.shape[1],), means, covariances, row, into, slot)


@unrolled(4)
def _copy_gaussian(
    sizes: tuple[int], means: Floats, covariances: Floats, row: int, into: Mixture, slot: int
) -> None:
    for i in range(sizes[0]):
        into.means[slot, i] = means[row, i]
        for j in range(sizes[0]):
            into.covariances[slot, i, j] = covariances[row, i, j]


@subkernel
def as_mixture(estimates: Estimates) -> Mixture:
    """Return the estimates without their detections."""
    return Mixture(estimates.weights, estimates.means, estimates.covariances)


@subkernel
def concatenate_mixtures(first: Mixture, second: Mixture) -> Mixture:
    """Do as `arrays.concatenate`, which a kernel cannot call."""
    both = allocate_mixture(len(first.weights) + len(second.weights), first.means.shape[1])
    slot = 0
    for weights, means, covariances in (first, second):
        for row in range(len(weights)):
            copy_gaussian(means, covariances, row, both, slot)
            both.weights[slot] = weights[row]
            slot += 1
    return both
