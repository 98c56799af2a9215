"""The `sensor` section: what one detection is, and how often the sensor errs."""

import reprlib
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, PlainValidator, StrictBool, TypeAdapter, model_validator

from tracker_service.config.intervals import interval_problem
from tracker_service.config.noise import NoiseMixture
from tracker_service.config.validation import (
    Count,
    NonNegative,
    Number,
    Pair,
    Probability,
    Strict,
    refusal,
)
from tracker_service.config.zones import Sector, Zone

# Any finer, and variances are lost in the rounding of those beside them.
FINEST_NOISE = 1e-6

Auto = Literal["auto"]


def _or_auto(number: Any) -> PlainValidator:
    """A union would give each wrong value two errors, one for each thing that it is not."""
    adapter: TypeAdapter[float] = TypeAdapter(number)

    def validate(value: object) -> object:
        if isinstance(value, str) and value != "auto":
            raise refusal(f'should be a number or "auto", got {reprlib.repr(value)}')
        return value if isinstance(value, str) else adapter.validate_python(value)

    return PlainValidator(validate, json_schema_input_type=number | Auto)


class Learning(Strict):
    """How whatever is "auto" is learnt."""

    memory: Annotated[Count, Field(ge=10, le=100_000)] = 100  # scans
    fixed_after: Annotated[Count, Field(ge=3, le=100_000)] = 30  # detections
    min_speed: NonNegative | None = None


class SensorSection(Strict):
    columns: ClassVar[tuple[str, ...]]

    type: str
    noise_std: list[Number] | None = None
    noise_mixture: NoiseMixture | None = None
    region: list[Pair]
    detection_probability: Annotated[float | Auto, _or_auto(Probability)] = 0.9
    clutter_rate: Annotated[float | Auto, _or_auto(NonNegative)] = 5.0
    learning: Learning = Learning()
    target_size: NonNegative = 0.0
    blanking: list[Zone] = Field(default=[], max_length=256)

    @model_validator(mode="after")
    def _fit_the_columns(self) -> Self:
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
    columns = ("x", "y")

    type: Literal["position"] = "position"
    relative: StrictBool = False


class RangeBearingSensor(SensorSection):
    columns = ("range", "bearing")

    type: Literal["range-bearing"] = "range-bearing"


class DopplerSensor(SensorSection):
    columns = ("range", "bearing", "range_rate")

    type: Literal["range-bearing-doppler"] = "range-bearing-doppler"


class ElevationSensor(SensorSection):
    columns = ("range", "bearing", "elevation")

    type: Literal["range-bearing-elevation"] = "range-bearing-elevation"


class BearingSensor(SensorSection):
    columns = ("bearing",)

    type: Literal["bearing"] = "bearing"

    @model_validator(mode="after")
    def _blank_only_by_bearing(self) -> Self:
        for index, zone in enumerate(self.blanking):
            if not isinstance(zone, Sector) or zone.ranges is not None:
                only = "a bearing sensor measures no range, so a zone is a sector of bearings alone"
                raise refusal(only, "blanking", index)
        return self


AnySensor = PositionSensor | RangeBearingSensor | DopplerSensor | ElevationSensor | BearingSensor
Sensor = Annotated[AnySensor, Field(discriminator="type")]
