"""Noise that is not Gaussian, given as a mixture of Gaussians."""

from typing import Annotated

from pydantic import AfterValidator, Field

from tracker_service.config.validation import NonNegative, Number, Probability, Strict, refusal

MOST_PARTS = 8


class NoisePart(Strict):
    weight: Probability
    mean: list[Number] | None = None
    std: list[NonNegative]


def _add_up_to_one(parts: list[NoisePart]) -> list[NoisePart]:
    total = sum(part.weight for part in parts)
    # Thirds written to three places will do.
    if abs(total - 1) > 0.002:
        raise refusal(f"the weights should add up to 1, got {total:g}")
    return parts


NoiseMixture = Annotated[
    list[NoisePart], Field(min_length=1, max_length=MOST_PARTS), AfterValidator(_add_up_to_one)
]
