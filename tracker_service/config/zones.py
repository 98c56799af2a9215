"""Blanking zones: where a sensor's detections are not to be believed."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tracker_service.config.intervals import interval_problem
from tracker_service.config.validation import Pair, Strict, refusal


class Polygon(Strict):
    """Fixed to the ground, in the x and y of the tracks."""

    type: Literal["polygon"] = "polygon"
    points: list[Pair] = Field(min_length=3, max_length=10_000)

    @model_validator(mode="after")
    def _enclose_something(self) -> Self:
        (x, y), others = self.points[0], self.points[1:]
        far_x, far_y = max(others, key=lambda point: abs(point[0] - x) + abs(point[1] - y))
        if all((far_x - x) * (north - y) == (far_y - y) * (east - x) for east, north in others):
            raise refusal("all lie on one line, and so enclose nothing", "points")
        return self


class Sector(Strict):
    """Fixed to the sensor, in bearings as it sends them."""

    type: Literal["sector"] = "sector"
    bearings: Pair = Field(default=[0.0, 360.0])
    ranges: Pair | None = None

    @model_validator(mode="after")
    def _run_from_low_to_high(self) -> Self:
        for name, interval in (("bearings", self.bearings), ("ranges", self.ranges)):
            if interval and (problem := interval_problem(name.removesuffix("s"), *interval)):
                raise refusal(problem, name)
        if self.ranges is None and self.bearings[1] - self.bearings[0] == 360:
            raise refusal("would blank everything; narrow it, or give ranges", "bearings")
        return self


Zone = Annotated[Polygon | Sector, Field(discriminator="type")]
