"""Kernels on clouds of particles: drawing, disturbing, weighing, summing up and resampling.

Random numbers come in as a table of standard normal rows. Every cloud reads it from the top, so
two replicas of a cloud are the same particles, and a step draws few numbers.
"""

import math
from typing import NamedTuple

import numpy as np

from tracker_service.tracking.arrays import NONE, Estimates, Floats, Ints, Mixture, blank_mixture
from tracker_service.tracking.compiled import ZERO, kernel, leaf, subkernel, variable
from tracker_service.tracking.matrices import factorise, whiten, wrapped

# A particle with less than this share of its cloud is left out of the moments, which saves time.
NEGLIGIBLE_SHARE = 1e-12
# Added to each variance, in proportion, so that the rounding of sums leaves a covariance positive.
ROUNDING = 1e-12
ONE = variable(1)


class Clouds(NamedTuple):
    states: Floats  # (p, d) cloud by cloud
    sizes: Ints  # (clouds,)

    @classmethod
    def none(cls, size: int) -> "Clouds":
        return cls(np.empty((0, size)), np.empty(0, np.int64))


class Swarm(NamedTuple):
    """Clouds, and the share of each particle in its own."""

    states: Floats  # (p, d)
    sizes: Ints  # (clouds,)
    shares: Floats  # (p,)


@subkernel
def _starts(sizes: Ints) -> Ints:
    starts = np.zeros(len(sizes) + 1, np.int64)
    for cloud in range(len(sizes)):
        starts[cloud + 1] = starts[cloud] + sizes[cloud]
    return starts


@subkernel
def _write_moments(points: Floats, shares: Floats, target: Mixture, slot: int) -> None:
    """The points' mean and covariance. The weight written is the sum of their squared shares."""
    size, means, covariances = points.shape[1], target.means, target.covariances
    # Measured from the heaviest point, or the squares of large coordinates would drown the spread.
    origin, concentration = shares.argmax(), 0.0
    offset, shift, products = np.empty(size), np.zeros(size), np.zeros((size, size))
    for row in range(len(points)):
        if shares[row] < NEGLIGIBLE_SHARE:
            continue
        concentration += shares[row] * shares[row]
        for i in range(size):
            offset[i] = points[row, i] - points[origin, i]
            weighted = shares[row] * offset[i]
            shift[i] += weighted
            for j in range(i + 1):
                products[i, j] += weighted * offset[j]
    target.weights[slot] = concentration
    for i in range(size):
        means[slot, i] = points[origin, i] + shift[i]
        for j in range(i + 1):
            covariances[slot, i, j] = covariances[slot, j, i] = products[i, j] - shift[i] * shift[j]


@subkernel
def _plain_moments(points: Floats) -> Mixture:
    """The one Gaussian of points that have equal weight."""
    moments = blank_mixture(ONE, points.shape[1])
    _write_moments(points, np.full(len(points), 1 / len(points)), moments, ZERO)
    return moments


@kernel
def standardise(table: Floats, count: int) -> None:
    """Give the first `count` rows a mean of exactly 0 and a covariance of exactly I."""
    width, moments = table.shape[1], _plain_moments(table[:count])
    root, vector = np.empty((width, width)), np.empty(width)
    factorise(moments.covariances, ZERO, root)
    for row in range(count):
        for i in range(width):
            vector[i] = table[row, i] - moments.means[0, i]
        whiten(root, vector)
        for i in range(width):
            table[row, i] = vector[i]


@subkernel
def _add_noise(states: Floats, root: Floats, table: Floats) -> None:
    """Add `root` times each of the table's rows to that row of the states."""
    # Told the size of a state, the compiler unrolls the loops.
    if len(root) == 4:
        _add_products(states, root, table, 4)
    elif len(root) == 5:
        _add_products(states, root, table, 5)
    else:
        _add_products(states, root, table, len(root))


@leaf
def _add_products(states: Floats, root: Floats, table: Floats, size: int) -> None:
    for row in range(len(states)):
        for i in range(size):
            total = states[row, i]
            for j in range(i + 1):
                total += root[i, j] * table[row, j]
            states[row, i] = total


@kernel
def draw(prior: Mixture, kept: Clouds, rows: Ints, fresh: int, most: int, table: Floats) -> Clouds:
    """A cloud for each of those components: up to `most` of its own particles, or `fresh` ones."""
    size, owned = prior.means.shape[1], _starts(kept.sizes)
    sizes, has_own = np.empty(len(rows), np.int64), np.empty(len(rows), np.bool_)
    for cloud, row in enumerate(rows):
        has_own[cloud] = row < len(kept.sizes) and kept.sizes[row] > 0
        sizes[cloud] = min(kept.sizes[row], most) if has_own[cloud] else fresh
    starts, root = _starts(sizes), np.empty((size, size))
    states = np.empty((starts[-1], size))
    for cloud, row in enumerate(rows):
        drawn = states[starts[cloud] : starts[cloud + 1]]
        source = kept.states[owned[row] :] if has_own[cloud] else prior.means[row:]
        stride = kept.sizes[row] / len(drawn) if has_own[cloud] else 0.0
        for slot in range(len(drawn)):
            origin = int(slot * stride)
            for i in range(size):
                drawn[slot, i] = source[origin, i]
        if not has_own[cloud]:
            factorise(prior.covariances, row, root)
            _add_noise(drawn, root, table)
    return Clouds(states, sizes)


