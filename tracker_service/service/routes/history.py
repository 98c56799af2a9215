"""History out: frames, tracks and counts."""

from typing import Annotated, Self

from fastapi import APIRouter, Path, Request, Response
from pydantic import BeforeValidator, model_validator

from tracker_service.config.validation import Strict, refusal, seconds
from tracker_service.service.history import Window
from tracker_service.service.routes.common import (
    Limit,
    Parts,
    SensorId,
    Serial,
    page_reply,
    query,
    reply,
)

router = APIRouter()


def _time_in_query(text: str) -> object:
    try:
        return float(text)
    except ValueError:
        # An offset's plus sign arrives as a space unless it was escaped.
        head, space, offset = text.rpartition(" ")
        return seconds(
            f"{head}+{offset}" if space and ":" in head and offset[:1].isdigit() else text
        )


QueryTime = Annotated[float, BeforeValidator(_time_in_query)]


class HistoryQuery(Strict):
    since: QueryTime | None = None
    until: QueryTime | None = None
    limit: Limit = 1_000
    cursor: Serial = 0

    @model_validator(mode="after")
    def _run_forward(self) -> Self:
        if self.since is not None and self.until is not None and self.until < self.since:
            raise refusal(
                f"should not be before since ({self.since!r}), got {self.until!r}", "until"
            )
        return self

    def window(self, after: int = 0) -> Window:
        return Window(self.since, self.until, max(self.cursor, after), self.limit)


class FrameQuery(Strict):
    detections: bool = False


class FramesQuery(HistoryQuery, FrameQuery):
    after: Serial = 0


class TracksQuery(HistoryQuery):
    active: bool | None = None


@router.get("/sensors/{sensor}/frames")
async def list_frames(sensor: SensorId, request: Request, service: Parts) -> Response:
    asked = query(request, FramesQuery)
    window = asked.window(asked.after)
    return page_reply(await service.history.frames(sensor, window, asked.detections))


@router.get("/sensors/{sensor}/frames/latest")
async def read_latest_frame(sensor: SensorId, request: Request, service: Parts) -> Response:
    return reply(await service.history.latest_frame(sensor, query(request, FrameQuery).detections))


@router.get("/sensors/{sensor}/tracks")
async def list_tracks(sensor: SensorId, request: Request, service: Parts) -> Response:
    asked = query(request, TracksQuery)
    return page_reply(await service.history.tracks(sensor, asked.window(), asked.active))


@router.get("/sensors/{sensor}/tracks/{track}")
async def list_points(
    sensor: SensorId, track: Annotated[int, Path(ge=0)], request: Request, service: Parts
) -> Response:
    window = query(request, HistoryQuery).window()
    return page_reply(await service.history.points(sensor, track, window))


@router.get("/sensors/{sensor}/cardinality")
async def list_counts(sensor: SensorId, request: Request, service: Parts) -> Response:
    window = query(request, HistoryQuery).window()
    return page_reply(await service.history.cardinality(sensor, window))
