"""The models of a scenario: a scene for the simulator, with its sensor and its targets."""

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

# The highest clutter rate that a scenario may have, since the simulator makes every false alarm.
MOST_FALSE_ALARMS = 1_000_000

# A number of targets, which may be 0.
TargetCount = Annotated[Count, Field(ge=0, le=100_000)]


class Turn(Strict):
    """A turn at a constant rate and speed."""

    start: NonNegative
    """When the turn begins, in seconds from the scenario's time 0."""
    end: NonNegative
    """When it ends, in seconds from time 0."""
    rate: Annotated[Number, Field(ge=-360, le=360)]
    """Degrees a second, clockwise."""


class Course(Strict):
    """A path at a constant speed, which is straight apart from its turns."""

    position: Pair = Field(default=[0.0, 0.0])
    """[x, y] at the start, in metres."""
    velocity: Pair = Field(default=[0.0, 0.0])
    """[east, north] at the start, in metres a second."""
    turns: list[Turn] = Field(default=[])
    """The turns in order of time. They may not overlap."""

    @model_validator(mode="after")
    def _check_turns_are_in_order(self) -> Self:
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
    """A target that follows a given course from the time when it appears."""

    position: Pair
    """[x, y] when it appears, in metres."""
    appears: NonNegative = 0.0
    """The first time at which it exists, in seconds."""
    disappears: NonNegative | None = None
    """The last time at which it exists, in seconds, or None if it stays."""

    @model_validator(mode="after")
    def _check_times_follow_appearance(self) -> Self:
        if self.disappears is not None and self.disappears < self.appears:
            early = f"should not be before appears ({self.appears:g}), got {self.disappears:g}"
            raise refusal(early, "disappears")
        if self.turns and self.turns[0].start < self.appears:
            early = f"counts from time 0, and should not be before appears ({self.appears:g})"
            raise refusal(early, "turns", 0, "start")
        return self


class ScatteredTraffic(Strict):
    """Random targets that are born anywhere in a rectangle.

    Their rate of birth, their acceleration and their survival are those of the configuration.
    """

    type: Literal["scattered"] = "scattered"
    initial: TargetCount = 0
    """The number of targets at the first scan."""
    area: Annotated[list[Pair], Field(min_length=2, max_length=2)]
    """Where targets are born: [[west, east], [south, north]] in metres."""
    max_speed: NonNegative
    """A new target's velocity on each axis is uniform up to this, in metres a second."""

    @model_validator(mode="after")
    def _check_area(self) -> Self:
        for index, (low, high) in enumerate(self.area):
            if low > high:
                raise refusal(
                    f"should run from low to high, got [{low:g}, {high:g}]", "area", index
                )
        return self


class PassingTraffic(Strict):
    """Random targets that cross a circle about the origin, and turn now and then."""

    type: Literal["passing"] = "passing"
    usual: TargetCount
    """The number of targets at the first scan, and about the mean number afterwards."""
    radius: Positive
    """The circle's radius in metres."""
    speeds: Annotated[list[Positive], Field(min_length=2, max_length=2)]
    """[low, high] of the targets' speeds, in metres a second."""
    turn_rate: Annotated[NonNegative, Field(le=360)] = 0.0
    """The rate of the sharpest turn, in degrees a second."""

    @model_validator(mode="after")
    def _check_speeds(self) -> Self:
        if self.speeds[0] > self.speeds[1]:
            raise refusal(f"should run from low to high, got {self.speeds}", "speeds")
        return self


Traffic = Annotated[ScatteredTraffic | PassingTraffic, Field(discriminator="type")]


class Scenario(Strict):
    """A scene to simulate, with the configuration that its sensor obeys."""

    description: str = ""
    """A line about the scene, which is shown where scenarios are listed."""
    scans: Annotated[Count, Field(le=10_000_000)] = 100
    """The number of scans."""
    interval: Annotated[Positive, Field(ge=1e-3, le=1e5)] = 1.0
    """Seconds between scans. The first scan is one interval after time 0."""
    cutoff: Positive = 100.0
    """The cut-off distance of the scores in a study, in metres."""
    turning_antenna: StrictBool = False
    """Whether the antenna turns once in each interval, so that scans have `detection_times`."""
    config: Config
    """The tracker's configuration. The simulated sensor has its noise, clutter and detection
    probability, and also detects targets outside its `region`."""
    platform: Course | None = None
    """The sensor's own course from time 0, or None if it rests at the origin."""
    targets: list[Target] = Field(default=[])
    """The targets whose courses are given. Their ids count from 1."""
    traffic: Traffic | None = None
    """Random targets in addition to those, if any."""

    @classmethod
    def read(cls, scenario: object) -> Self:
        """Validate a scenario that is given as Python objects, or raise `ConfigError`."""
        return validated(cls, scenario, ConfigError)

    @property
    def tracker_config(self) -> dict[str, Any]:
        """The configuration as it was given, without defaults."""
        return self.config.model_dump(exclude_unset=True, exclude_none=True)

    def changed(self, **changes: Any) -> Self:
        """Return a copy with these changes to its configuration, each named by its section.

        A change that names a `type` replaces its section. Any other is merged into it.
        """
        config = self.tracker_config
        for name, change in changes.items():
            is_partial = isinstance(change, Mapping) and "type" not in change
            config[name] = {**config.get(name, {}), **change} if is_partial else change
        return self.read({**dict(self), "config": config})

    @model_validator(mode="after")
    def _check_can_be_simulated(self) -> Self:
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
