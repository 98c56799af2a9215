"""Frames as the messages of each format that tracks can leave in."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from enum import StrEnum
from typing import Any

import orjson

from tracker_service.config.scan import ScanMessage
from tracker_service.config.session import Config
from tracker_service.errors import TrackerError
from tracker_service.formats.output import geojson, rows
from tracker_service.formats.output.cat062 import Cat062Encoder
from tracker_service.formats.output.nmea import NmeaEncoder

Frame = Mapping[str, Any]
SCAN_FIELDS = ScanMessage.model_fields.keys() - {"time"}


class Format(StrEnum):
    TABLE = "table"
    JSONL = "jsonl"
    CSV = "csv"
    GEOJSON = "geojson"
    NMEA = "nmea"
    ASTERIX = "asterix"


class Writer:
    """By default, JSON Lines."""

    def encode(self, frame: Frame) -> Iterable[bytes]:
        """The frame may carry its scan."""
        own = {name: value for name, value in frame.items() if name not in SCAN_FIELDS}
        return [orjson.dumps(own, option=orjson.OPT_APPEND_NEWLINE)]

    def finish(self) -> Iterable[bytes]:
        return ()


class _Csv(Writer):
    def __init__(self, config: Config) -> None:
        self._columns = rows.columns_for(rows.POINT_COLUMNS, config.axes, bool(config.site))
        self._heading = [self._columns]

    def encode(self, frame: Frame) -> Iterable[bytes]:
        points = map(rows.point_row, rows.frame_points(frame))
        lines = ([row.get(name) for name in self._columns] for row in points)
        heading, self._heading = self._heading, []
        return [rows.csv_lines([*heading, *lines])]


class _GeoJson(Writer):
    """A line for each track, written when it ends."""

    def __init__(self) -> None:
        self._paths: dict[int, tuple[dict[str, Any], list[list[float]]]] = {}
        self._lead = geojson.OPENING

    def encode(self, frame: Frame) -> Iterator[bytes]:
        for track in frame["tracks"]:
            _, places = self._paths.get(track["id"], (None, []))
            places += geojson.coordinates([track])
            self._paths[track["id"]] = {**track, "last_seen": frame["time"]}, places
        return self._features(frame["ended"], active=False)

    def finish(self) -> Iterator[bytes]:
        yield from self._features(list(self._paths), active=True)
        yield self._lead.removeprefix(b",\n") + geojson.CLOSING

    def _features(self, ids: Iterable[int], active: bool) -> Iterator[bytes]:
        for last, places in (self._paths.pop(each) for each in ids if each in self._paths):
            lead, self._lead = self._lead, b",\n"
            yield lead + geojson.path_feature(rows.summary_row(last | {"active": active}), places)


class _Display(Writer):
    def __init__(self, encoder: NmeaEncoder | Cat062Encoder, note: Callable[[str], object]) -> None:
        self._encoder, self._note, self._has_been_full = encoder, note, False

    def encode(self, frame: Frame) -> Iterator[bytes]:
        yield from self._encoder.encode(frame)
        if self._encoder.track_numbers.left_out and not self._has_been_full:
            self._has_been_full = True
            self._note(
                "There are more tracks than the format has numbers; the farthest are left out."
            )


def writer_for(
    form: Format, config: Config, system: tuple[int, int], note: Callable[[str], object]
) -> Writer:
    if form in (Format.GEOJSON, Format.ASTERIX) and not config.has_positions:
        raise TrackerError(f"{form} needs positions, and these tracks are in bearing alone")
    match form:
        case Format.CSV:
            return _Csv(config)
        case Format.GEOJSON if config.site is None:
            raise TrackerError("geojson needs latitudes and longitudes; configure a site")
        case Format.GEOJSON:
            return _GeoJson()
        case Format.NMEA:
            return _Display(NmeaEncoder(), note)
        case Format.ASTERIX:
            return _Display(Cat062Encoder(system), note)
    return Writer()
