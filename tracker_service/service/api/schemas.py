"""The shape of everything that the server sends. The API's documents are made from these."""

from typing import Annotated, Any, Generic, Literal, TypeVar

from pydantic import BaseModel, Field

from tracker_service.config.scan import PlatformMessage, ScanMessage
from tracker_service.config.session import Config

Item = TypeVar("Item")


def about(description: str, **options: Any) -> Any:
    return Field(description=description, **options)


Degrees = Annotated[float | None, about("Only if the configuration has a `site`")]


class Message(BaseModel):
    """Later releases may add fields."""


class Distribution(Message):
    start: int = about("The least count that is listed")
    probabilities: list[float] = about("Of `start`, `start` + 1, ... targets")


class Cardinality(Message):
    """The filter's count of targets."""

    estimate: int
    mean: float
    variance: float | None = about("Null for a filter that has none")
    distribution: Distribution | None


class Motion(Message):
    id: int = about("From 1, and never reused in a session")
    position: list[float] | None = about("Metres east, north and perhaps up", default=None)
    velocity: list[float] | None = about("Metres a second, on the same axes", default=None)
    bearing: float | None = about(
        "In place of `position`, for a track in bearing alone", default=None
    )
    bearing_rate: float | None = about("Degrees a second, in place of `velocity`", default=None)
    first_seen: float = about("The time of the first frame that showed the track")
    latitude: Degrees = None
    longitude: Degrees = None
    altitude: float | None = about("Likewise, and if the position has a height", default=None)


class Track(Motion):
    status: Literal["detected", "coasting"]
    existence: float = about("The probability that the track is a target")
    covariance: list[list[float]] = about("Over position, then velocity")
    detection: int | None = about("Its index in the scan; null while coasting")


class Stamp(Message):
    frame: int = about("From 1, with no holes")
    time: float = about("The scan's, in seconds")


class Frame(Stamp):
    """What one scan gave. With `detections=true` it carries that scan too."""

    type: Literal["frame"]
    sensor: str
    cardinality: Cardinality
    tracks: list[Track]
    ended: list[int] = about("Ids that will not appear again")
    detections: list[list[float]] | None = None
    detection_times: list[float] | None = None
    platform: PlatformMessage | None = None


class TrackPoint(Track, Stamp):
    """A track as one frame showed it."""


class TrackSummary(Motion):
    """A track's life, and its last position and velocity."""

    active: bool = about("It has not ended")
    last_seen: float


class Count(Cardinality, Stamp):
    """One frame's count of targets."""


class Ready(Message):
    """The last scan that the session has."""

    type: Literal["ready"]
    frame: int
    time: float | None
    max_bytes: int = about("A longer message closes the socket, with the code 1009")


class Ack(Stamp):
    """A scan is committed to the store."""

    type: Literal["ack"]
    duplicate: bool = about("It was there already, and nothing has changed")


class Gap(Message):
    """Frames that history no longer holds."""

    type: Literal["gap"]
    sensor: str
    first_frame: int
    last_frame: int


class Error(Message):
    """Why something was refused."""

    type: Literal["error"]
    code: str
    message: str
    field: str | None = about("The path of the value at fault")


class HistoryHeld(Message):
    first_frame: int | None
    first_time: float | None
    bytes: int
    max_age: float = about("Seconds for which a frame is kept")
    max_bytes: int


class SessionWarning(Message):
    code: str
    message: str


class Session(Message):
    """A sensor's session."""

    id: str
    session: str = about("Changes if the sensor is deleted and created again")
    config: Config
    frame: int = about("The latest; 0 before the first")
    time: float | None
    scan_rate: float | None = about("Scans a second, by the times of the last 16")
    idle: float | None = about("Seconds since the last scan was stored")
    history: HistoryHeld
    warnings: list[SessionWarning]
    compiling: bool = about("While it is, scans wait")


class FixedReturn(Message):
    position: list[float] | None = None
    bearing: float | None = about("In place of `position`, if tracks have none", default=None)
    rate: float = about("Detections a scan")


class ClutterMap(Message):
    cells: list[list[float]] = about(
        "False alarms a scan in equal parts of `sensor.region`, by its first column and its second"
    )
    fixed_returns: list[FixedReturn]
    echo_rate: float = about("False alarms a scan behind each target, on its bearing")


class Conditions(Message):
    """How the sensor errs: as configured, or as learnt up to this frame."""

    frame: int
    detection_probability: float
    clutter_rate: float = about("False alarms a scan, besides fixed returns and echoes")
    clutter_map: ClutterMap | None = about('Null unless `sensor.clutter_rate` is "auto"')


class Health(Message):
    status: Literal["ok"]


class Page(Message, Generic[Item]):
    """Part of a list."""

    items: list[Item]
    next: str | None = about("The `cursor` for the next page; null after the last")


class FramePage(Page[Frame]): ...


class TrackPage(Page[TrackSummary]): ...


class PointPage(Page[TrackPoint]): ...


class CountPage(Page[Count]): ...


class ScanPage(Page[ScanMessage]): ...


class SessionPage(Page[Session]): ...
