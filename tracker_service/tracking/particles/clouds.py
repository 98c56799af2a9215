"""Operations on clouds of particles: drawing, adding noise, weighing, moments and resampling.

A cloud is the set of particles that stands for one mixture component. The clouds use common random
numbers: each reads `normals`, a table of standard normal rows, from the top. So a component gives
the same particles for every detection in its gate, and a step draws few numbers.
"""

import math
from typing import NamedTuple

import numpy as np

from tracker_service.tracking.jit.decorators import ZERO, inlined, kernel, non_literal, subkernel
from tracker_service.tracking.numerics.arrays import NONE, Floats, Ints
from tracker_service.tracking.numerics.linalg import cholesky, whiten
from tracker_service.tracking.numerics.mixture import Estimates, Mixture, allocate_mixture
from tracker_service.tracking.numerics.periodic import wrap

# A particle whose normalised weight is below this is left out of the moments, which saves time.
NEGLIGIBLE_WEIGHT = 1e-12
# Each variance is raised by this fraction, so that rounding leaves a covariance positive definite.
VARIANCE_INFLATION = 1e-12
ONE = non_literal(1)


class Clouds(NamedTuple):
    """Clouds whose particles have equal weights. The points are states, or else measurements."""

    points: Floats  # (particles, d) cloud by cloud
    sizes: Ints  # (clouds,)

    @classmethod
    def empty(cls, state_size: int) -> "Clouds":
        return cls(np.empty((0, state_size)), np.empty(0, np.int64))


class WeightedClouds(NamedTuple):
    """Clouds whose particles have importance weights."""

    points: Floats  # (particles, d) cloud by cloud
    sizes: Ints  # (clouds,)
    weights: Floats  # (particles,) They add up to 1 in each cloud.


@kernel
def standardise(normals: Floats, count: int) -> None:
    """Give the first `count` rows a mean of exactly 0 and a covariance of exactly I, in place."""
    width, moments = normals.shape[1], _unweighted_moments(normals[:count])
    lower, vector = np.empty((width, width)), np.empty(width)
    cholesky(moments.covariances, ZERO, lower)
    for row in range(count):
        for i in range(width):
            vector[i] = normals[row, i] - moments.means[0, i]
        whiten(lower, vector)
        for i in range(width):
            normals[row, i] = vector[i]


@kernel
def draw(
    prior: Mixture, carried: Clouds, rows: Ints, new_size: int, max_size: int, normals: Floats
) -> Clouds:
    """Return a cloud for each of those rows of the prior.

    A component that has `carried` particles gets up to `max_size` of them, evenly spaced. Any
    other gets `new_size` particles from its Gaussian.
    """
    size, carried_starts = prior.means.shape[1], _starts(carried.sizes)
    sizes, is_carried = np.empty(len(rows), np.int64), np.empty(len(rows), np.bool_)
    for cloud, row in enumerate(rows):
        is_carried[cloud] = row < len(carried.sizes) and carried.sizes[row] > 0
        sizes[cloud] = min(carried.sizes[row], max_size) if is_carried[cloud] else new_size
    starts, lower = _starts(sizes), np.empty((size, size))
    points = np.empty((starts[-1], size))
    for cloud, row in enumerate(rows):
        drawn = points[starts[cloud] : starts[cloud + 1]]
        # With a stride of 0, every new particle begins as a copy of the mean.
        source = carried.points[carried_starts[row] :] if is_carried[cloud] else prior.means[row:]
        stride = carried.sizes[row] / len(drawn) if is_carried[cloud] else 0.0
        for slot in range(len(drawn)):
            source_row = int(slot * stride)
            for i in range(size):
                drawn[slot, i] = source[source_row, i]
        if not is_carried[cloud]:
            cholesky(prior.covariances, row, lower)
            _add_scaled_normals(drawn, lower, normals)
    return Clouds(points, sizes)


@kernel
def add_noise(clouds: Clouds, covariances: Floats, normals: Floats) -> None:
    """Add Gaussian noise to each cloud, with a covariance of its own, in place."""
    starts, lower = _starts(clouds.sizes), np.empty((covariances.shape[1], covariances.shape[1]))
    for cloud in range(len(clouds.sizes)):
        cholesky(covariances, cloud, lower)
        _add_scaled_normals(clouds.points[starts[cloud] : starts[cloud + 1]], lower, normals)


