"""Noise as a mixture of Gaussians, of which plain Gaussian noise is the case with one part."""

from typing import NamedTuple

import numpy as np

from tracker_service.config.noise import NoisePart
from tracker_service.tracking.arrays import Floats


class Noise(NamedTuple):
    weight: float
    mean: Floats  # (m,)
    covariance: Floats  # (m, m)

    @property
    def std(self) -> Floats:
        return np.sqrt(self.covariance.diagonal())


def noise_parts(stds: list[float] | None, mixture: list[NoisePart] | None) -> list[Noise]:
    given = mixture or [NoisePart(weight=1.0, std=stds or [])]
    total = sum(part.weight for part in given)
    return [
        Noise(
            part.weight / total,
            np.array(part.mean or [0.0] * len(part.std)),
            np.diag(np.square(part.std)),
        )
        for part in given
    ]


def moments(parts: list[Noise]) -> Noise:
    """The one Gaussian with the mixture's mean and covariance."""
    mean = np.sum([part.weight * part.mean for part in parts], axis=0)
    spreads = [
        part.weight * (part.covariance + np.outer(part.mean - mean, part.mean - mean))
        for part in parts
    ]
    return Noise(1.0, mean, np.sum(spreads, axis=0))


def envelope(parts: list[Noise]) -> Noise:
    """A Gaussian about the mixture's mean that is as wide as its widest and farthest part."""
    mean = moments(parts).mean
    widths = np.max([np.hypot(part.std, part.mean - mean) for part in parts], axis=0)
    return Noise(1.0, mean, np.diag(np.square(widths)))
