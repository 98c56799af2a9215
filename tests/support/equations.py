"""The papers' equations for `configure`'s position sensor, on (weight, mean, covariance)."""

import numpy as np
from scipy import stats

from tests.support.scenes import state_of

EYE = np.eye(2)
MOVE, PUSH = np.block([[EYE, EYE], [0 * EYE, EYE]]), np.vstack([EYE / 2, EYE])
SENSOR = {"clutter_rate": 2, "region": [[-100, 100], [-100, 100]], "detection_probability": 0.9}
CLUTTER = 2 / 200**2
EXACT = {"prune_weight": 1e-9, "merge_distance": 0, "gate": 30}


def predicted(weight, mean, covariance):
    return 0.99 * weight, MOVE @ mean, MOVE @ covariance @ MOVE.T + 0.25 * PUSH @ PUSH.T


def updated(weight, mean, covariance, detection, noise=25 * EYE):
    spread = covariance[:2, :2] + noise
    gain = covariance[:, :2] @ np.linalg.inv(spread)
    weight *= 0.9 * stats.multivariate_normal.pdf(detection, mean[:2], spread)
    return weight, mean + gain @ (detection - mean[:2]), covariance - gain @ covariance[:2]


def at_rest(weight, position):
    return weight, np.r_[position, 0, 0], np.diag([25, 25, 100, 100])


def summary(components):
    """Mass, and first and second moments: all that pruning and merging should leave alone."""
    weights, means, covariances = map(np.array, zip(*components, strict=True))
    second = np.einsum("n,nij->ij", weights, covariances + means[:, :, None] * means[:, None])
    return np.r_[weights.sum(), weights @ means, second.flat]


def phd_update(components, detections, uniform_rate=0, errors=((1, 0, 25 * EYE),), kernel=0):
    """Vo and Ma's update, with Beard's uniform birth and Yin's mixture of errors.

    A convolution `kernel` adds that share of the simulated detections' covariance to the noise.
    """
    posterior = [(0.1 * weight, *rest) for weight, *rest in components]
    for detection in map(np.array, detections):
        terms = [
            updated(
                share * weight,
                mean,
                spread,
                detection - bias,
                noise + kernel * (spread[:2, :2] + noise),
            )
            for weight, mean, spread in components
            for share, bias, noise in errors
        ]
        terms += [at_rest(uniform_rate / 200**2, detection)] if uniform_rate else []
        total = CLUTTER + sum(term[0] for term in terms)
        posterior += [(weight / total, *rest) for weight, *rest in terms]
    return posterior


def intensity(tracker):
    return list(zip(*state_of(tracker).filter.intensity, strict=True))


def moments(components):
    """Mass, mean and covariance."""
    mass, *sums = summary(components)
    mean = np.array(sums[:4]) / mass
    return mass, mean, np.reshape(sums[4:], (4, 4)) / mass - np.outer(mean, mean)
