"""The models of the routes' query parameters. Users read their descriptions in the API's specs."""

import math
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, WithJsonSchema, model_validator

from tracker_service.config.validation import Strict, refusal, seconds
from tracker_service.service.api.schemas import described
from tracker_service.service.history.queries import BoundingBox, PageRequest
from tracker_service.store.history import NO_END

DEFAULT_PAGE_SIZE = 1_000


def _parse_time(text: str) -> object:
    """Return the seconds of a time that is given as a number or in ISO 8601."""
    try:
        return float(text)
    except ValueError:
        # The plus sign of a UTC offset arrives as a space unless it was percent-encoded.
        head, space, offset = text.rpartition(" ")
        lost_its_plus = space and ":" in head and offset[:1].isdigit()
        return seconds(f"{head}+{offset}" if lost_its_plus else text)


def _parse_box(text: str) -> BoundingBox:
    try:
        box = BoundingBox(*map(float, text.split(",")))
    except (TypeError, ValueError):
        raise refusal("should be four numbers of metres: west,south,east,north") from None
    if not (all(map(math.isfinite, box)) and box.west <= box.east and box.south <= box.north):
        raise refusal(f"should run from west,south to east,north, got {','.join(map(str, box))}")
    return box


# A sequence number is a frame's number or a track's id.
SequenceNumber = Annotated[int, Field(ge=0, lt=NO_END)]
PageSize = Annotated[int, Field(ge=1, lt=NO_END)]
QueryTime = Annotated[float, BeforeValidator(_parse_time), WithJsonSchema({"type": "string"})]
QueryBox = Annotated[BoundingBox, PlainValidator(_parse_box), WithJsonSchema({"type": "string"})]
AnyFormat = Literal["json", "jsonl", "csv", "geojson"]

_FILE_HELP = "Any format but `json` returns the whole list as a file."
_ANY_FORMAT_HELP = f"{_FILE_HELP} For `geojson`, the session must have a `site`."
_CURSOR_HELP = "To get the next page, pass the `next` of the previous one."
_DETECTIONS_HELP = "If true, each frame also carries its scan."


class SensorsQuery(Strict):
    """The parameters of the list of sensors."""

    limit: PageSize = described("The most sensors to return in a page.", default=100)
    cursor: str | None = described(_CURSOR_HELP, default=None)


class LiveQuery(Strict):
    """The parameters of a subscription to frames."""

    session: str | None = described(
        "The subscription is refused unless this is still the sensor's `session`. Give it when "
        "resuming.",
        default=None,
    )
    after: SequenceNumber | None = described(
        "Begin after the frame with this number, rather than with the latest.", default=None
    )
    mode: Literal["all", "latest"] = described(
        "With `latest`, a subscriber that falls behind skips to the newest frame.", default="all"
    )
    detections: bool = described(_DETECTIONS_HELP, default=False)


class ListQuery(Strict):
    """The parameters that every list of history takes. Each subclass names its own formats."""

    since: QueryTime | None = described(
        "The earliest scan time to include, in seconds or in ISO 8601.", default=None
    )
    until: QueryTime | None = described(
        "The latest scan time to include, in seconds or in ISO 8601.", default=None
    )
    limit: PageSize | None = described(
        "The most items to return. By default a page has 1000, and a file has all.", default=None
    )
    cursor: SequenceNumber = described(_CURSOR_HELP, default=0)
    format: str

    @model_validator(mode="after")
    def _check_time_order(self) -> Self:
        if self.since is not None and self.until is not None and self.until < self.since:
            raise refusal(
                f"should not be before since ({self.since!r}), got {self.until!r}", "until"
            )
        return self

    def page_request(self) -> PageRequest:
        limit = self.limit or (DEFAULT_PAGE_SIZE if self.format == "json" else NO_END)
        return PageRequest(self.since, self.until, self.cursor, limit)


class ScansQuery(ListQuery):
    """The parameters of the list of scans."""

    format: Literal["json", "jsonl"] = described(
        "`jsonl` returns the whole list as a file, which `tracker run` can read.", default="json"
    )


class CountsQuery(ListQuery):
    """The parameters of the list of target counts."""

    format: Literal["json", "jsonl", "csv"] = described(_FILE_HELP, default="json")


class SpatialListQuery(ListQuery):
    """The parameters of a list whose items have positions, so that it can also be GeoJSON."""

    format: AnyFormat = described(_ANY_FORMAT_HELP, default="json")


class FrameQuery(Strict):
    """The parameters of a single frame."""

    detections: bool = described(_DETECTIONS_HELP, default=False)
    format: AnyFormat = described(_ANY_FORMAT_HELP, default="json")


class FramesQuery(SpatialListQuery, FrameQuery):
    """The parameters of the list of frames."""

    after: SequenceNumber = described("Return only frames with a higher number.", default=0)

    def page_request(self) -> PageRequest:
        return super().page_request()._replace(after=max(self.cursor, self.after))


class TracksQuery(SpatialListQuery):
    """The parameters of the list of tracks."""

    active: bool | None = described(
        "If true, return only tracks that have not ended; if false, only those that have.",
        default=None,
    )
    bbox: QueryBox | None = described(
        "Return only tracks with a point in the box `west,south,east,north`, in metres.",
        default=None,
    )
