"""Noise that is not Gaussian, given as a mixture of Gaussians."""

from typing import Annotated

from pydantic import AfterValidator, Field

from tracker_service.config.validation import NonNegative, Number, Probability, Strict, refusal

# The particle filters follow each part separately, so their cost grows with the number of parts.
MOST_PARTS = 8


class NoisePart(Strict):
    """One Gaussian of a noise mixture.

    For a sensor, `mean` and `std` have a figure for each column of a detection, in that column's
    unit. For motion they are accelerations in m/s², with a figure for each axis.
    """

    weight: Probability
    """The probability of this part. The weights of a mixture add up to 1."""
    mean: list[Number] | None = None
    """The mean, or None for zero."""
    std: list[NonNegative]
    """The standard deviations."""


def _check_weights(parts: list[NoisePart]) -> list[NoisePart]:
    total = sum(part.weight for part in parts)
    # The tolerance lets through weights that are rounded to three places, such as 0.333.
    if abs(total - 1) > 0.002:
        raise refusal(f"the weights should add up to 1, got {total:g}")
    return parts


NoiseMixture = Annotated[
    list[NoisePart], Field(min_length=1, max_length=MOST_PARTS), AfterValidator(_check_weights)
]
