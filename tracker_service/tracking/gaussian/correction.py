"""The Kalman filter's arithmetic on stacks of Gaussians."""

import math
from typing import NamedTuple

import numpy as np

from tracker_service.tracking.arrays import NONE, Floats, Ints, Linear, Mixture
from tracker_service.tracking.compiled import kernel, leaf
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
    for row in range(len(total)):
        add_transformed(total, linear.jacobians, covariances, row)
    return total


@kernel
def gate_reaches(innovations: Floats, gate: float) -> Floats:
    """Half the width, in each column, of the box around each gate."""
    reaches = np.empty((len(innovations), innovations.shape[1]))
    for row in range(len(reaches)):
        for column in range(reaches.shape[1]):
            reaches[row, column] = gate * math.sqrt(innovations[row, column, column])
    return reaches


@leaf
def _write_gain(
    gains: Floats, covariances: Floats, jacobians: Floats, row: int, root: Floats, scratch: Floats
) -> None:
    """gains[row] = P Hᵀ S⁻¹, where `root` is the Cholesky factor of S."""
    size, width = gains.shape[1], gains.shape[2]
    for i in range(size):
        for j in range(width):
            product = 0.0
            for k in range(size):
                product += covariances[row, i, k] * jacobians[row, j, k]
            scratch[j] = product
        whiten(root, scratch)
        solve_transposed(root, scratch)
        for j in range(width):
            gains[row, i, j] = scratch[j]


@leaf
def _write_remainder(remainders: Floats, gains: Floats, jacobians: Floats, row: int) -> None:
    """remainders[row] = I - K H."""
    size, width = gains.shape[1], gains.shape[2]
    for i in range(size):
        for j in range(size):
            entry = 1.0 if i == j else 0.0
            for k in range(width):
                entry -= gains[row, i, k] * jacobians[row, k, j]
            remainders[row, i, j] = entry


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
    rows, columns = near
    gate, detectable, _ = gating
    count, size, width = len(rows), prior.means.shape[1], len(periods)
    weights, means = np.empty(count), np.empty((count, size))
    covariances = np.empty((count, size, size))
    components, used = np.empty(count, np.int64), np.empty(count, np.int64)
    gains = np.empty((len(prior.weights), size, width))
    remainders = np.empty(prior.covariances.shape)
    updated = np.zeros(prior.covariances.shape)
    root, residual, scratch = np.empty((width, width)), np.empty(width), np.empty(width)
    normaliser = (2 * math.pi) ** (width / 2)
    kept, factorised, solved, scale = 0, NONE, NONE, 1.0
    for pair in range(count):
        row, column = rows[pair], columns[pair]
        if row != factorised:
            scale = factorise(innovations, row, root) * normaliser
            factorised = row
        for j in range(width):
            residual[j] = wrapped(detections[column, j] - seen.values[row, j], periods[j])
            scratch[j] = residual[j]
        distance = whiten(root, scratch)
        if not distance <= gate * gate:
            continue
        if row != solved:
            _write_gain(gains, prior.covariances, seen.jacobians, row, root, scratch)
            # Joseph's form: a sum of two squares, which rounding cannot make indefinite.
            _write_remainder(remainders, gains, seen.jacobians, row)
            add_transformed(updated, remainders, prior.covariances, row)
            add_transformed(updated, gains, seen.noises, row)
            solved = row
        weights[kept] = detectable * prior.weights[row] * math.exp(-distance / 2) / scale
        components[kept], used[kept] = row, column
        for i in range(size):
            shift = 0.0
            for j in range(width):
                shift += gains[row, i, j] * residual[j]
            means[kept, i] = prior.means[row, i] + shift
            for j in range(size):
                covariances[kept, i, j] = updated[row, i, j]
        kept += 1
    return Pairs(weights[:kept], means[:kept], covariances[:kept], components[:kept], used[:kept])


@kernel
def gate_and_correct(
    prior: Mixture, seen: Linear, detections: Floats, periods: Floats, gating: Gating
) -> Pairs:
    """Update every component with every detection in its gate."""
    innovations = transformed_covariances(seen, prior.covariances)
    near = pairs_in_boxes(
        seen.values, gate_reaches(innovations, gating.gate), detections, periods, gating.capacity
    )
    return correct(prior, seen, innovations, near, detections, periods, gating)
