"""The Kalman update, for every pair of a Gaussian component and a detection in its gate.

For a component (w, m, P), whose measurement model has been linearised to h(m), H and R:

    S = H P Hᵀ + R          K = P Hᵀ S⁻¹          q(z) = N(z; h(m), S)

    m(z) = m + K (z - h(m))          P' = (I - K H) P (I - K H)ᵀ + K R Kᵀ

A detection is in the gate if its Mahalanobis distance under S is at most `gate`. In this module,
`prior` is the mixture that has already been predicted to the detections' time.
"""

import math
from typing import NamedTuple

import numpy as np

from tracker_service.tracking.jit.decorators import (
    fixed_signature_kernel,
    inlined,
    kernel,
    unrolled,
)
from tracker_service.tracking.numerics.arrays import NONE, Floats, Ints
from tracker_service.tracking.numerics.linalg import (
    add_transformed_covariance,
    cholesky,
    solve_transposed,
    whiten,
)
from tracker_service.tracking.numerics.mixture import Linearisation, Mixture, allocate_mixture
from tracker_service.tracking.numerics.periodic import wrap
from tracker_service.tracking.numerics.spatial_index import BoxCapacity, pairs_in_boxes


class GateSettings(NamedTuple):
    """The settings of a gated update."""

    gate: float  # in standard deviations
    detection_probability: float
    capacity: BoxCapacity  # the most detections in one gate


class GatedUpdates(NamedTuple):
    """Components that have each been updated by one detection, in order of component."""

    weights: Floats  # (n,) p_D w q(z)
    means: Floats  # (n, d) m(z)
    covariances: Floats  # (n, d, d) P'
    component_indices: Ints  # (n,)
    detection_indices: Ints  # (n,)


class Workspace(NamedTuple):
    """The temporary arrays of one component's update, which are allocated once for all."""

    lower: Floats  # (m, m) the Cholesky factor of S
    innovation: Floats  # (m,) z - h(m)
    vector: Floats  # (m,)
    gain: Floats  # (d, m) K
    gain_complement: Floats  # (d, d) I - K H
    covariance: Floats  # (d, d) P'


@fixed_signature_kernel
def gate_and_update(
    prior: Mixture,
    measured: Linearisation,
    detections: Floats,
    periods: Floats,
    settings: GateSettings,
) -> GatedUpdates:
    """Update every component with every detection in its gate."""
    innovation_covariances = transformed_covariances(measured, prior.covariances)
    half_widths = gate_half_widths(innovation_covariances, settings.gate)
    pairs = pairs_in_boxes(measured.values, half_widths, detections, periods, settings.capacity)
    return update_pairs(
        prior, measured, innovation_covariances, pairs, detections, periods, settings
    )


@kernel
def transformed_covariances(model: Linearisation, covariances: Floats) -> Floats:
    """Return J P Jᵀ + noise: the predicted covariance for a motion model, and S for a sensor."""
    total = model.noise_covariances.copy()
    _add_transformed(model.jacobians.shape[1:], total, model.jacobians, covariances)
    return total


@unrolled(2, 4)
def _add_transformed(
    sizes: tuple[int, int], total: Floats, jacobians: Floats, covariances: Floats
) -> None:
    for row in range(len(total)):
        add_transformed_covariance(total[row], jacobians[row], covariances[row], sizes[0], sizes[1])


@kernel
def gate_half_widths(covariances: Floats, gate: float) -> Floats:
    """Return, for each column, half the width of the box that encloses each gate."""
    half_widths = np.empty((len(covariances), covariances.shape[1]))
    for row in range(len(half_widths)):
        for column in range(half_widths.shape[1]):
            half_widths[row, column] = gate * math.sqrt(covariances[row, column, column])
    return half_widths


