"""The Kalman filter's arithmetic on stacks of Gaussians."""

import math
from typing import NamedTuple

import numpy as np

from tracker_service.tracking.arrays import NONE, Floats, Ints, Linear, Mixture, blank_mixture
from tracker_service.tracking.compiled import hot, kernel, leaf, unrolled
from tracker_service.tracking.matrices import (
    add_transformed,
    factorise,
    solve_transposed,
    whiten,
    wrapped,
)
from tracker_service.tracking.neighbours import Capacity, pairs_in_boxes


class Gating(NamedTuple):
    gate: float  # in standard deviations
    detection_probability: float
    capacity: Capacity


class Pairs(NamedTuple):
    """Components, each updated by a detection in its gate."""

    weights: Floats  # (n,) p_D w q(z): the component's weight, detected just so
    means: Floats  # (n, d)
    covariances: Floats  # (n, d, d)
    components: Ints  # (n,)
    detections: Ints  # (n,)


@kernel
def transformed_covariances(linear: Linear, covariances: Floats) -> Floats:
    """J P Jᵀ + noise: the predicted covariance for a motion, the innovation's for a sensor."""
    total = linear.noises.copy()
    _add_each(linear.jacobians.shape[1:], total, linear.jacobians, covariances)
    return total


@unrolled(2, 4)
def _add_each(sizes: tuple[int, int], total: Floats, maps: Floats, covariances: Floats) -> None:
    for row in range(len(total)):
        add_transformed(total[row], maps[row], covariances[row], sizes[0], sizes[1])


@kernel
def gate_reaches(innovations: Floats, gate: float) -> Floats:
    """Half the width, in each column, of the box around each gate."""
    reaches = np.empty((len(innovations), innovations.shape[1]))
    for row in range(len(reaches)):
        for column in range(reaches.shape[1]):
            reaches[row, column] = gate * math.sqrt(innovations[row, column, column])
    return reaches


class Scratch(NamedTuple):
    """Room for one component's update."""

    root: Floats  # (m, m) the Cholesky factor of the innovation's covariance, S
    residual: Floats  # (m,)
    vector: Floats  # (m,)
    gain: Floats  # (d, m)
    remainder: Floats  # (d, d) I - K H
    updated: Floats  # (d, d)


@leaf
def _solve(
    size: int, width: int, covariances: Floats, seen: Linear, row: int, scratch: Scratch
) -> None:
    """From the root, write the gain K = P Hᵀ S⁻¹ and the updated covariance."""
    root, _, vector, gain, remainder, updated = scratch
    for i in range(size):
        for j in range(width):
            product = 0.0
            for k in range(size):
                product += covariances[row, i, k] * seen.jacobians[row, j, k]
            vector[j] = product
        whiten(root, vector)
        solve_transposed(root, vector)
        for j in range(width):
            gain[i, j] = vector[j]
        for j in range(size):
            entry = 1.0 if i == j else 0.0
            for k in range(width):
                entry -= vector[k] * seen.jacobians[row, k, j]
            remainder[i, j], updated[i, j] = entry, 0.0
    # Joseph's form: a sum of two squares, which rounding cannot make indefinite.
    add_transformed(updated, remainder, covariances[row], size, size)
    add_transformed(updated, gain, seen.noises[row], size, width)


@kernel
def correct(
    prior: Mixture,
    seen: Linear,
    innovations: Floats,
    near: tuple[Ints, Ints],
    detections: Floats,
    periods: Floats,
    gating: Gating,
) -> Pairs:
    """Update each `near` (component, detection), given in order of component, if it is gated."""
    size, width, most = prior.means.shape[1], len(periods), len(near[0])
    weights, means, covariances = blank_mixture(most, size)
    components, used = np.empty(most, np.int64), np.empty(most, np.int64)
    room = Pairs(weights, means, covariances, components, used)
    root, residual, vector = np.empty((width, width)), np.empty(width), np.empty(width)
    gain, remainder, updated = (
        np.empty((size, width)),
        np.empty((size, size)),
        np.empty((size, size)),
    )
    scratch, sizes = Scratch(root, residual, vector, gain, remainder, updated), (size, width)
    kept = _correct(
        sizes, prior, seen, innovations, near, detections, periods, gating, room, scratch
    )
    return Pairs(weights[:kept], means[:kept], covariances[:kept], components[:kept], used[:kept])


@unrolled(4, 2)
def _correct(
    sizes: tuple[int, int],
    prior: Mixture,
    seen: Linear,
    innovations: Floats,
    near: tuple[Ints, Ints],
    detections: Floats,
    periods: Floats,
    gating: Gating,
    room: Pairs,
    scratch: Scratch,
) -> int:
    """Write the pairs to `room`, and count them."""
    (size, width), (rows, columns), (gate, detectable, _) = sizes, near, gating
    weights, means, covariances, components, used = room
    root, residual, vector, gain, _, updated = scratch
    normaliser = (2 * math.pi) ** (width / 2)
    kept, factorised, solved, scale = 0, NONE, NONE, 1.0
    for pair in range(len(rows)):
        row, column = rows[pair], columns[pair]
        if row != factorised:
            scale = factorise(innovations, row, root) * normaliser
            factorised = row
        for j in range(width):
            residual[j] = wrapped(detections[column, j] - seen.values[row, j], periods[j])
            vector[j] = residual[j]
        distance = whiten(root, vector)
        if not distance <= gate * gate:
            continue
        if row != solved:
            _solve(size, width, prior.covariances, seen, row, scratch)
            solved = row
        weights[kept] = detectable * prior.weights[row] * math.exp(-distance / 2) / scale
        components[kept], used[kept] = row, column
        for i in range(size):
            shift = 0.0
            for j in range(width):
                shift += gain[i, j] * residual[j]
            means[kept, i] = prior.means[row, i] + shift
            for j in range(size):
                covariances[kept, i, j] = updated[i, j]
        kept += 1
    return kept


@hot
def gate_and_correct(
    prior: Mixture, seen: Linear, detections: Floats, periods: Floats, gating: Gating
) -> Pairs:
    """Update every component with every detection in its gate."""
    innovations = transformed_covariances(seen, prior.covariances)
    near = pairs_in_boxes(
        seen.values, gate_reaches(innovations, gating.gate), detections, periods, gating.capacity
    )
    return correct(prior, seen, innovations, near, detections, periods, gating)
