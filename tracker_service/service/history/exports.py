"""The export of a whole list of history as JSON Lines, CSV or GeoJSON, a page at a time."""

from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import orjson

from tracker_service import geodesy
from tracker_service.config.session import Config, Site
from tracker_service.errors import RequestError
from tracker_service.formats.output import geojson, rows
from tracker_service.formats.output.csv import CsvEncoder
from tracker_service.formats.output.rows import Row
from tracker_service.service.history.cursor import HistoryCursor, Pages

Record: TypeAlias = dict[str, Any]


class RowMapping(NamedTuple):
    """How the items of one kind of list become rows.

    Attributes:
        columns: Every column that a row may have.
        to_row: The function that turns a record into a row.
        to_records: The function that splits an item into records. Most items are one record.
        has_positions: Whether the records can be given a latitude and a longitude.
        by_track: Whether each item is a whole track, rather than something from one frame.
    """

    columns: Sequence[str]
    to_row: Callable[[Record], Row]
    to_records: Callable[[Record], list[Record]] = lambda item: [item]
    has_positions: bool = True
    by_track: bool = False


POINTS = RowMapping(rows.POINT_COLUMNS, rows.point_row)
FRAMES = RowMapping(rows.POINT_COLUMNS, rows.point_row, to_records=rows.frame_points)
SUMMARIES = RowMapping(rows.SUMMARY_COLUMNS, rows.summary_row, by_track=True)
COUNTS = RowMapping(rows.COUNT_COLUMNS, rows.count_row, has_positions=False)


def export(
    cursor: HistoryCursor,
    pages: Pages,
    file_format: str,
    mapping: RowMapping | None,
    config: Config,
) -> AsyncIterator[bytes]:
    """Return the chunks of a file, or raise `RequestError` if the session cannot give that format.

    Args:
        cursor: The cursor that the pages come from. GeoJSON reads each track's path through it.
        pages: The items to export.
        file_format: `jsonl`, `csv` or `geojson`.
        mapping: How the items become rows, or None if they can only be JSON Lines.
        config: The session's current configuration.
    """
    if file_format == "jsonl" or mapping is None:
        return _json_lines(pages)
    if file_format == "csv":
        return _csv(pages, mapping, config)
    if not config.has_positions:
        raise RequestError(f"geojson needs positions, and {cursor.sensor!r} has bearings", "format")
    if config.site is None:
        raise RequestError(
            f"geojson needs latitudes and longitudes; PATCH sensor {cursor.sensor!r} with a site",
            "format",
        )
    if mapping.by_track:
        return _geojson(_path_features(pages, cursor, config.site))
    return _geojson(_point_features(pages, mapping, config.site))


async def _json_lines(pages: Pages) -> AsyncIterator[bytes]:
    async for page in pages:
        yield b"".join(item + b"\n" for item in page)


async def _csv(pages: Pages, mapping: RowMapping, config: Config) -> AsyncIterator[bytes]:
    encoder = CsvEncoder(mapping.columns, config)
    async for page in pages:
        yield encoder.encode(_rows(page, mapping, config.site))


async def _geojson(feature_pages: Pages) -> AsyncIterator[bytes]:
    encoder = geojson.FeatureCollectionEncoder()
    async for features in feature_pages:
        yield encoder.encode(features)
    yield encoder.finish()


async def _point_features(pages: Pages, mapping: RowMapping, site: Site) -> Pages:
    async for page in pages:
        yield list(map(geojson.point_feature, _rows(page, mapping, site)))


async def _path_features(summaries: Pages, cursor: HistoryCursor, site: Site) -> Pages:
    async for page in summaries:
        # The list is known to exist, so the response can begin before the first path is read.
        yield []
        for row in _rows(page, SUMMARIES, site):
            path: list[geojson.Position] = []
            async for points in cursor.path(row["id"]):
                geodesy.add_geodetic_coordinates(points, site)
                path += map(geojson.position_of, points)
            if path:
                yield [geojson.path_feature(row, path)]


def _rows(page: list[bytes], mapping: RowMapping, site: Site | None) -> Iterable[Row]:
    records = [record for item in page for record in mapping.to_records(orjson.loads(item))]
    if site and mapping.has_positions:
        # Any stored coordinates are replaced, as the site may have been added or corrected since.
        geodesy.add_geodetic_coordinates(records, site)
    return map(mapping.to_row, records)
