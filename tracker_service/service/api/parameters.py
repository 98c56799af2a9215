"""The parameters of the history routes."""

import math
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, PlainValidator, WithJsonSchema, model_validator

from tracker_service.config.validation import Strict, refusal, seconds
from tracker_service.service.api.common import Limit, Serial
from tracker_service.service.api.schemas import about
from tracker_service.service.history.queries import Box, Window
from tracker_service.store.history import NO_END

USUAL_LIMIT = 1_000


def _time_in_query(text: str) -> object:
    try:
        return float(text)
    except ValueError:
        # An offset's plus sign arrives as a space unless it was escaped.
        head, space, offset = text.rpartition(" ")
        lost_its_plus = space and ":" in head and offset[:1].isdigit()
        return seconds(f"{head}+{offset}" if lost_its_plus else text)


def _box(text: str) -> Box:
    try:
        box = Box(*map(float, text.split(",")))
    except (TypeError, ValueError):
        raise refusal("should be four numbers of metres: west,south,east,north") from None
    if not (all(map(math.isfinite, box)) and box.west <= box.east and box.south <= box.north):
        raise refusal(f"should run from west,south to east,north, got {','.join(map(str, box))}")
    return box


QueryTime = Annotated[float, BeforeValidator(_time_in_query), WithJsonSchema({"type": "string"})]
QueryBox = Annotated[Box, PlainValidator(_box), WithJsonSchema({"type": "string"})]
AnyFormat = Literal["json", "jsonl", "csv", "geojson"]
FORMAT = (
    "All but `json` give the whole list as a file. `geojson` needs the session to have a `site`"
)


class ListQuery(Strict):
    since: QueryTime | None = about("The earliest scan time, in seconds or ISO 8601", default=None)
    until: QueryTime | None = about("The latest, likewise", default=None)
    limit: Limit | None = about("The most items; by default 1000 in a page", default=None)
    cursor: Serial = about("The `next` of the page before", default=0)
    format: str

    @model_validator(mode="after")
    def _run_forward(self) -> Self:
        if self.since is not None and self.until is not None and self.until < self.since:
            raise refusal(
                f"should not be before since ({self.since!r}), got {self.until!r}", "until"
            )
        return self

    def window(self) -> Window:
        limit = self.limit or (USUAL_LIMIT if self.format == "json" else NO_END)
        return Window(self.since, self.until, self.cursor, limit)


class ScansQuery(ListQuery):
    format: Literal["json", "jsonl"] = about("`jsonl` is a file for `tracker run`", default="json")


class CountsQuery(ListQuery):
    format: Literal["json", "jsonl", "csv"] = about("All but `json` give a file", default="json")


class PlacesQuery(ListQuery):
    format: AnyFormat = about(FORMAT, default="json")


class FrameQuery(Strict):
    detections: bool = about("Add each frame's scan", default=False)
    format: AnyFormat = about(FORMAT, default="json")


class FramesQuery(PlacesQuery, FrameQuery):
    after: Serial = about("Only frames with a higher number", default=0)

    def window(self) -> Window:
        return super().window()._replace(after=max(self.cursor, self.after))


class TracksQuery(PlacesQuery):
    active: bool | None = about("Only tracks that have not ended, or that have", default=None)
    bbox: QueryBox | None = about(
        "Only tracks with a point in `west,south,east,north`, in metres", default=None
    )
