"""Noise as a mixture of Gaussians, of which plain Gaussian noise is the case with one component."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from tracker_service.config.noise import NoisePart
from tracker_service.tracking.numerics.arrays import Floats


class GaussianNoise(NamedTuple):
    """Gaussian noise, or one weighted component of a noise mixture."""

    weight: float
    mean: Floats  # (m,)
    covariance: Floats  # (m, m)

    @property
    def std(self) -> Floats:
        return np.sqrt(self.covariance.diagonal())


# A way to replace a noise mixture by one Gaussian, as a Kalman filter needs.
NoiseApproximation: TypeAlias = Callable[[list[GaussianNoise]], GaussianNoise]


def noise_components(
    stds: list[float] | None, mixture: list[NoisePart] | None
) -> list[GaussianNoise]:
    """Return the components of configured noise, with weights that add up to 1."""
    parts = mixture or [NoisePart(weight=1.0, std=stds or [])]
    total = sum(part.weight for part in parts)
    return [
        GaussianNoise(
            part.weight / total,
            np.array(part.mean or [0.0] * len(part.std)),
            np.diag(np.square(part.std)),
        )
        for part in parts
    ]


def moment_matched(components: list[GaussianNoise]) -> GaussianNoise:
    """Return the Gaussian that has the mixture's mean and covariance."""
    mean = np.sum([each.weight * each.mean for each in components], axis=0)
    covariances = [
        each.weight * (each.covariance + np.outer(each.mean - mean, each.mean - mean))
        for each in components
    ]
    return GaussianNoise(1.0, mean, np.sum(covariances, axis=0))


def envelope(components: list[GaussianNoise]) -> GaussianNoise:
    """Return a Gaussian about the mixture's mean that covers its widest and farthest component."""
    mean = moment_matched(components).mean
    stds = np.max([np.hypot(each.std, each.mean - mean) for each in components], axis=0)
    return GaussianNoise(1.0, mean, np.diag(np.square(stds)))
