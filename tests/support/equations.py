"""The papers' equations in plain NumPy, as references for the filters.

They are for the position sensor and the motion of `configure`, with scans one second apart. A
component is a tuple of a weight, a mean and a covariance.
"""

import numpy as np
from scipy import stats

from tests.support.scenes import state_of

EYE = np.eye(2)
TRANSITION = np.block([[EYE, EYE], [0 * EYE, EYE]])
NOISE_GAIN = np.vstack([EYE / 2, EYE])
SENSOR = {"clutter_rate": 2, "region": [[-100, 100], [-100, 100]], "detection_probability": 0.9}
CLUTTER = 2 / 200**2
# These filter settings all but turn off pruning, merging and gating.
EXACT = {"prune_weight": 1e-9, "merge_distance": 0, "gate": 30}


def predicted(weight, mean, covariance):
    return (
        0.99 * weight,
        TRANSITION @ mean,
        TRANSITION @ covariance @ TRANSITION.T + 0.25 * NOISE_GAIN @ NOISE_GAIN.T,
    )


def updated(weight, mean, covariance, detection, noise=25 * EYE):
    spread = covariance[:2, :2] + noise
    gain = covariance[:, :2] @ np.linalg.inv(spread)
    weight *= 0.9 * stats.multivariate_normal.pdf(detection, mean[:2], spread)
    return weight, mean + gain @ (detection - mean[:2]), covariance - gain @ covariance[:2]


def at_rest(weight, position):
    return weight, np.r_[position, 0, 0], np.diag([25, 25, 100, 100])


def summary(components):
    """Return the mass and the first two moments, which merging should leave unchanged."""
    weights, means, covariances = map(np.array, zip(*components, strict=True))
    second = np.einsum("n,nij->ij", weights, covariances + means[:, :, None] * means[:, None])
    return np.r_[weights.sum(), weights @ means, second.flat]


def phd_update(components, detections, uniform_rate=0, errors=((1, 0, 25 * EYE),), kernel=0):
    """Apply Vo and Ma's update, with Beard's uniform birth and Yin's mixture of errors.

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
    """Return the mass, the mean and the covariance."""
    mass, *sums = summary(components)
    mean = np.array(sums[:4]) / mass
    return mass, mean, np.reshape(sums[4:], (4, 4)) / mass - np.outer(mean, mean)