@kernel
def update_pairs(
    prior: Mixture,
    measured: Linearisation,
    innovation_covariances: Floats,
    pairs: tuple[Ints, Ints],
    detections: Floats,
    periods: Floats,
    settings: GateSettings,
) -> GatedUpdates:
    """Update those (component, detection) pairs that pass the gate. They are in component order."""
    size, width, pair_count = prior.means.shape[1], len(periods), len(pairs[0])
    weights, means, covariances = allocate_mixture(pair_count, size)
    rows, columns = np.empty(pair_count, np.int64), np.empty(pair_count, np.int64)
    workspace = Workspace(
        np.empty((width, width)),
        np.empty(width),
        np.empty(width),
        np.empty((size, width)),
        np.empty((size, size)),
        np.empty((size, size)),
    )
    count = _update_pairs(
        (size, width),
        prior,
        measured,
        innovation_covariances,
        pairs,
        detections,
        periods,
        settings,
        GatedUpdates(weights, means, covariances, rows, columns),
        workspace,
    )
    return GatedUpdates(
        weights[:count], means[:count], covariances[:count], rows[:count], columns[:count]
    )


@unrolled(4, 2)
def _update_pairs(
    sizes: tuple[int, int],
    prior: Mixture,
    measured: Linearisation,
    innovation_covariances: Floats,
    pairs: tuple[Ints, Ints],
    detections: Floats,
    periods: Floats,
    settings: GateSettings,
    results: GatedUpdates,
    workspace: Workspace,
) -> int:
    """Write the updates to `results`, and return their number."""
    (size, width), (rows, columns), (gate, detection_probability, _) = sizes, pairs, settings
    weights, means, covariances, component_indices, detection_indices = results
    lower, innovation, vector, gain, _, covariance = workspace
    gaussian_constant = (2 * math.pi) ** (width / 2)
    # A component's factor and gain are computed when its first pair needs them.
    count, factorised_row, gain_row, normaliser = 0, NONE, NONE, 1.0
    for pair in range(len(rows)):
        row, column = rows[pair], columns[pair]
        if row != factorised_row:
            normaliser = cholesky(innovation_covariances, row, lower) * gaussian_constant
            factorised_row = row
        for j in range(width):
            innovation[j] = wrap(detections[column, j] - measured.values[row, j], periods[j])
            vector[j] = innovation[j]
        squared_distance = whiten(lower, vector)
        if not squared_distance <= gate * gate:
            continue
        if row != gain_row:
            _gain_and_covariance(size, width, prior.covariances, measured, row, workspace)
            gain_row = row
        detected_weight = detection_probability * prior.weights[row]
        weights[count] = detected_weight * math.exp(-squared_distance / 2) / normaliser
        component_indices[count], detection_indices[count] = row, column
        for i in range(size):
            correction = 0.0
            for j in range(width):
                correction += gain[i, j] * innovation[j]
            means[count, i] = prior.means[row, i] + correction
            for j in range(size):
                covariances[count, i, j] = covariance[i, j]
        count += 1
    return count


@inlined
def _gain_and_covariance(
    size: int,
    width: int,
    covariances: Floats,
    measured: Linearisation,
    row: int,
    workspace: Workspace,
) -> None:
    """Write K and P' to the workspace, which must hold the Cholesky factor of S."""
    lower, _, vector, gain, gain_complement, updated = workspace
    for i in range(size):
        for j in range(width):
            product = 0.0
            for k in range(size):
                product += covariances[row, i, k] * measured.jacobians[row, j, k]
            vector[j] = product
        whiten(lower, vector)
        solve_transposed(lower, vector)
        for j in range(width):
            gain[i, j] = vector[j]
        for j in range(size):
            entry = 1.0 if i == j else 0.0
            for k in range(width):
                entry -= vector[k] * measured.jacobians[row, k, j]
            gain_complement[i, j], updated[i, j] = entry, 0.0
    # This is the Joseph form: a sum of two squares, which rounding cannot make indefinite.
    add_transformed_covariance(updated, gain_complement, covariances[row], size, size)
    add_transformed_covariance(updated, gain, measured.noise_covariances[row], size, width)
