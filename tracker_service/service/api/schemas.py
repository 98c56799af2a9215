"""The schemas of everything that the server sends, from which the API's specs are made.

They only describe the messages: for speed, the server builds its JSON without them. Their class
names are the schema names of the released API, and users read their docstrings and descriptions.
"""

from collections.abc import Iterable
from dataclasses import MISSING
from dataclasses import Field as DataclassField
from typing import Any, Generic, Literal, TypeVar

from pydantic import BaseModel, Field, create_model

from tracker_service.config.scan import PlatformMessage, ScanMessage
from tracker_service.config.session import Config
from tracker_service.track import summary_fields, track_fields

Item = TypeVar("Item")


def described(description: str, **options: Any) -> Any:
    """Return a pydantic field with that description."""
    return Field(description=description, **options)


class Message(BaseModel):
    """The base of every schema. Later releases may add fields, which a client should ignore."""


def _model_from_fields(
    name: str, base: type[Message], fields: Iterable[DataclassField[Any]]
) -> Any:
    """Return a model with those fields of a track: their types, defaults and descriptions."""
    definitions: dict[str, Any] = {}
    for field in fields:
        default = {} if field.default is MISSING else {"default": field.default}
        definitions[field.name] = field.type, described(field.metadata["description"], **default)
    return create_model(name, __base__=base, **definitions)


_SummaryFields = _model_from_fields("_SummaryFields", Message, summary_fields())
_TrackFields = _model_from_fields("_TrackFields", _SummaryFields, track_fields())


class Distribution(Message):
    """The probability distribution of the number of targets, without its negligible tails."""

    start: int = described("The smallest number of targets that is listed.")
    probabilities: list[float] = described(
        "The probabilities that there are `start` targets, `start` + 1 targets, and so on."
    )


class Cardinality(Message):
    """The filter's estimate of the number of targets."""

    estimate: int = described("The best estimate, which can differ from the number of tracks.")
    mean: float = described("The expected number of targets.")
    variance: float | None = described(
        "The variance of the number. It is null if the filter does not estimate it."
    )
    distribution: Distribution | None = described(
        "The distribution of the number. It is null if the filter does not estimate it."
    )


class Track(_TrackFields):  # type: ignore[misc, valid-type]
    """One target's estimated state at the time of a frame."""


class FrameStamp(Message):
    """The number and the time of the frame that a message belongs to."""

    frame: int = described("The frame's number. Frames count from 1, and none is skipped.")
    time: float = described("The time of the frame's scan, in seconds.")


class Frame(FrameStamp):
    """The tracks after one scan. With `detections=true` it also carries that scan."""

    type: Literal["frame"]
    sensor: str = described("The sensor's id.")
    cardinality: Cardinality
    tracks: list[Track] = described("The tracks at the frame's time, in order of id.")
    ended: list[int] = described("The ids of the tracks that have ended, and will not return.")
    detections: list[list[float]] | None = described("The scan's detections.", default=None)
    detection_times: list[float] | None = described(
        "The time of each detection, if the scan gave them.", default=None
    )
    platform: PlatformMessage | None = described(
        "The sensor's position and motion, if the scan gave them.", default=None
    )


class TrackPoint(Track, FrameStamp):
    """A track as one frame showed it."""


class TrackSummary(_SummaryFields):  # type: ignore[misc, valid-type]
    """When a track was first and last seen, and its last position and velocity."""

    active: bool = described("It is true until the track ends.")
    last_seen: float = described("The time of the last frame that showed the track, in seconds.")


class Count(Cardinality, FrameStamp):
    """One frame's estimate of the number of targets."""


class Ready(Message):
    """The first message to a sender of scans, which says how far the session has got."""

    type: Literal["ready"]
    frame: int = described("The number of the latest frame, or 0 before the first.")
    time: float | None = described("The time of the latest scan, or null before the first.")
    max_bytes: int = described(
        "The size of the largest message allowed. A larger one closes the socket with code 1009."
    )


