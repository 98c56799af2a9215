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
    Probability,
    Strict,
    Vector,
    refusal,
)

NoiseModel = Literal["discrete", "continuous"]


class MotionSection(Strict):
    """The process noise of a motion model that has a single mode."""

    type: str
    acceleration_std: NonNegative | None = 1.0
    """The standard deviation of the acceleration on each axis, in m/s². Set it to about the
    targets' usual manoeuvre."""
    noise_model: NoiseModel = "discrete"
    """Whether the acceleration is constant from one scan to the next (`discrete`), or is white
    noise whose mean over one second has that standard deviation (`continuous`). Only the second
    means the same at any scan rate, and across an outage."""
    noise_mixture: NoiseMixture | None = None
    """The acceleration as a mixture of Gaussians, in place of `acceleration_std`."""

    @model_validator(mode="before")
    @classmethod
    def _drop_default_std_for_a_mixture(cls, given: object) -> object:
        if isinstance(given, Mapping) and given.get("noise_mixture") is not None:
            return {"acceleration_std": None, **given}
        return given

    @model_validator(mode="after")
    def _check_one_kind_of_noise(self) -> Self:
        if self.acceleration_std is None and self.noise_mixture is None:
            raise refusal("should be a number, unless there is a noise_mixture", "acceleration_std")
        if self.acceleration_std is not None and self.noise_mixture is not None:
            raise refusal("stands in place of acceleration_std; give only one", "noise_mixture")
        return self


class ConstantVelocity(MotionSection):
    """Nearly constant velocity: straight lines, disturbed by random accelerations."""

    type: Literal["constant-velocity"] = "constant-velocity"


class ConstantTurn(MotionSection):
    """A coordinated turn, whose rate is estimated as a part of the state."""

    type: Literal["constant-turn"] = "constant-turn"
    turn_acceleration_std: NonNegative = 1.0
    """The standard deviation of the change in the turn rate, in deg/s²."""
    turn_rate_std: Positive = 6.0
    """The standard deviation of a new target's turn rate, in deg/s."""


class Mode(Strict):
    """One mode of `multiple-model` motion. Accelerations are multiples of `acceleration_std`."""

    noise: NonNegative
    """The standard deviation of the random acceleration in this mode."""
    cross_noise: NonNegative | None = None
    """The same across the target's course, if it differs. A craft that holds its course may still
    change its speed."""
    turn: Number = 0.0
    """The steady sideways acceleration: positive to the right, and negative to the left."""
    turn_rate: Annotated[Number, Field(ge=-90, le=90)] = 0.0
    """The rate of turn in deg/s, positive to the right, in place of `turn`. A slow target then
    turns no faster than a quick one, as is true of ships."""
    duration: Positive
    """The mean time for which a target stays in this mode, in seconds."""

    @model_validator(mode="after")
    def _check_one_kind_of_turn(self) -> Self:
        if self.turn and self.turn_rate:
            raise refusal("stands in place of turn; give only one", "turn_rate")
        return self


# The default modes: a steady course, a turn to the left, a turn to the right, and a manoeuvre.
USUAL_MODES = [
    Mode(noise=0.02, duration=60),
    Mode(noise=0.03, turn=-1.25, duration=40),
    Mode(noise=0.03, turn=1.25, duration=40),
    Mode(noise=1.5, duration=5),
]


class MultipleModel(Strict):
    """Jump Markov motion, in which a target switches at random among several modes."""

    noise_mixture: ClassVar[None] = None

    type: Literal["multiple-model"] = "multiple-model"
    acceleration_std: Positive = 1.0
    """A usual manoeuvre in m/s², which is the unit of the modes' accelerations."""
    noise_model: NoiseModel = "discrete"
    """Whether the random acceleration is constant over a scan, or is white noise."""
    modes: list[Mode] = Field(default=USUAL_MODES, min_length=2, max_length=6)
    """The modes. By default they are a steady course, a turn to each side, and a manoeuvre."""


