"""The writers, which turn a stream of frames into each output format of the command line."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from enum import StrEnum
from typing import Any

import orjson

from tracker_service.config.scan import ScanMessage
from tracker_service.config.session import Config
from tracker_service.errors import TrackerError
from tracker_service.formats.output import geojson, rows
from tracker_service.formats.output.cat062 import Cat062Encoder
from tracker_service.formats.output.csv import CsvEncoder
from tracker_service.formats.output.nmea import NmeaEncoder

# A frame in the protocol's form, as parsed JSON.
FrameMessage = Mapping[str, Any]
SCAN_FIELDS = ScanMessage.model_fields.keys() - {"time"}


class Format(StrEnum):
    """An output format, as `--format` names it."""

    TABLE = "table"
    JSONL = "jsonl"
    CSV = "csv"
    GEOJSON = "geojson"
    NMEA = "nmea"
    ASTERIX = "asterix"


class Writer(ABC):
    """Encodes the frames of one session, in order, as the pieces of a file or as datagrams."""

    @abstractmethod
    def encode(self, frame: FrameMessage) -> Iterable[bytes]:
        """Return the messages for a frame, which may also carry the fields of its scan."""

    def finish(self) -> Iterable[bytes]:
        """Return whatever must follow the last frame."""
        return ()


class _JsonLinesWriter(Writer):
    """Writes each frame as a line of JSON, without its scan."""

    def encode(self, frame: FrameMessage) -> Iterable[bytes]:
        fields = {name: value for name, value in frame.items() if name not in SCAN_FIELDS}
        return [orjson.dumps(fields, option=orjson.OPT_APPEND_NEWLINE)]


class _CsvWriter(Writer):
    """Writes a row for each track in each frame."""

    def __init__(self, config: Config) -> None:
        self._encoder = CsvEncoder(rows.POINT_COLUMNS, config)

    def encode(self, frame: FrameMessage) -> Iterable[bytes]:
        return [self._encoder.encode(map(rows.point_row, rows.frame_points(frame)))]


class _GeoJsonWriter(Writer):
    """Writes each track's path as one feature, when the track ends or the frames do."""

    def __init__(self) -> None:
        self._encoder = geojson.FeatureCollectionEncoder()
        self._paths: dict[int, list[geojson.Position]] = {}
        self._last_points: dict[int, dict[str, Any]] = {}

    def encode(self, frame: FrameMessage) -> Iterator[bytes]:
        for point in rows.frame_points(frame):
            self._paths.setdefault(point["id"], []).append(geojson.position_of(point))
            self._last_points[point["id"]] = point
        return self._flush_tracks(frame["ended"], active=False)

    def finish(self) -> Iterator[bytes]:
        yield from self._flush_tracks(list(self._paths), active=True)
        yield self._encoder.finish()

    def _flush_tracks(self, track_ids: Iterable[int], active: bool) -> Iterator[bytes]:
        """Yield the features of those of the tracks that have been seen, and forget them."""
        for track_id in track_ids:
            if track_id in self._paths:
                summary = rows.summarise_track(self._last_points.pop(track_id), active)
                feature = geojson.path_feature(rows.summary_row(summary), self._paths.pop(track_id))
                yield self._encoder.encode([feature])


class _DisplayWriter(Writer):
    """Writes NMEA or ASTERIX for a display, and warns once if the track numbers run out."""

    def __init__(self, encoder: NmeaEncoder | Cat062Encoder, warn: Callable[[str], object]) -> None:
        self._encoder = encoder
        self._warn = warn
        self._has_warned = False

    def encode(self, frame: FrameMessage) -> Iterator[bytes]:
        yield from self._encoder.encode(frame)
        if self._encoder.track_numbers.left_out and not self._has_warned:
            self._has_warned = True
            self._warn(
                "There are more tracks than the format has numbers; the farthest are left out."
            )


def writer_for(
    output_format: Format, config: Config, system: tuple[int, int], warn: Callable[[str], object]
) -> Writer:
    """Return a writer, or raise `TrackerError` if the format cannot hold this session's tracks.

    Args:
        output_format: The output format. A table is drawn by the caller, and gets JSON Lines here.
        config: The session's configuration.
        system: The SAC and SIC that name this tracker in ASTERIX.
        warn: A function that shows the user a warning.
    """
    if output_format in (Format.GEOJSON, Format.ASTERIX) and not config.has_positions:
        raise TrackerError(
            f"{output_format} needs positions, and these tracks are in bearing alone"
        )
    match output_format:
        case Format.CSV:
            return _CsvWriter(config)
        case Format.GEOJSON if config.site is None:
            raise TrackerError("geojson needs latitudes and longitudes; configure a site")
        case Format.GEOJSON:
            return _GeoJsonWriter()
        case Format.NMEA:
            return _DisplayWriter(NmeaEncoder(), warn)
        case Format.ASTERIX:
            return _DisplayWriter(Cat062Encoder(system), warn)
    return _JsonLinesWriter()
