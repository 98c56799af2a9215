"""The `motion` and `birth` sections: how targets move, and where they appear."""

import math
from typing import Annotated, Literal

from pydantic import Field

from tracker_service.config.validation import NonNegative, Pair, Positive, Strict


class ConstantVelocity(Strict):
    type: Literal["constant-velocity"] = "constant-velocity"
    acceleration_std: NonNegative = 1.0


class ConstantTurn(Strict):
    type: Literal["constant-turn"] = "constant-turn"
    acceleration_std: NonNegative = 1.0
    turn_acceleration_std: NonNegative = 1.0
    turn_rate_std: Positive = 6.0


Motion = Annotated[ConstantVelocity | ConstantTurn, Field(discriminator="type")]

Expected = Annotated[Positive, Field(le=10_000)]


class UniformBirth(Strict):
    type: Literal["uniform"] = "uniform"
    rate: Expected = 0.05
    velocity_std: Positive = 10.0
    range_mean: Positive | None = None
    range_std: Positive | None = None


class BirthComponent(Strict):
    weight: Expected
    position: Pair
    velocity: Pair = Field(default=[0.0, 0.0])
    position_std: Positive
    velocity_std: Positive


class GaussianBirth(Strict):
    type: Literal["gaussian"] = "gaussian"
    components: list[BirthComponent] = Field(min_length=1)

    @property
    def velocity_std(self) -> float:
        """A spread about rest that covers every component, for filters that make their births."""
        return max(
            math.hypot(part.velocity_std, max(map(abs, part.velocity))) for part in self.components
        )


Birth = Annotated[UniformBirth | GaussianBirth, Field(discriminator="type")]
