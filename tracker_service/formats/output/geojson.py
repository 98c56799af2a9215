"""The GeoJSON encoder (RFC 7946), which both the server's exports and the command line use.

A feature is made from a row that has a latitude and a longitude. The rest of the row becomes its
properties.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import orjson

from tracker_service.config.session import PLACE
from tracker_service.formats.output.rows import Row

# A GeoJSON position is [longitude, latitude] in degrees, and may have an altitude in metres.
Position = list[float]


class FeatureCollectionEncoder:
    """Encodes one FeatureCollection piece by piece, with each feature on a line of its own."""

    def __init__(self) -> None:
        self._unwritten_opening = b'{"type":"FeatureCollection","features":['
        self._has_features = False

    def encode(self, features: Sequence[bytes]) -> bytes:
        """Return the next piece of the file. The first has the opening, even with no features."""
        piece, self._unwritten_opening = self._unwritten_opening, b""
        if features:
            separator = b",\n" if self._has_features else b""
            piece += separator + b",\n".join(features)
            self._has_features = True
        return piece

    def finish(self) -> bytes:
        """Return the last piece of the file."""
        return self.encode([]) + b"]}\n"


def position_of(point: Mapping[str, Any]) -> Position:
    return [point[name] for name in ("longitude", "latitude", "altitude") if name in point]


def point_feature(row: Row) -> bytes:
    """Return a Point feature for a track as one frame showed it."""
    return _feature("Point", position_of(row), row)


def path_feature(row: Row, path: list[Position]) -> bytes:
    """Return a feature for a whole track, from its summary row and its positions.

    It is a LineString, but a Point if there is only one position, and a MultiLineString if the
    path crosses the antimeridian.
    """
    if len(path) == 1:
        return _feature("Point", path[0], row)
    lines = _cut_at_antimeridian(path)
    if len(lines) == 1:
        return _feature("LineString", lines[0], row)
    return _feature("MultiLineString", lines, row)


def _cut_at_antimeridian(path: list[Position]) -> list[list[Position]]:
    """Return the path as lines that do not cross 180°, so that no map draws one round the world."""
    lines = [path[:1]]
    for start, end in pairwise(path):
        if abs(end[0] - start[0]) > 180:
            edge = 180.0 if start[0] > 0 else -180.0
            # With the end's longitude unwrapped, the step is 0 only from 180° to -180° or back.
            step = end[0] + 2 * edge - start[0]
            fraction = (edge - start[0]) / (step or 1)
            crossing = [a + fraction * (b - a) for a, b in zip(start[1:], end[1:], strict=True)]
            lines[-1].append([edge, *crossing])
            lines.append([[-edge, *crossing]])
        lines[-1].append(end)
    return lines


def _feature(geometry_type: str, coordinates: list[Any], row: Row) -> bytes:
    geometry = {"type": geometry_type, "coordinates": coordinates}
    properties = {name: value for name, value in row.items() if name not in PLACE}
    return orjson.dumps({"type": "Feature", "geometry": geometry, "properties": properties})
