"""The `sensor` section: what one detection is, and how often the sensor errs."""

import math
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, StrictBool, model_validator

from tracker_service.config.noise import NoiseMixture
from tracker_service.config.validation import (
    NonNegative,
    Number,
    Pair,
    Probability,
    Strict,
    refusal,
)

# Any finer, and variances are lost in the rounding of those beside them.
FINEST_NOISE = 1e-6


class SensorSection(Strict):
    columns: ClassVar[tuple[str, ...]]

    type: str
    noise_std: list[Number] | None = None
    noise_mixture: NoiseMixture | None = None
    region: list[Pair]
    detection_probability: Probability = 0.9
    clutter_rate: NonNegative = 5.0

    @model_validator(mode="after")
    def _fit_the_columns(self) -> Self:
        if self.noise_std is None and self.noise_mixture is None:
            raise refusal("is required, unless there is a noise_mixture", "noise_std")
        if self.noise_std is not None and self.noise_mixture is not None:
            raise refusal("stands in place of noise_std; give only one", "noise_mixture")
        self._check_count(len(self.region), "[low, high]", "region")
        for index, (column, (low, high)) in enumerate(zip(self.columns, self.region, strict=True)):
            if problem := _interval_problem(column, low, high):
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


def _interval_problem(column: str, low: float, high: float) -> str | None:
    given = f"[{low:g}, {high:g}]"
    if low >= high:
        hint = "; a sector across north is written [-30, 30]" if column == "bearing" else ""
        return f"should run from low to high, got {given}{hint}"
    if column == "range" and low < 0:
        return f"a range cannot be negative, got {given}"
    if column == "bearing" and high - low > 360:
        return f"bearings span at most 360 degrees, got {given}"
    if column == "bearing" and _is_quarter_turn(low) and _is_quarter_turn(high):
        degrees = f"[{round(low / math.pi * 2) * 90}, {round(high / math.pi * 2) * 90}]"
        return f"{given} looks like radians; bearings and their noise are in degrees: {degrees}"
    return None


def _is_quarter_turn(angle: float) -> bool:
    return abs(angle) < 7 and abs(math.remainder(angle, math.pi / 2)) < 0.05


class PositionSensor(SensorSection):
    columns = ("x", "y")

    type: Literal["position"] = "position"
    relative: StrictBool = False


class RangeBearingSensor(SensorSection):
    columns = ("range", "bearing")

    type: Literal["range-bearing"] = "range-bearing"


class BearingSensor(SensorSection):
    columns = ("bearing",)

    type: Literal["bearing"] = "bearing"


Sensor = Annotated[PositionSensor | RangeBearingSensor | BearingSensor, Field(discriminator="type")]