@kernel
def innovations(measured: Clouds, detections: Floats, periods: Floats) -> Floats:
    """Return z - h(x) for each particle, given h(x) and one detection z for each cloud."""
    starts, differences = _starts(measured.sizes), np.empty(measured.points.shape)
    for cloud in range(len(measured.sizes)):
        for row in range(starts[cloud], starts[cloud + 1]):
            for i in range(len(periods)):
                difference = detections[cloud, i] - measured.points[row, i]
                differences[row, i] = wrap(difference, periods[i])
    return differences


@kernel
def silverman_covariances(clouds: Clouds, bandwidth_factor: float) -> Floats:
    """Return the covariance of each cloud's Gaussian density kernel, by Silverman's rule."""
    starts, width = _starts(clouds.sizes), clouds.points.shape[1]
    results = np.empty((len(clouds.sizes), width, width))
    for cloud, count in enumerate(clouds.sizes):
        moments = _unweighted_moments(clouds.points[starts[cloud] : starts[cloud + 1]])
        bandwidth = bandwidth_factor * (4 / ((width + 2) * count)) ** (1 / (width + 4))
        for i in range(width):
            for j in range(width):
                results[cloud, i, j] = bandwidth * bandwidth * moments.covariances[0, i, j]
    return results


@kernel
def importance_weights(residuals: Clouds, covariances: Floats) -> tuple[Floats, Floats]:
    """Weigh each particle by N(residual; 0, covariance), with one covariance for each cloud.

    Returns the mean of those weights in each cloud, which estimates its likelihood q(z), and each
    particle's normalised weight.
    """
    starts, width = _starts(residuals.sizes), residuals.points.shape[1]
    densities, weights = np.empty(len(residuals.sizes)), np.empty(len(residuals.points))
    lower, vector = np.empty((width, width)), np.empty(width)
    for cloud, count in enumerate(residuals.sizes):
        normaliser = cholesky(covariances, cloud, lower) * (2 * math.pi) ** (width / 2)
        nearest, total = math.inf, 0.0
        for row in range(starts[cloud], starts[cloud + 1]):
            for i in range(width):
                vector[i] = residuals.points[row, i]
            weights[row] = whiten(lower, vector)
            nearest = min(nearest, weights[row])
        # The weights are relative to the nearest particle's, so that they cannot all underflow.
        for row in range(starts[cloud], starts[cloud + 1]):
            weights[row] = math.exp((nearest - weights[row]) / 2)
            total += weights[row]
        for row in range(starts[cloud], starts[cloud + 1]):
            weights[row] /= total
        densities[cloud] = math.exp(-nearest / 2) * total / (count * normaliser)
    return densities, weights


@kernel
def weighted_moments(
    clouds: WeightedClouds, predicted_covariances: Floats
) -> tuple[Floats, Floats]:
    """Return each cloud's mean and covariance.

    With N particles whose weights are ω and whose weighted sample covariance is C,

        P = (1 - 1/N) C + (Σ ω²) P_predicted

    C falls short by the fraction Σ ω², and is 0 when one particle has all the weight, so the
    predicted covariance makes up that part. Equally weighted particles from standardised normals
    have no shortfall, and the factor 1 - 1/N offsets the 1/N that is added for them.
    """
    starts, count, size = _starts(clouds.sizes), len(clouds.sizes), clouds.points.shape[1]
    moments = allocate_mixture(count, size)
    squared_weights, means, covariances = moments
    for cloud in range(count):
        start, stop = starts[cloud], starts[cloud + 1]
        _write_moments(clouds.points[start:stop], clouds.weights[start:stop], moments, cloud)
        for i in range(size):
            for j in range(size):
                covariances[cloud, i, j] *= 1 - 1 / clouds.sizes[cloud]
                shortfall = squared_weights[cloud] * predicted_covariances[cloud, i, j]
                covariances[cloud, i, j] += shortfall
            covariances[cloud, i, i] *= 1 + VARIANCE_INFLATION
    return means, covariances


