"""The routes that return stored frames, tracks, counts and scans, as pages or as whole files."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Path, Request, Response

from tracker_service.errors import RequestError
from tracker_service.service.api import parameters, schemas
from tracker_service.service.api.contract import Contract
from tracker_service.service.api.dependencies import InjectedServices, SensorId
from tracker_service.service.api.requests import parse_query
from tracker_service.service.api.responses import (
    download_response,
    json_response,
    page_response,
)
from tracker_service.service.auth.permissions import READ
from tracker_service.service.container import Services
from tracker_service.service.history import exports
from tracker_service.service.history.cursor import HistoryCursor, PageReader, Pages
from tracker_service.service.history.exports import RowMapping

router = APIRouter(prefix="/v1", tags=["History"])


@router.get("/sensors/{sensor}/frames")
@Contract(READ, parameters.FramesQuery, response=schemas.FramePage)
async def list_frames(sensor: SensorId, request: Request, services: InjectedServices) -> Response:
    """List frames.

    For each track in each frame, CSV has a row and GeoJSON has a point.
    """
    query = parse_query(request, parameters.FramesQuery)
    read = partial(services.history.frames, sensor, with_scans=query.detections)
    return await _page_or_file(services, sensor, "frames", query, read, exports.FRAMES)


@router.get("/sensors/{sensor}/frames/latest")
@Contract(READ, parameters.FrameQuery, response=schemas.Frame)
async def read_latest_frame(
    sensor: SensorId, request: Request, services: InjectedServices
) -> Response:
    """Read the latest frame."""
    query = parse_query(request, parameters.FrameQuery)
    frame = await services.history.latest_frame(sensor, query.detections)
    if query.format == "json":
        return json_response(frame)

    async def pages() -> Pages:
        yield [frame]

    everything = parameters.SpatialListQuery().page_request()
    cursor = await HistoryCursor.open(services.store, services.history, sensor, everything)
    return await _file(services, cursor, "latest", query.format, pages(), exports.FRAMES)


@router.get("/sensors/{sensor}/tracks")
@Contract(READ, parameters.TracksQuery, response=schemas.TrackPage)
async def list_tracks(sensor: SensorId, request: Request, services: InjectedServices) -> Response:
    """List tracks, both active and ended.

    `since` and `until` select the tracks whose life overlaps that interval. GeoJSON has a line for
    each track, through its points in the interval.
    """
    query = parse_query(request, parameters.TracksQuery)
    if query.bbox and not (await services.catalogue.config(sensor)).has_positions:
        raise RequestError(f"sensor {sensor!r} tracks in bearing alone, with no positions", "bbox")
    read = partial(services.history.tracks, sensor, active=query.active, box=query.bbox)
    return await _page_or_file(services, sensor, "tracks", query, read, exports.SUMMARIES)


@router.get("/sensors/{sensor}/tracks/{track}")
@Contract(READ, parameters.SpatialListQuery, response=schemas.PointPage)
async def list_points(
    sensor: SensorId,
    track: Annotated[int, Path(ge=0)],
    request: Request,
    services: InjectedServices,
) -> Response:
    """List a track's points: its state in each frame that showed it."""
    query = parse_query(request, parameters.SpatialListQuery)
    read = partial(services.history.points, sensor, track)
    return await _page_or_file(services, sensor, f"track-{track}", query, read, exports.POINTS)


@router.get("/sensors/{sensor}/cardinality")
@Contract(READ, parameters.CountsQuery, response=schemas.CountPage)
async def list_counts(sensor: SensorId, request: Request, services: InjectedServices) -> Response:
    """List the estimated number of targets in each frame."""
    query = parse_query(request, parameters.CountsQuery)
    read = partial(services.history.cardinality, sensor)
    return await _page_or_file(services, sensor, "cardinality", query, read, exports.COUNTS)


@router.get("/sensors/{sensor}/scans")
@Contract(READ, parameters.ScansQuery, response=schemas.ScanPage)
async def list_scans(sensor: SensorId, request: Request, services: InjectedServices) -> Response:
    """List the scans that were accepted."""
    query = parse_query(request, parameters.ScansQuery)
    read = partial(services.history.scans, sensor)
    return await _page_or_file(services, sensor, "scans", query, read, None)


async def _page_or_file(
    services: Services,
    sensor: str,
    name: str,
    query: parameters.ListQuery,
    read: PageReader,
    mapping: RowMapping | None,
) -> Response:
    """Return one page of a list as JSON, or else the whole list as a file with that name."""
    if query.format == "json":
        return page_response(await read(query.page_request()))
    cursor = await HistoryCursor.open(
        services.store, services.history, sensor, query.page_request()
    )
    pages = cursor.pages(read, by_frame=not (mapping and mapping.by_track))
    return await _file(services, cursor, name, query.format, pages, mapping)


async def _file(
    services: Services,
    cursor: HistoryCursor,
    name: str,
    file_format: str,
    pages: Pages,
    mapping: RowMapping | None,
) -> Response:
    config = await services.catalogue.config(cursor.sensor)
    chunks = exports.export(cursor, pages, file_format, mapping, config)
    return await download_response(f"{cursor.sensor}-{name}", file_format, chunks)
