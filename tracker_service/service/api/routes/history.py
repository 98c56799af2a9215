"""History out: frames, tracks, counts and scans, as pages or as whole files."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Path, Request, Response

from tracker_service.errors import RequestError
from tracker_service.service.api import parameters as queries
from tracker_service.service.api import schemas as messages
from tracker_service.service.api.common import (
    Contract,
    Parts,
    SensorId,
    file_reply,
    page_reply,
    query,
    reply,
)
from tracker_service.service.auth.permissions import READ
from tracker_service.service.container import Service
from tracker_service.service.history import exports as downloads
from tracker_service.service.history.cursor import Pages, Reader, Walk
from tracker_service.service.history.exports import Layout

router = APIRouter(prefix="/v1", tags=["History"])


@router.get("/sensors/{sensor}/frames")
@Contract(READ, queries.FramesQuery, reply=messages.FramePage)
async def list_frames(sensor: SensorId, request: Request, service: Parts) -> Response:
    """List frames.

    CSV has a row, and GeoJSON a point, for each track in each frame.
    """
    asked = query(request, queries.FramesQuery)
    read = partial(service.history.frames, sensor, with_scans=asked.detections)
    return await _list(service, sensor, "frames", asked, read, downloads.FRAMES)


@router.get("/sensors/{sensor}/frames/latest")
@Contract(READ, queries.FrameQuery, reply=messages.Frame)
async def read_latest_frame(sensor: SensorId, request: Request, service: Parts) -> Response:
    """Read the latest frame."""
    asked = query(request, queries.FrameQuery)
    frame = await service.history.latest_frame(sensor, asked.detections)
    if asked.format == "json":
        return reply(frame)

    async def pages() -> Pages:
        yield [frame]

    walk = await Walk.begin(service, sensor, queries.PlacesQuery().window())
    return await _file(walk, "latest", asked.format, pages(), downloads.FRAMES)


@router.get("/sensors/{sensor}/tracks")
@Contract(READ, queries.TracksQuery, reply=messages.TrackPage)
async def list_tracks(sensor: SensorId, request: Request, service: Parts) -> Response:
    """List tracks, live or ended.

    `since` and `until` choose those whose life overlaps the interval. GeoJSON has a line for each,
    along its points in that interval.
    """
    asked = query(request, queries.TracksQuery)
    if asked.bbox and not (await service.catalogue.config(sensor)).has_positions:
        raise RequestError(f"sensor {sensor!r} tracks in bearing alone, with no positions", "bbox")
    read = partial(service.history.tracks, sensor, active=asked.active, box=asked.bbox)
    return await _list(service, sensor, "tracks", asked, read, downloads.SUMMARIES)


@router.get("/sensors/{sensor}/tracks/{track}")
@Contract(READ, queries.PlacesQuery, reply=messages.PointPage)
async def list_points(
    sensor: SensorId, track: Annotated[int, Path(ge=0)], request: Request, service: Parts
) -> Response:
    """List one track's points."""
    asked = query(request, queries.PlacesQuery)
    read = partial(service.history.points, sensor, track)
    return await _list(service, sensor, f"track-{track}", asked, read, downloads.POINTS)


@router.get("/sensors/{sensor}/cardinality")
@Contract(READ, queries.CountsQuery, reply=messages.CountPage)
async def list_counts(sensor: SensorId, request: Request, service: Parts) -> Response:
    """List the count of targets over time."""
    asked = query(request, queries.CountsQuery)
    read = partial(service.history.cardinality, sensor)
    return await _list(service, sensor, "cardinality", asked, read, downloads.COUNTS)


@router.get("/sensors/{sensor}/scans")
@Contract(READ, queries.ScansQuery, reply=messages.ScanPage)
async def list_scans(sensor: SensorId, request: Request, service: Parts) -> Response:
    """List the scans that were accepted."""
    asked = query(request, queries.ScansQuery)
    read = partial(service.history.scans, sensor)
    return await _list(service, sensor, "scans", asked, read, None)


async def _list(
    service: Service,
    sensor: str,
    name: str,
    asked: queries.ListQuery,
    read: Reader,
    layout: Layout | None,
) -> Response:
    if asked.format == "json":
        return page_reply(await read(asked.window()))
    walk = await Walk.begin(service, sensor, asked.window())
    pages = walk.pages(read, by_frame=not (layout and layout.by_track))
    return await _file(walk, name, asked.format, pages, layout)


async def _file(
    walk: Walk, name: str, suffix: str, pages: Pages, layout: Layout | None
) -> Response:
    config = await walk.service.catalogue.config(walk.sensor)
    site = config.site
    if suffix == "jsonl" or layout is None:
        chunks = downloads.as_json_lines(pages)
    elif suffix == "csv":
        chunks = downloads.as_csv(pages, layout, config)
    elif not config.has_positions:
        raise RequestError(f"geojson needs positions, and {walk.sensor!r} has bearings", "format")
    elif site is None:
        raise RequestError(
            f"geojson needs latitudes and longitudes; PATCH sensor {walk.sensor!r} with a site",
            "format",
        )
    elif layout.by_track:
        chunks = downloads.as_geojson(downloads.path_features(pages, walk.path, site))
    else:
        chunks = downloads.as_geojson(downloads.point_features(pages, layout, site))
    return await file_reply(f"{walk.sensor}-{name}", suffix, chunks)