class Ack(FrameStamp):
    """The acknowledgement that a scan is committed to the store."""

    type: Literal["ack"]
    duplicate: bool = described("It is true if the scan was already stored, so nothing changed.")


class Gap(Message):
    """A range of frames that a subscriber will not get, because history no longer holds them."""

    type: Literal["gap"]
    sensor: str = described("The sensor's id.")
    first_frame: int = described("The number of the first frame that is missing.")
    last_frame: int = described("The number of the last frame that is missing.")


class Error(Message):
    """The reason that a request or a scan was refused."""

    type: Literal["error"]
    code: str = described("The kind of error, as a fixed name for programs to test.")
    message: str = described("An explanation for people to read.")
    field: str | None = described("The path of the value at fault, or null if there is none.")


class HistoryHeld(Message):
    """How much history a session holds, and how much it may hold."""

    first_frame: int | None = described("The number of the oldest frame, if there is any.")
    first_time: float | None = described("The time of the oldest frame, if there is any.")
    bytes: int = described("The size of the history in the store, in bytes.")
    max_age: float = described("How long a frame is kept after it was stored, in seconds.")
    max_bytes: int = described("The size in bytes beyond which the oldest frames are dropped.")


class SessionWarning(Message):
    """A sign that something is wrong, such as scans that do not fit the configuration."""

    code: str = described("The kind of warning, as a fixed name for programs to test.")
    message: str = described("An explanation for people to read.")


class Session(Message):
    """A sensor's tracking session: its configuration, its progress and its history."""

    id: str = described("The sensor's id.")
    session: str = described(
        "The session's identity, which changes if the sensor is deleted and created again."
    )
    config: Config
    frame: int = described("The number of the latest frame, or 0 before the first.")
    time: float | None = described("The time of the latest scan, or null before the first.")
    scan_rate: float | None = described("Scans per second, from the times of the last 16 scans.")
    idle: float | None = described("The time since the last scan was stored, in seconds.")
    history: HistoryHeld
    warnings: list[SessionWarning]
    compiling: bool = described(
        "It is true while the server compiles this session's filter. Scans wait until it is done."
    )


class FixedReturn(Message):
    """A place that gives detections scan after scan without moving, such as a buoy or a mast."""

    position: list[float] | None = described("Its position, in metres.", default=None)
    bearing: float | None = described(
        "Its bearing in degrees, in place of `position` if tracks are in bearing alone.",
        default=None,
    )
    rate: float = described("The mean number of detections that it gives per scan.")


class ClutterMap(Message):
    """Where the sensor's false alarms occur, as learnt from its scans."""

    cells: list[list[float]] = described(
        "The mean number of false alarms per scan in each cell of a regular grid over "
        "`sensor.region`. The outer index follows a detection's first column, and the inner index "
        "its second."
    )
    fixed_returns: list[FixedReturn]
    echo_rate: float = described(
        "The mean number of multipath echoes per scan behind each target, on its bearing."
    )


class Conditions(Message):
    """The sensor's detection probability and clutter, as configured or as learnt so far."""

    frame: int = described("The number of the latest frame that these figures take account of.")
    detection_probability: float = described("The probability that a scan detects a target.")
    clutter_rate: float = described(
        "The mean number of false alarms per scan, apart from fixed returns and echoes."
    )
    clutter_map: ClutterMap | None = described('It is null unless `sensor.clutter_rate` is "auto".')


class Health(Message):
    """The answer to a health probe that succeeds."""

    status: Literal["ok"]


class Page(Message, Generic[Item]):
    """One page of a list."""

    items: list[Item]
    next: str | None = described("The `cursor` for the next page, or null after the last page.")


class FramePage(Page[Frame]):
    """One page of a list of frames."""


class TrackPage(Page[TrackSummary]):
    """One page of a list of tracks."""


class PointPage(Page[TrackPoint]):
    """One page of a track's points."""


class CountPage(Page[Count]):
    """One page of a list of target counts."""


class ScanPage(Page[ScanMessage]):
    """One page of a list of scans."""


class SessionPage(Page[Session]):
    """One page of a list of sessions."""