class ConstantBearingRate(Strict):
    """Motion in bearing alone, for a `bearing` sensor. Tracks have a bearing and its rate."""

    noise_mixture: ClassVar[None] = None

    type: Literal["constant-bearing-rate"] = "constant-bearing-rate"
    acceleration_std: NonNegative = 0.01
    """The standard deviation of the bearing's acceleration, in deg/s². The model adds to this the
    acceleration that the bearing of a passing target has."""
    noise_model: NoiseModel = "discrete"
    """Whether the random acceleration is constant over a scan, or is white noise."""


AnyMotion = ConstantVelocity | ConstantTurn | MultipleModel | ConstantBearingRate
Motion = Annotated[AnyMotion, Field(discriminator="type")]

# An expected number of targets.
Expected = Annotated[Positive, Field(le=10_000)]


class BirthAtDetections(Strict):
    """The settings of the birth models that start new targets at detections."""

    type: str
    rate: Expected = 0.05
    """The expected number of new targets in a scan."""
    rate_per_second: Expected | None = None
    """The expected number of new targets in a second. If it is given, `rate` is not used."""
    max_existence: Probability = 1.0
    """The highest probability with which one detection is taken for a new target, however rare
    false alarms are. Below `confirm_existence`, no track starts from a single detection."""
    velocity_std: Positive = 10.0
    """The standard deviation of a new target's velocity on each axis, in m/s, or in deg/s for
    tracks in bearing alone. Set it to about half the speed of the fastest target."""
    range_mean: Positive | None = None
    """The prior mean of a new target's range, in metres. It is required for a `bearing` sensor
    whose tracks have positions, and is refused otherwise."""
    range_std: Positive | None = None
    """The standard deviation of that prior, in metres."""


class UniformBirth(BirthAtDetections):
    """The partially uniform birth of Beard et al.: targets appear anywhere in the region."""

    type: Literal["uniform"] = "uniform"


class MeasurementBirth(BirthAtDetections):
    """Births at those detections of the last scan that no target explains.

    `rate` is shared among them. Tracks start one scan later than with a uniform birth.
    """

    type: Literal["measurement"] = "measurement"


class RingBirth(Strict):
    """Births from Gaussians that are spaced evenly in bearing around the platform."""

    type: Literal["ring"] = "ring"
    rate: Expected = 0.05
    """The expected number of new targets in a scan, over the whole ring."""
    velocity_std: Positive = 10.0
    """The standard deviation of a new target's velocity on each axis, in m/s."""
    range_mean: Positive
    """The ring's radius in metres."""
    range_std: Positive
    """The standard deviation of each Gaussian in range, in metres."""
    count: Annotated[Count, Field(le=10_000)]
    """The number of Gaussians."""
    bearing_std: Annotated[Positive, Field(le=180)]
    """The standard deviation of each Gaussian in bearing, in degrees."""


class BirthComponent(Strict):
    """One Gaussian of the birth intensity: a place where targets appear."""

    weight: Expected
    """The expected number of targets that appear here in a scan."""
    position: Vector
    """The mean position in metres."""
    velocity: Vector = Field(default=[0.0, 0.0])
    """The mean velocity in m/s."""
    position_std: Positive
    """The standard deviation of the position on each axis, in metres."""
    velocity_std: Positive
    """The standard deviation of the velocity on each axis, in m/s."""


class SpawnComponent(BirthComponent):
    """One Gaussian of spawned targets. Its position and velocity are added to the parent's."""

    weight: Annotated[Positive, Field(le=10)]
    """The expected number of targets that each parent spawns in a scan."""
    position: Vector = Field(default=[0.0, 0.0])
    """The mean offset from the parent, in metres."""


class GaussianBirth(Strict):
    """Births at given places. A target that appears anywhere else is not tracked."""

    type: Literal["gaussian"] = "gaussian"
    components: list[BirthComponent] = Field(min_length=1)
    """The places where targets appear."""

    @property
    def rate(self) -> float:
        """The expected number of new targets in a scan."""
        return sum(part.weight for part in self.components)

    @property
    def velocity_std(self) -> float:
        """A standard deviation about zero velocity that covers every component, in m/s.

        It is for the filters that make their own births at detections.
        """
        return max(
            math.hypot(part.velocity_std, max(map(abs, part.velocity))) for part in self.components
        )


AnyBirth = UniformBirth | GaussianBirth | MeasurementBirth | RingBirth
Birth = Annotated[AnyBirth, Field(discriminator="type")]
