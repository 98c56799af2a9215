"""Whole lists of history as files, made a page at a time."""

from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import orjson

from tracker_service import geodesy
from tracker_service.config.session import Config, Site
from tracker_service.formats.output import geojson, rows
from tracker_service.formats.output.rows import Row
from tracker_service.service.history.cursor import Pages

Records: TypeAlias = list[dict[str, Any]]


class Layout(NamedTuple):
    """How a list's items become rows."""

    columns: Sequence[str]
    row: Callable[[dict[str, Any]], Row]
    records: Callable[[dict[str, Any]], Records] = lambda item: [item]
    has_positions: bool = True
    by_track: bool = False  # an item is a whole track, and not of one frame


POINTS = Layout(rows.POINT_COLUMNS, rows.point_row)
FRAMES = POINTS._replace(records=rows.frame_points)
SUMMARIES = Layout(rows.SUMMARY_COLUMNS, rows.summary_row, by_track=True)
COUNTS = Layout(rows.COUNT_COLUMNS, rows.count_row, has_positions=False)


async def as_json_lines(pages: Pages) -> AsyncIterator[bytes]:
    async for page in pages:
        yield b"".join(item + b"\n" for item in page)


async def as_csv(pages: Pages, layout: Layout, config: Config) -> AsyncIterator[bytes]:
    site = config.site if layout.has_positions else None
    columns = rows.columns_for(layout.columns, config.axes, bool(site))
    heading = [columns]
    async for page in pages:
        lines = ([row[name] for name in columns] for row in _rows(page, layout, site))
        yield rows.csv_lines([*heading, *lines])
        heading = []


async def point_features(pages: Pages, layout: Layout, site: Site) -> Pages:
    async for page in pages:
        yield list(map(geojson.point_feature, _rows(page, layout, site)))


async def path_features(
    summaries: Pages, path: Callable[[int], AsyncIterator[Records]], site: Site
) -> Pages:
    async for page in summaries:
        yield []  # the list exists, so the reply can begin
        for row in _rows(page, SUMMARIES, site):
            places = []
            async for points in path(row["id"]):
                geodesy.add_geodetic_coordinates(points, site)
                places += geojson.coordinates(points)
            if places:
                yield [geojson.path_feature(row, places)]


async def as_geojson(features: Pages) -> AsyncIterator[bytes]:
    opening, comma = geojson.OPENING, b""
    async for some in features:
        yield opening + (comma + b",\n".join(some) if some else b"")
        opening, comma = b"", b",\n" if some else comma
    yield geojson.CLOSING


def _rows(page: list[bytes], layout: Layout, site: Site | None) -> Iterable[Row]:
    records = [record for item in page for record in layout.records(orjson.loads(item))]
    if site:
        # Not as they were stored, since the site may have been added or corrected since.
        geodesy.add_geodetic_coordinates(records, site)
    return map(layout.row, records)
