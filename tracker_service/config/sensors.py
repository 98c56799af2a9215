"""The `sensor` section: what one detection is, and how often the sensor errs."""

import math
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, StrictBool, model_validator

from tracker_service.config.validation import (
    NonNegative,
    Number,
    Pair,
    Probability,
    Strict,
    refusal,
)


class SensorSection(Strict):
    columns: ClassVar[tuple[str, ...]]

    type: str
    # Any finer, and variances are lost in the rounding of those beside them.
    noise_std: list[Annotated[Number, Field(ge=1e-6)]]
    region: list[Pair]
    detection_probability: Probability = 0.9
    clutter_rate: NonNegative = 5.0

    @model_validator(mode="after")
    def _fit_the_columns(self) -> Self:
        for name, entry in (("noise_std", "figure"), ("region", "[low, high]")):
            if (count := len(getattr(self, name))) != len(self.columns):
                wanted = f"one {entry} for each of [{', '.join(self.columns)}]"
                raise refusal(f"a {self.type} sensor needs {wanted}, got {count}", name)
        for index, (column, (low, high)) in enumerate(zip(self.columns, self.region, strict=True)):
            if problem := _interval_problem(column, low, high):
                raise refusal(problem, "region", index)
            if self.noise_std[index] >= high - low:
                raise refusal(
                    f"the {column} noise of {self.noise_std[index]:g} should be less than the "
                    f"width of the region, [{low:g}, {high:g}]; are they in the same unit?",
                    "noise_std",
                    index,
                )
        return self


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
