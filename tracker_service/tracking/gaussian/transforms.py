"""Two ways to make a model linear about each Gaussian, so that one Kalman step serves both."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from tracker_service.tracking.arrays import Floats, Linear, Mixture
from tracker_service.tracking.compiled import kernel
from tracker_service.tracking.matrices import factorise, solve_transposed, wrapped

# From (n, d) states and a time for each to what the model makes of them.
Model: TypeAlias = Callable[[Floats, Floats], Linear]
# The model, the Gaussians, a time for each, and the period of each of the model's outputs.
Transform: TypeAlias = Callable[[Model, Mixture, Floats, Floats], Linear]

# The unscented transform's κ. Above 0 every weight is positive, and so every covariance.
CENTRE_SHARE = 1.0


def extended(model: Model, mixture: Mixture, times: Floats, periods: Floats) -> Linear:
    """The tangent at each mean."""
    return model(mixture.means, times)


def unscented(model: Model, mixture: Mixture, times: Floats, periods: Floats) -> Linear:
    """The best line through each Gaussian's sigma points, with what it misses added to the noise.

    This has exactly the mean, covariance and cross-covariance of the unscented transform.
    """
    points = _sigma_points(mixture)
    per_gaussian = 2 * mixture.means.shape[1] + 1
    return _fit_line(mixture, model(points, times.repeat(per_gaussian)), periods)


TRANSFORMS: dict[str, Transform] = {"extended": extended, "unscented": unscented}


@kernel
def _sigma_points(mixture: Mixture) -> Floats:
    """For each Gaussian its mean, then a point on either side along each of its d axes."""
    count, size = mixture.means.shape
    points, root = np.empty((count * (2 * size + 1), size)), np.zeros((size, size))
    reach = math.sqrt(size + CENTRE_SHARE)
    for row in range(count):
        factorise(mixture.covariances, row, root)
        centre = row * (2 * size + 1)
        for i in range(size):
            points[centre, i] = mixture.means[row, i]
            for axis in range(size):
                points[centre + 2 * axis + 1, i] = mixture.means[row, i] + reach * root[i, axis]
                points[centre + 2 * axis + 2, i] = mixture.means[row, i] - reach * root[i, axis]
    return points


@kernel
def _fit_line(mixture: Mixture, sampled: Linear, periods: Floats) -> Linear:
    count, size, width = len(mixture.means), mixture.means.shape[1], sampled.values.shape[1]
    values = np.empty((count, width))
    jacobians, noises = np.empty((count, width, size)), np.empty((count, width, width))
    root, slopes = np.zeros((size, size)), np.empty(size)
    bends, bias = np.empty((width, size)), np.empty(width)
    spread = size + CENTRE_SHARE
    for row in range(count):
        factorise(mixture.covariances, row, root)
        centre = row * (2 * size + 1)
        for i in range(width):
            middle = sampled.values[centre, i]
            bias[i] = 0.0
            for axis in range(size):
                ahead = wrapped(sampled.values[centre + 2 * axis + 1, i] - middle, periods[i])
                behind = wrapped(sampled.values[centre + 2 * axis + 2, i] - middle, periods[i])
                slopes[axis] = (ahead - behind) / (2 * math.sqrt(spread))
                bends[i, axis] = (ahead + behind) / 2
                bias[i] += bends[i, axis] / spread
            values[row, i] = middle + bias[i]
            solve_transposed(root, slopes)
            for axis in range(size):
                jacobians[row, i, axis] = slopes[axis]
            for j in range(i + 1):
                missed = CENTRE_SHARE * bias[i] * bias[j]
                for axis in range(size):
                    missed += (bends[i, axis] - bias[i]) * (bends[j, axis] - bias[j])
                noises[row, i, j] = noises[row, j, i] = (
                    sampled.noises[centre, i, j] + missed / spread
                )
    return Linear(values, jacobians, noises)
