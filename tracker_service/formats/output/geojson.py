"""Features for a GeoJSON collection (RFC 7946), from rows that have a latitude and longitude."""

from collections.abc import Iterable, Mapping
from typing import Any

import orjson

from tracker_service.config.session import PLACE
from tracker_service.formats.output.rows import Row

OPENING, CLOSING = b'{"type":"FeatureCollection","features":[', b"]}\n"


def point_feature(row: Row) -> bytes:
    return _feature({"type": "Point", "coordinates": _coordinates(row)}, row)


def path_feature(row: Row, places: list[list[float]]) -> bytes:
    """A line through the `coordinates` of a track's points, cut where it crosses 180°."""
    if len(places) == 1:
        return _feature({"type": "Point", "coordinates": places[0]}, row)
    lines = [places[:1]]
    for place in places[1:]:
        longitude, before = place[0], lines[-1][-1]
        if abs(longitude - before[0]) > 180:
            edge = 180.0 if before[0] > 0 else -180.0
            share = (edge - before[0]) / (longitude + 2 * edge - before[0] or 1)
            crossing = [a + share * (b - a) for a, b in zip(before[1:], place[1:], strict=True)]
            lines[-1].append([edge, *crossing])
            lines.append([[-edge, *crossing]])
        lines[-1].append(place)
    if len(lines) == 1:
        return _feature({"type": "LineString", "coordinates": lines[0]}, row)
    return _feature({"type": "MultiLineString", "coordinates": lines}, row)


def coordinates(points: Iterable[Mapping[str, Any]]) -> list[list[float]]:
    return list(map(_coordinates, points))


def _coordinates(point: Mapping[str, Any]) -> list[float]:
    return [point[name] for name in ("longitude", "latitude", "altitude") if name in point]


def _feature(geometry: dict[str, Any], row: Row) -> bytes:
    properties = {name: value for name, value in row.items() if name not in PLACE}
    return orjson.dumps({"type": "Feature", "geometry": geometry, "properties": properties})
