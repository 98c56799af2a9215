"""Features for a GeoJSON collection (RFC 7946), from rows that have a latitude and longitude."""

from collections.abc import Iterable, Mapping
from typing import Any

import orjson

from tracker_service.formats.rows import PLACE, Row

OPENING, CLOSING = b'{"type":"FeatureCollection","features":[', b"]}\n"


def point_feature(row: Row) -> bytes:
    return _feature({"type": "Point", "coordinates": _coordinates(row)}, row)


def path_feature(row: Row, places: list[list[float]]) -> bytes:
    """A line through the `coordinates` of a track's points, cut where it crosses 180°."""
    if len(places) == 1:
        return _feature({"type": "Point", "coordinates": places[0]}, row)
    lines = [places[:1]]
    for place in places[1:]:
        (longitude, latitude), before = place, lines[-1][-1]
        if abs(longitude - before[0]) > 180:
            edge = 180.0 if before[0] > 0 else -180.0
            share = (edge - before[0]) / (longitude + 2 * edge - before[0] or 1)
            crossing = before[1] + share * (latitude - before[1])
            lines[-1].append([edge, crossing])
            lines.append([[-edge, crossing]])
        lines[-1].append(place)
    if len(lines) == 1:
        return _feature({"type": "LineString", "coordinates": lines[0]}, row)
    return _feature({"type": "MultiLineString", "coordinates": lines}, row)


def coordinates(points: Iterable[Mapping[str, Any]]) -> list[list[float]]:
    return list(map(_coordinates, points))


def _coordinates(point: Mapping[str, Any]) -> list[float]:
    return [point["longitude"], point["latitude"]]


def _feature(geometry: dict[str, Any], row: Row) -> bytes:
    properties = {name: value for name, value in row.items() if name not in PLACE}
    return orjson.dumps({"type": "Feature", "geometry": geometry, "properties": properties})