@kernel
def disturb(clouds: Clouds, covariances: Floats, table: Floats) -> None:
    """Add noise to each cloud, of its own covariance, in place."""
    starts, root = _starts(clouds.sizes), np.empty((covariances.shape[1], covariances.shape[1]))
    for cloud in range(len(clouds.sizes)):
        factorise(covariances, cloud, root)
        _add_noise(clouds.states[starts[cloud] : starts[cloud + 1]], root, table)


@kernel
def residuals(expected: Clouds, detections: Floats, periods: Floats) -> Floats:
    """From what each particle would give to its cloud's detection."""
    starts, differences = _starts(expected.sizes), np.empty(expected.states.shape)
    for cloud in range(len(expected.sizes)):
        for row in range(starts[cloud], starts[cloud + 1]):
            for i in range(len(periods)):
                difference = detections[cloud, i] - expected.states[row, i]
                differences[row, i] = wrapped(difference, periods[i])
    return differences


@kernel
def silverman_kernels(clouds: Clouds, bandwidth: float) -> Floats:
    """For each cloud, the covariance of the Gaussian kernel that best estimates its density."""
    starts, width = _starts(clouds.sizes), clouds.states.shape[1]
    kernels = np.empty((len(clouds.sizes), width, width))
    for cloud, count in enumerate(clouds.sizes):
        spread = _plain_moments(clouds.states[starts[cloud] : starts[cloud + 1]]).covariances
        scale = bandwidth * (4 / ((width + 2) * count)) ** (1 / (width + 4))
        for i in range(width):
            for j in range(width):
                kernels[cloud, i, j] = scale * scale * spread[0, i, j]
    return kernels


@kernel
def weigh(misfits: Clouds, covariances: Floats) -> tuple[Floats, Floats]:
    """The mean of each cloud's Gaussian densities, and each particle's share of it."""
    starts, width = _starts(misfits.sizes), misfits.states.shape[1]
    densities, shares = np.empty(len(misfits.sizes)), np.empty(len(misfits.states))
    root, vector = np.empty((width, width)), np.empty(width)
    for cloud, count in enumerate(misfits.sizes):
        scale = factorise(covariances, cloud, root) * (2 * math.pi) ** (width / 2)
        nearest, total = math.inf, 0.0
        for row in range(starts[cloud], starts[cloud + 1]):
            for i in range(width):
                vector[i] = misfits.states[row, i]
            shares[row] = whiten(root, vector)
            nearest = min(nearest, shares[row])
        # Relative to the nearest particle, so that the shares survive when the density underflows.
        for row in range(starts[cloud], starts[cloud + 1]):
            shares[row] = math.exp((nearest - shares[row]) / 2)
            total += shares[row]
        for row in range(starts[cloud], starts[cloud + 1]):
            shares[row] /= total
        densities[cloud] = math.exp(-nearest / 2) * total / (count * scale)
    return densities, shares


@kernel
def summarise(swarm: Swarm, predicted: Floats) -> tuple[Floats, Floats]:
    """Each cloud's mean and covariance.

    A weighted sample's covariance falls short by the sum of its squared shares, and is 0 when
    one particle has all the weight. The `predicted` covariance makes up that part.
    """
    starts, count, size = _starts(swarm.sizes), len(swarm.sizes), swarm.states.shape[1]
    moments = blank_mixture(count, size)
    for cloud in range(count):
        start, stop = starts[cloud], starts[cloud + 1]
        _write_moments(swarm.states[start:stop], swarm.shares[start:stop], moments, cloud)
        for i in range(size):
            for j in range(size):
                moments.covariances[cloud, i, j] *= 1 - 1 / swarm.sizes[cloud]
                moments.covariances[cloud, i, j] += moments.weights[cloud] * predicted[cloud, i, j]
            moments.covariances[cloud, i, i] *= 1 + ROUNDING
    return moments.means, moments.covariances


@kernel
def resample(
    terms: Estimates, swarm: Swarm, groups: Ints, masses: Floats, sizes: Ints, table: Floats
) -> Floats:
    """Systematically, `sizes` particles of equal weight for each group of terms.

    Copies of a particle would never part where the motion has little noise. So each is pulled
    towards its term's mean and jittered, by Scott's bandwidth, which keeps mean and covariance.
    A term beyond the swarm's clouds has no particles, and is drawn from its Gaussian.
    """
    size, sources, starts = terms.means.shape[1], _starts(swarm.sizes), _starts(sizes)
    states, root = np.empty((starts[-1], size)), np.empty((size, size))
    made, due = np.zeros(len(sizes), np.int64), np.zeros(len(sizes))
    for term, group in enumerate(groups):
        if group == NONE or sizes[group] == 0:
            continue
        quota, before = sizes[group] * terms.weights[term] / masses[group], made[group]
        sampled = term < len(swarm.sizes)
        first, last = (sources[term], sources[term + 1]) if sampled else (0, 1)
        concentration = 0.0 if sampled else 1.0
        for row in range(first, last if sampled else first):
            concentration += swarm.shares[row] * swarm.shares[row]
        jitter = min(concentration, 1.0) ** (1 / (size + 4))
        pull = math.sqrt(1 - jitter * jitter)
        for row in range(first, last):
            due[group] += quota * (swarm.shares[row] if sampled else 1.0)
            while made[group] + 0.5 < due[group] and made[group] < sizes[group]:
                for i in range(size):
                    offset = swarm.states[row, i] - terms.means[term, i] if sampled else 0.0
                    states[starts[group] + made[group], i] = terms.means[term, i] + pull * offset
                made[group] += 1
        factorise(terms.covariances, term, root)
        for i in range(size):
            for j in range(i + 1):
                root[i, j] *= jitter
        _add_noise(states[starts[group] :][before : made[group]], root, table[before:])
    return states