@kernel
def resample(
    terms: Estimates,
    clouds: WeightedClouds,
    groups: Ints,
    group_weights: Floats,
    sizes: Ints,
    normals: Floats,
) -> Floats:
    """Draw `sizes` particles of equal weight for each group of terms, by systematic resampling.

    Copies of a particle would never part where there is little process noise. So the resampling is
    regularised: each copy is shrunk towards its term's mean and jittered, with Scott's bandwidth,
    in a way that keeps the mean and the covariance. A term beyond the last of `clouds` has no
    particles, and is drawn from its Gaussian.
    """
    size, source_starts, starts = terms.means.shape[1], _starts(clouds.sizes), _starts(sizes)
    points, lower = np.empty((starts[-1], size)), np.empty((size, size))
    # For each group, these are the particles drawn so far, and those that its weights have earned.
    # The systematic draws have the fixed offset 0.5, in place of a random one.
    drawn, earned = np.zeros(len(sizes), np.int64), np.zeros(len(sizes))
    for term, group in enumerate(groups):
        if group == NONE or sizes[group] == 0:
            continue
        quota, before = sizes[group] * terms.weights[term] / group_weights[group], drawn[group]
        has_cloud = term < len(clouds.sizes)
        start, stop = (source_starts[term], source_starts[term + 1]) if has_cloud else (0, 1)
        # This is the inverse of the effective sample size.
        squared_weights = 0.0 if has_cloud else 1.0
        for row in range(start, stop if has_cloud else start):
            squared_weights += clouds.weights[row] * clouds.weights[row]
        bandwidth = min(squared_weights, 1.0) ** (1 / (size + 4))
        shrinkage = math.sqrt(1 - bandwidth * bandwidth)
        for row in range(start, stop):
            earned[group] += quota * (clouds.weights[row] if has_cloud else 1.0)
            while drawn[group] + 0.5 < earned[group] and drawn[group] < sizes[group]:
                slot = starts[group] + drawn[group]
                for i in range(size):
                    offset = clouds.points[row, i] - terms.means[term, i] if has_cloud else 0.0
                    points[slot, i] = terms.means[term, i] + shrinkage * offset
                drawn[group] += 1
        cholesky(terms.covariances, term, lower)
        for i in range(size):
            for j in range(i + 1):
                lower[i, j] *= bandwidth
        _add_scaled_normals(points[starts[group] :][before : drawn[group]], lower, normals[before:])
    return points


@subkernel
def _starts(sizes: Ints) -> Ints:
    """Return the row at which each cloud begins, and then the total."""
    starts = np.zeros(len(sizes) + 1, np.int64)
    for cloud in range(len(sizes)):
        starts[cloud + 1] = starts[cloud] + sizes[cloud]
    return starts


@subkernel
def _write_moments(points: Floats, weights: Floats, into: Mixture, slot: int) -> None:
    """Write the points' mean and covariance, with the sum of squared weights as the weight."""
    size, means, covariances = points.shape[1], into.means, into.covariances
    # Offsets are from the heaviest point, or the squares of large coordinates would swamp the sums.
    origin, squared_weights = weights.argmax(), 0.0
    offset, shift, products = np.empty(size), np.zeros(size), np.zeros((size, size))
    for row in range(len(points)):
        if weights[row] < NEGLIGIBLE_WEIGHT:
            continue
        squared_weights += weights[row] * weights[row]
        for i in range(size):
            offset[i] = points[row, i] - points[origin, i]
            weighted = weights[row] * offset[i]
            shift[i] += weighted
            for j in range(i + 1):
                products[i, j] += weighted * offset[j]
    into.weights[slot] = squared_weights
    for i in range(size):
        means[slot, i] = points[origin, i] + shift[i]
        for j in range(i + 1):
            covariances[slot, i, j] = covariances[slot, j, i] = products[i, j] - shift[i] * shift[j]


@subkernel
def _unweighted_moments(points: Floats) -> Mixture:
    """Return the points' mean and covariance, as a mixture of one component."""
    moments = allocate_mixture(ONE, points.shape[1])
    _write_moments(points, np.full(len(points), 1 / len(points)), moments, ZERO)
    return moments


@subkernel
def _add_scaled_normals(points: Floats, lower: Floats, normals: Floats) -> None:
    """Add to each point the Cholesky factor times the same row of `normals`."""
    # Given the usual sizes of a state as constants, the compiler unrolls the loops.
    if len(lower) == 4:
        _add_products(points, lower, normals, 4)
    elif len(lower) == 5:
        _add_products(points, lower, normals, 5)
    else:
        _add_products(points, lower, normals, len(lower))


@inlined
def _add_products(points: Floats, lower: Floats, normals: Floats, size: int) -> None:
    for row in range(len(points)):
        for i in range(size):
            total = points[row, i]
            for j in range(i + 1):
                total += lower[i, j] * normals[row, j]
            points[row, i] = total
