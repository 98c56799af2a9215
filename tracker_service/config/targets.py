"""The `motion` and `birth` sections: how targets move, and where they appear."""

import math
from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from tracker_service.config.noise import NoiseMixture
from tracker_service.config.validation import (
    Count,
    NonNegative,
    Number,
    Positive,
    Strict,
    Vector,
    refusal,
)


class MotionSection(Strict):
    type: str
    acceleration_std: NonNegative | None = 1.0
    noise_mixture: NoiseMixture | None = None

    @model_validator(mode="before")
    @classmethod
    def _let_a_mixture_replace_the_default(cls, given: object) -> object:
        mixed = isinstance(given, Mapping) and given.get("noise_mixture") is not None
        return {"acceleration_std": None, **given} if mixed else given  # type: ignore[dict-item]

    @model_validator(mode="after")
    def _have_one_kind_of_noise(self) -> Self:
        if self.acceleration_std is None and self.noise_mixture is None:
            raise refusal("should be a number, unless there is a noise_mixture", "acceleration_std")
        if self.acceleration_std is not None and self.noise_mixture is not None:
            raise refusal("stands in place of acceleration_std; give only one", "noise_mixture")
        return self


class ConstantVelocity(MotionSection):
    type: Literal["constant-velocity"] = "constant-velocity"


class ConstantTurn(MotionSection):
    type: Literal["constant-turn"] = "constant-turn"
    turn_acceleration_std: NonNegative = 1.0
    turn_rate_std: Positive = 6.0


class Mode(Strict):
    """Its accelerations are in multiples of `acceleration_std`."""

    noise: NonNegative
    turn: Number = 0.0  # to the right, or if negative to the left
    duration: Positive  # seconds, on average


USUAL_MODES = [
    Mode(noise=0.02, duration=60),
    Mode(noise=0.03, turn=-1.25, duration=40),
    Mode(noise=0.03, turn=1.25, duration=40),
    Mode(noise=1.5, duration=5),
]


class MultipleModel(Strict):
    noise_mixture: ClassVar[None] = None

    type: Literal["multiple-model"] = "multiple-model"
    acceleration_std: Positive = 1.0
    modes: list[Mode] = Field(default=USUAL_MODES, min_length=2, max_length=6)


class ConstantBearingRate(Strict):
    noise_mixture: ClassVar[None] = None

    type: Literal["constant-bearing-rate"] = "constant-bearing-rate"
    acceleration_std: NonNegative = 0.01  # degrees a second, a second


AnyMotion = ConstantVelocity | ConstantTurn | MultipleModel | ConstantBearingRate
Motion = Annotated[AnyMotion, Field(discriminator="type")]

Expected = Annotated[Positive, Field(le=10_000)]


class BirthAtDetections(Strict):
    type: str
    rate: Expected = 0.05
    velocity_std: Positive = 10.0
    range_mean: Positive | None = None
    range_std: Positive | None = None


class UniformBirth(BirthAtDetections):
    type: Literal["uniform"] = "uniform"


class MeasurementBirth(BirthAtDetections):
    type: Literal["measurement"] = "measurement"


class RingBirth(Strict):
    type: Literal["ring"] = "ring"
    rate: Expected = 0.05
    velocity_std: Positive = 10.0
    range_mean: Positive
    range_std: Positive
    count: Annotated[Count, Field(le=10_000)]
    bearing_std: Annotated[Positive, Field(le=180)]


class BirthComponent(Strict):
    weight: Expected
    position: Vector
    velocity: Vector = Field(default=[0.0, 0.0])
    position_std: Positive
    velocity_std: Positive


class SpawnComponent(BirthComponent):
    """Its position and velocity are added to the parent's."""

    weight: Annotated[Positive, Field(le=10)]
    position: Vector = Field(default=[0.0, 0.0])


class GaussianBirth(Strict):
    type: Literal["gaussian"] = "gaussian"
    components: list[BirthComponent] = Field(min_length=1)

    @property
    def rate(self) -> float:
        return sum(part.weight for part in self.components)

    @property
    def velocity_std(self) -> float:
        """A spread about rest that covers every component, for filters that make their births."""
        return max(
            math.hypot(part.velocity_std, max(map(abs, part.velocity))) for part in self.components
        )


AnyBirth = UniformBirth | GaussianBirth | MeasurementBirth | RingBirth
Birth = Annotated[AnyBirth, Field(discriminator="type")]
