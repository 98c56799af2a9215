"""Two ways to make a model linear about each Gaussian, so that one Kalman step serves both."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from tracker_service.tracking.jit.decorators import kernel
from tracker_service.tracking.numerics.arrays import Floats, concatenate, take
from tracker_service.tracking.numerics.linalg import cholesky, solve_transposed
from tracker_service.tracking.numerics.mixture import Linearisation, Mixture
from tracker_service.tracking.numerics.periodic import wrap

# A motion or measurement model, as a function of (n, d) states and a time for each.
ModelFunction: TypeAlias = Callable[[Floats, Floats], Linearisation]
# A transform takes a model, the Gaussians, a time for each, and the periods of the model's outputs.
TransformFunction: TypeAlias = Callable[[ModelFunction, Mixture, Floats, Floats], Linearisation]

# The unscented transform's κ. Above 0 every weight is positive, and so is every covariance.
KAPPA = 1.0
# Sigma points are made for this many Gaussians at once, which bounds the memory.
GAUSSIANS_PER_BLOCK = 2_000


def extended(
    model: ModelFunction, mixture: Mixture, times: Floats, periods: Floats
) -> Linearisation:
    """Linearise by the Jacobian at each mean, as the extended Kalman filter does."""
    return model(mixture.means, times)


def unscented(
    model: ModelFunction, mixture: Mixture, times: Floats, periods: Floats
) -> Linearisation:
    """Linearise by statistical linear regression through each Gaussian's sigma points.

    The regression's residual is added to the noise. The result has exactly the mean, covariance
    and cross-covariance of the unscented transform.
    """
    if len(times) > GAUSSIANS_PER_BLOCK:
        blocks = np.array_split(np.arange(len(times)), math.ceil(len(times) / GAUSSIANS_PER_BLOCK))
        return concatenate(
            *(unscented(model, take(mixture, rows), times[rows], periods) for rows in blocks)
        )
    points = _sigma_points(mixture)
    points_per_gaussian = 2 * mixture.means.shape[1] + 1
    return _regress(mixture, model(points, times.repeat(points_per_gaussian)), periods)


TRANSFORMS: dict[str, TransformFunction] = {"extended": extended, "unscented": unscented}


@kernel
def _sigma_points(mixture: Mixture) -> Floats:
    """Return each Gaussian's mean m, and then m ± √(d + κ) L for each column L of its factor."""
    count, size = mixture.means.shape
    points, lower = np.empty((count * (2 * size + 1), size)), np.zeros((size, size))
    scale = math.sqrt(size + KAPPA)
    for row in range(count):
        cholesky(mixture.covariances, row, lower)
        centre = row * (2 * size + 1)
        for i in range(size):
            points[centre, i] = mixture.means[row, i]
            for axis in range(size):
                points[centre + 2 * axis + 1, i] = mixture.means[row, i] + scale * lower[i, axis]
                points[centre + 2 * axis + 2, i] = mixture.means[row, i] - scale * lower[i, axis]
    return points


@kernel
def _regress(mixture: Mixture, at_points: Linearisation, periods: Floats) -> Linearisation:
    """Fit a linear function to the model's values at each Gaussian's sigma points."""
    count, size, width = len(mixture.means), mixture.means.shape[1], at_points.values.shape[1]
    values = np.empty((count, width))
    jacobians, noises = np.empty((count, width, size)), np.empty((count, width, width))
    lower, gradient = np.zeros((size, size)), np.empty(size)
    curvatures, bias = np.empty((width, size)), np.empty(width)
    total_weight = size + KAPPA
    for row in range(count):
        cholesky(mixture.covariances, row, lower)
        centre = row * (2 * size + 1)
        for i in range(width):
            at_mean = at_points.values[centre, i]
            bias[i] = 0.0
            # Each pair of opposite points gives a gradient by its difference, and by its sum a
            # curvature, which no linear function can follow.
            for axis in range(size):
                plus = wrap(at_points.values[centre + 2 * axis + 1, i] - at_mean, periods[i])
                minus = wrap(at_points.values[centre + 2 * axis + 2, i] - at_mean, periods[i])
                gradient[axis] = (plus - minus) / (2 * math.sqrt(total_weight))
                curvatures[i, axis] = (plus + minus) / 2
                bias[i] += curvatures[i, axis] / total_weight
            values[row, i] = at_mean + bias[i]
            solve_transposed(lower, gradient)
            for axis in range(size):
                jacobians[row, i, axis] = gradient[axis]
            for j in range(i + 1):
                residual = KAPPA * bias[i] * bias[j]
                for axis in range(size):
                    residual += (curvatures[i, axis] - bias[i]) * (curvatures[j, axis] - bias[j])
                noises[row, i, j] = noises[row, j, i] = (
                    at_points.noise_covariances[centre, i, j] + residual / total_weight
                )
    return Linearisation(values, jacobians, noises)
