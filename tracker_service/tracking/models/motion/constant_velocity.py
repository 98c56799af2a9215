"""The nearly constant velocity model, which is driven by a random acceleration.

With Δ the interval and A the acceleration's covariance, in blocks of position and velocity:

    F = | I  ΔI |          Q = | Δ⁴/4 A  Δ³/2 A |      or      Q = | Δ³/3 A  Δ²/2 A |
        | 0   I |              | Δ³/2 A   Δ²  A |                  | Δ²/2 A   Δ   A |

The first Q is for an acceleration that is constant over each step: the discrete white noise
acceleration model of Bar-Shalom, Li and Kirubarajan. The second is their continuous one, in which A
is a power spectral density. Two short steps then add up to exactly one long one.
"""

import numpy as np

from tracker_service.config.targets import NoiseModel
from tracker_service.tracking.jit.decorators import inlined, kernel, unrolled
from tracker_service.tracking.models.noise import GaussianNoise
from tracker_service.tracking.numerics.arrays import Floats
from tracker_service.tracking.numerics.mixture import Linearisation, Mixture

# Kernels take a `hold_time`, the seconds for which the acceleration is constant. This value of it
# stands for continuous white noise.
CONTINUOUS = -1.0


class ConstantVelocityModel:
    """Straight motion, whose state is a position and a velocity. The other models build on it."""

    extra_variances: tuple[float, ...] = ()

    def __init__(self, acceleration: GaussianNoise, noise_model: NoiseModel) -> None:
        self._is_continuous = noise_model == "continuous"
        self._mean_acceleration = acceleration.mean
        self._acceleration_covariance = acceleration.covariance
        self.axes = len(acceleration.mean)

    def linearise(self, states: Floats, intervals: Floats, scan_interval: float) -> Linearisation:
        return linearise_straight(
            states,
            intervals,
            self._hold_time(scan_interval),
            self._mean_acceleration,
            self._acceleration_covariance,
        )

    def propagate(self, states: Floats, intervals: Floats) -> Floats:
        return _propagate(states, intervals, self._mean_acceleration)

    def predict_linear(self, mixture: Mixture, intervals: Floats, scan_interval: float) -> Mixture:
        """Return F m and F P Fᵀ + Q directly, in a tenth of the time of going by `linearise`.

        This holds for straight motion only, and so not for a subclass.
        """
        weights, means, covariances = mixture
        means, covariances = _predict(
            means,
            covariances,
            intervals,
            self._hold_time(scan_interval),
            self._mean_acceleration,
            self._acceleration_covariance,
        )
        return Mixture(weights, means, covariances)

    def _hold_time(self, scan_interval: float) -> float:
        return CONTINUOUS if self._is_continuous else scan_interval


@inlined
def velocity_variance_factor(interval: float, hold_time: float) -> float:
    """Return what a variance of acceleration is multiplied by to give one of velocity.

    For continuous noise that is Δ. For a whole step of discrete noise it is Δ². The parts of such a
    step share it in proportion to their lengths, so that a track gets no less process noise for
    being detected midway through the antenna's turn.
    """
    if hold_time == CONTINUOUS:
        return abs(interval)
    return abs(interval) * max(hold_time, abs(interval))


@inlined
def scale_noise(noise_covariances: Floats, row: int, factor: float) -> None:
    """Multiply one state's process noise covariance by `factor`, in place."""
    for i in range(noise_covariances.shape[1]):
        for j in range(noise_covariances.shape[1]):
            noise_covariances[row, i, j] *= factor


@kernel
def linearise_straight(
    states: Floats,
    intervals: Floats,
    hold_time: float,
    mean_acceleration: Floats,
    acceleration_covariance: Floats,
) -> Linearisation:
    """Return F x, F and Q. Elements of the state beyond the velocity stay as they are."""
    (count, size), axes = states.shape, len(mean_acceleration)
    jacobians, noises = np.zeros((count, size, size)), np.zeros((count, size, size))
    for row in range(count):
        for i in range(size):
            jacobians[row, i, i] = 1.0
        for i in range(axes):
            jacobians[row, i, i + axes] = intervals[row]
        _add_process_noise(axes, noises, row, intervals[row], hold_time, acceleration_covariance)
    return Linearisation(_propagate(states, intervals, mean_acceleration), jacobians, noises)


@kernel
def _propagate(states: Floats, intervals: Floats, mean_acceleration: Floats) -> Floats:
    moved, axes = np.empty(states.shape), len(mean_acceleration)
    for row in range(len(states)):
        for i in range(states.shape[1]):
            moved[row, i] = states[row, i]
        for axis in range(axes):
            velocity_change = intervals[row] * mean_acceleration[axis]
            moved[row, axis] += intervals[row] * (states[row, axis + axes] + velocity_change / 2)
            moved[row, axis + axes] += velocity_change
    return moved


@inlined
def _add_process_noise(
    axes: int,
    covariances: Floats,
    row: int,
    interval: float,
    hold_time: float,
    acceleration_covariance: Floats,
) -> None:
    """Add Q to `covariances[row]`."""
    factor = velocity_variance_factor(interval, hold_time)
    divisor = 3 if hold_time == CONTINUOUS else 4
    for i in range(axes):
        for j in range(axes):
            velocity_term = factor * acceleration_covariance[i, j]
            covariances[row, i, j] += velocity_term * interval * interval / divisor
            covariances[row, i, j + axes] += velocity_term * interval / 2
            covariances[row, i + axes, j] += velocity_term * interval / 2
            covariances[row, i + axes, j + axes] += velocity_term


@kernel
def _predict(
    means: Floats,
    covariances: Floats,
    intervals: Floats,
    hold_time: float,
    mean_acceleration: Floats,
    acceleration_covariance: Floats,
) -> tuple[Floats, Floats]:
    predicted, sizes = np.empty(covariances.shape), (len(mean_acceleration),)
    _predict_covariances(
        sizes, covariances, predicted, intervals, hold_time, acceleration_covariance
    )
    return _propagate(means, intervals, mean_acceleration), predicted


@unrolled(2)
def _predict_covariances(
    sizes: tuple[int],
    before: Floats,
    after: Floats,
    intervals: Floats,
    hold_time: float,
    acceleration_covariance: Floats,
) -> None:
    """Write F P Fᵀ + Q to `after`, block by block. In the names, p is position and v velocity."""
    (axes,) = sizes
    for row in range(len(before)):
        interval = intervals[row]
        for i in range(axes):
            for j in range(axes):
                pv, vp = before[row, i, j + axes], before[row, i + axes, j]
                vv = before[row, i + axes, j + axes]
                after[row, i, j] = before[row, i, j] + interval * (pv + vp + interval * vv)
                after[row, i, j + axes] = pv + interval * vv
                after[row, i + axes, j] = vp + interval * vv
                after[row, i + axes, j + axes] = vv
        _add_process_noise(axes, after, row, interval, hold_time, acceleration_covariance)
