"""The gate probability P_G: how likely a target's own detection is to fall inside its gate."""

import math

from tracker_service.config.filters import GmPhd
from tracker_service.config.session import Config


def gate_probability(config: Config) -> float:
    """Return the P_G that a session's filter allows for in a miss."""
    probability = mass_within(config.filter.gate, len(config.sensor.columns))
    detected = config.sensor.detection_probability
    if isinstance(config.filter, GmPhd) and detected != "auto":
        # Each scan multiplies the weight of missed targets by (1 + spawned)(1 - p_D P_G), but a
        # valid configuration keeps that below 1 only for P_G = 1. If the gate would make the weight
        # grow without end, it is not allowed for.
        spawned = sum(part.weight for part in config.filter.spawning)
        if (1 + spawned) * (1 - detected * probability) > 1:
            return 1.0
    return probability


def mass_within(distance: float, dimensions: int) -> float:
    """Return the mass of a Gaussian within a Mahalanobis distance of its mean.

    That is the chi-square distribution function at the squared distance. It has a closed form for
    0 and for 1 degree of freedom, and each two more subtract one term.
    """
    half_square, first = distance**2 / 2, dimensions % 2
    mass = math.erf(math.sqrt(half_square)) if first else 1.0
    for degrees in range(first, dimensions, 2):
        mass -= half_square ** (degrees / 2) * math.exp(-half_square) / math.gamma(degrees / 2 + 1)
    return mass
