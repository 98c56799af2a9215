"""Blanking zones, in which a sensor's detections are ignored."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tracker_service.config.intervals import interval_problem
from tracker_service.config.validation import Pair, Strict, refusal


class Polygon(Strict):
    """A blanking zone that is fixed to the ground."""

    type: Literal["polygon"] = "polygon"
    points: list[Pair] = Field(min_length=3, max_length=10_000)
    """The corners in order, each as [x, y] in metres, in the tracks' coordinates."""

    @model_validator(mode="after")
    def _check_not_collinear(self) -> Self:
        (x, y), others = self.points[0], self.points[1:]
        far_x, far_y = max(others, key=lambda point: abs(point[0] - x) + abs(point[1] - y))
        if all((far_x - x) * (north - y) == (far_y - y) * (east - x) for east, north in others):
            raise refusal("all lie on one line, and so enclose nothing", "points")
        return self


class Sector(Strict):
    """A blanking zone that moves and turns with the sensor."""

    type: Literal["sector"] = "sector"
    bearings: Pair = Field(default=[0.0, 360.0])
    """[low, high] in degrees, measured as the sensor's own bearings are."""
    ranges: Pair | None = None
    """[low, high] in metres from the sensor, or None for all ranges."""

    @model_validator(mode="after")
    def _check_intervals(self) -> Self:
        for name, interval in (("bearings", self.bearings), ("ranges", self.ranges)):
            if interval and (problem := interval_problem(name.removesuffix("s"), *interval)):
                raise refusal(problem, name)
        if self.ranges is None and self.bearings[1] - self.bearings[0] == 360:
            raise refusal("would blank everything; narrow it, or give ranges", "bearings")
        return self


Zone = Annotated[Polygon | Sector, Field(discriminator="type")]
