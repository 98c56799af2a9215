"""The `sensor` section: what a detection is, and the sensor's noise, misses and clutter."""

import reprlib
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, PlainValidator, StrictBool, TypeAdapter, model_validator

from tracker_service.config.intervals import interval_problem
from tracker_service.config.learning import Learning
from tracker_service.config.noise import NoiseMixture
from tracker_service.config.validation import (
    NonNegative,
    Number,
    Pair,
    Positive,
    Probability,
    Strict,
    refusal,
)
from tracker_service.config.zones import Sector, Zone

# The smallest standard deviation of noise. A smaller one's variance would be lost to rounding when
# it is added to the other variances in a filter.
FINEST_NOISE = 1e-6

Auto = Literal["auto"]


def _or_auto(number: Any) -> PlainValidator:
    """Return a validator that accepts "auto" or a value of the type `number`.

    A plain union would report two errors for a wrong value, one for each alternative.
    """
    adapter: TypeAdapter[float] = TypeAdapter(number)

    def validate(value: object) -> object:
        if isinstance(value, str) and value != "auto":
            raise refusal(f'should be a number or "auto", got {reprlib.repr(value)}')
        return value if isinstance(value, str) else adapter.validate_python(value)

    return PlainValidator(validate, json_schema_input_type=number | Auto)


class SensorSection(Strict):
    """The settings that every type of sensor has."""

    columns: ClassVar[tuple[str, ...]]
    """The names of the figures in one detection, in order."""

    type: str
    noise_std: list[Number] | None = None
    """The standard deviation of the measurement noise in each column, in that column's unit."""
    noise_mixture: NoiseMixture | None = None
    """Measurement noise as a mixture of Gaussians, in place of `noise_std`."""
    region: list[Pair]
    """[low, high] for each column: the space over which clutter and uniform births are spread.
    Detections outside it are still used. A sector across north is [-30, 30]."""
    detection_probability: Annotated[float | Auto, _or_auto(Probability)] = 0.9
    """The probability that one target is detected in one scan, or "auto" to estimate it."""
    clutter_rate: Annotated[float | Auto, _or_auto(NonNegative)] = 5.0
    """The mean number of false alarms in a scan, or "auto" to estimate a clutter map."""
    learning: Learning = Learning()
    """How the settings that are "auto" are estimated."""
    target_size: NonNegative = 0.0
    """Detections within this distance of one another, plus noise, are merged as one target's. It is
    in metres, or in degrees for a `bearing` sensor. 0 merges none. A plot is also taken to wander
    over its target, with a standard deviation of 0.15 times this size."""
    blanking: list[Zone] = Field(default=[], max_length=256)
    """Zones in which detections are ignored, and in which a track's misses do not count."""

    @model_validator(mode="after")
    def _check_against_columns(self) -> Self:
        if self.noise_std is None and self.noise_mixture is None:
            raise refusal("is required, unless there is a noise_mixture", "noise_std")
        if self.noise_std is not None and self.noise_mixture is not None:
            raise refusal("stands in place of noise_std; give only one", "noise_mixture")
        self._check_count(len(self.region), "[low, high]", "region")
        for index, (column, (low, high)) in enumerate(zip(self.columns, self.region, strict=True)):
            if problem := interval_problem(column, low, high):
                raise refusal(problem, "region", index)
        if self.noise_std is not None:
            self._check_noise(self.noise_std, "noise_std")
        for index, part in enumerate(self.noise_mixture or []):
            self._check_noise(part.std, "noise_mixture", index, "std")
            if part.mean is not None:
                self._check_count(len(part.mean), "figure", "noise_mixture", index, "mean")
        return self

    def _check_count(self, count: int, entry: str, *path: str | int) -> None:
        """Refuse the list at `path` unless it has one entry for each column."""
        if count != len(self.columns):
            wanted = f"one {entry} for each of [{', '.join(self.columns)}]"
            raise refusal(f"a {self.type} sensor needs {wanted}, got {count}", *path)

    def _check_noise(self, stds: list[float], *path: str | int) -> None:
        self._check_count(len(stds), "figure", *path)
        for index, (std, (low, high)) in enumerate(zip(stds, self.region, strict=True)):
            if std < FINEST_NOISE:
                raise refusal(f"should be at least {FINEST_NOISE:f}, got {std:g}", *path, index)
            if std >= high - low:
                raise refusal(
                    f"the {self.columns[index]} noise of {std:g} should be less than the "
                    f"width of the region, [{low:g}, {high:g}]; are they in the same unit?",
                    *path,
                    index,
                )


class PositionSensor(SensorSection):
    """A sensor whose detections are [x, y] in metres."""

    columns = ("x", "y")

    type: Literal["position"] = "position"
    relative: StrictBool = False
    """Whether detections are east and north of the platform, and not of the tracks' origin."""


class RangeBearingSensor(SensorSection):
    """A sensor whose detections are [range, bearing] from the platform, in metres and degrees."""

    columns = ("range", "bearing")

    type: Literal["range-bearing"] = "range-bearing"


class DopplerSensor(SensorSection):
    """A sensor whose detections are [range, bearing, range rate], in metres, degrees and m/s.

    The range rate is positive when the target draws away from the platform, unless
    `range_rate_sign` says otherwise.
    """

    columns = ("range", "bearing", "range_rate")

    type: Literal["range-bearing-doppler"] = "range-bearing-doppler"
    range_rate_sign: Literal[1, -1] = 1
    """1 if the range rate is positive when a target draws away, and -1 if when it approaches."""
    unambiguous_range_rate: Positive | None = None
    """The speed, in m/s, at which the range rate wraps around. A sensor that reports rates between
    -v and v, and gives v + 1 as -v + 1, has v here. None means that the rate does not wrap."""

    @property
    def range_rate_period(self) -> float:
        """The difference between two range rates that the sensor reports alike, or 0 for none."""
        return 2 * (self.unambiguous_range_rate or 0.0)

    @model_validator(mode="after")
    def _check_noise_is_within_period(self) -> Self:
        stds = [part.std for part in self.noise_mixture or []] or [self.noise_std or [0.0]]
        noise, limit = max(each[-1] for each in stds), self.unambiguous_range_rate
        if limit is not None and limit <= noise:
            raise refusal(
                f"should be more than the range rate's noise of {noise:g}, got {limit:g}",
                "unambiguous_range_rate",
            )
        return self


class ElevationSensor(SensorSection):
    """A sensor whose detections are [slant range, bearing, elevation], in metres and degrees.

    Its tracks have a z as well as an x and a y.
    """

    columns = ("range", "bearing", "elevation")

    type: Literal["range-bearing-elevation"] = "range-bearing-elevation"


class BearingSensor(SensorSection):
    """A passive sensor whose detections are [bearing], in degrees.

    A target's range becomes observable only as the platform manoeuvres. Otherwise use
    `constant-bearing-rate` motion, which tracks the bearing alone.
    """

    columns = ("bearing",)

    type: Literal["bearing"] = "bearing"

    @model_validator(mode="after")
    def _check_zones_are_bearing_sectors(self) -> Self:
        for index, zone in enumerate(self.blanking):
            if not isinstance(zone, Sector) or zone.ranges is not None:
                only = "a bearing sensor measures no range, so a zone is a sector of bearings alone"
                raise refusal(only, "blanking", index)
        return self


AnySensor = PositionSensor | RangeBearingSensor | DopplerSensor | ElevationSensor | BearingSensor
Sensor = Annotated[AnySensor, Field(discriminator="type")]
