"""A scene to simulate: a sensor's configuration, which the scene obeys, and what moves in it."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictBool, model_validator

from tracker_service.config.session import Config
from tracker_service.config.validation import (
    Count,
    NonNegative,
    Number,
    Pair,
    Positive,
    Strict,
    refusal,
    validated,
)
from tracker_service.errors import ConfigError

MOST_FALSE_ALARMS = 1_000_000

Crowd = Annotated[Count, Field(ge=0, le=100_000)]


class Turn(Strict):
    start: NonNegative
    end: NonNegative
    rate: Annotated[Number, Field(ge=-360, le=360)]  # degrees a second, clockwise


class Course(Strict):
    position: Pair = Field(default=[0.0, 0.0])
    velocity: Pair = Field(default=[0.0, 0.0])
    turns: list[Turn] = Field(default=[])

    @model_validator(mode="after")
    def _turn_one_way_at_a_time(self) -> Self:
        earliest = 0.0
        for index, turn in enumerate(self.turns):
            if turn.start < earliest:
                wanted = f"should not be before the last turn's end ({earliest:g})"
                raise refusal(f"{wanted}, got {turn.start:g}", "turns", index, "start")
            if turn.end <= turn.start:
                early = f"should be after its start ({turn.start:g}), got {turn.end:g}"
                raise refusal(early, "turns", index, "end")
            earliest = turn.end
        return self


class Target(Course):
    position: Pair  # as it appears
    appears: NonNegative = 0.0
    disappears: NonNegative | None = None  # the last time at which it is there

    @model_validator(mode="after")
    def _appear_first(self) -> Self:
        if self.disappears is not None and self.disappears < self.appears:
            early = f"should not be before appears ({self.appears:g}), got {self.disappears:g}"
            raise refusal(early, "disappears")
        if self.turns and self.turns[0].start < self.appears:
            early = f"counts from time 0, and should not be before appears ({self.appears:g})"
            raise refusal(early, "turns", 0, "start")
        return self


class ScatteredTraffic(Strict):
    type: Literal["scattered"] = "scattered"
    initial: Crowd = 0
    area: Annotated[list[Pair], Field(min_length=2, max_length=2)]
    max_speed: NonNegative  # on each axis

    @model_validator(mode="after")
    def _run_from_low_to_high(self) -> Self:
        for index, (low, high) in enumerate(self.area):
            if low > high:
                raise refusal(
                    f"should run from low to high, got [{low:g}, {high:g}]", "area", index
                )
        return self


class PassingTraffic(Strict):
    type: Literal["passing"] = "passing"
    usual: Crowd
    radius: Positive
    speeds: Annotated[list[Positive], Field(min_length=2, max_length=2)]
    turn_rate: Annotated[NonNegative, Field(le=360)] = 0.0  # the sharpest, in degrees a second

    @model_validator(mode="after")
    def _run_from_low_to_high(self) -> Self:
        if self.speeds[0] > self.speeds[1]:
            raise refusal(f"should run from low to high, got {self.speeds}", "speeds")
        return self


Traffic = Annotated[ScatteredTraffic | PassingTraffic, Field(discriminator="type")]


class Scenario(Strict):
    description: str = ""
    scans: Annotated[Count, Field(le=10_000_000)] = 100
    interval: Annotated[Positive, Field(ge=1e-3, le=1e5)] = 1.0
    cutoff: Positive = 100.0
    turning_antenna: StrictBool = False
    config: Config
    platform: Course | None = None
    targets: list[Target] = Field(default=[])
    traffic: Traffic | None = None

    @classmethod
    def read(cls, scenario: object) -> Self:
        return validated(cls, scenario, ConfigError)

    @property
    def tracker_config(self) -> dict[str, Any]:
        """The configuration as it was given, without defaults."""
        return self.config.model_dump(exclude_unset=True, exclude_none=True)

    def changed(self, **changes: Any) -> Self:
        """With changes to its configuration. A section that names a `type` replaces the old one."""
        config = self.tracker_config
        for name, change in changes.items():
            partial = isinstance(change, Mapping) and "type" not in change
            config[name] = {**config.get(name, {}), **change} if partial else change
        return self.read({**dict(self), "config": config})

    @model_validator(mode="after")
    def _be_possible_to_simulate(self) -> Self:
        if self.config.preset:
            raise refusal("is for real sensors; give the scene's own figures", "config", "preset")
        for name in ("clutter_rate", "detection_probability"):
            if getattr(self.config.sensor, name) == "auto":
                raise refusal("should be a number, for the scene to obey", "config", "sensor", name)
        if not self.config.has_positions:
            raise refusal("should be one in the plane, as the scene is", "config", "motion", "type")
        if self.config.axes == 3:
            raise refusal("should be one in the plane, as the scene is", "config", "sensor", "type")
        if float(self.config.sensor.clutter_rate) > MOST_FALSE_ALARMS:
            many = f"at most {MOST_FALSE_ALARMS:,} false alarms a scan can be simulated"
            raise refusal(many, "config", "sensor", "clutter_rate")
        if self.turning_antenna and "bearing" not in self.config.sensor.columns:
            raise refusal("needs a sensor that measures bearing", "turning_antenna")
        if self.interval > self.config.max_silence:
            long = f"should not exceed config.max_silence ({self.config.max_silence:g} s)"
            raise refusal(f"{long}, or every scan would start tracking afresh", "interval")
        for index, target in enumerate(self.targets):
            if target.appears > self.scans * self.interval:
                late = f"is after the last scan, at {self.scans * self.interval:g} s"
                raise refusal(late, "targets", index, "appears")
        return self
