"""A scan as the filters see it: arrays, checked against the sensor that is said to have made it."""

import struct
from dataclasses import dataclass
from itertools import starmap
from typing import Any, NamedTuple

import numpy as np

from tracker_service.config.scan import Detections, ScanHeader
from tracker_service.config.sensors import Sensor
from tracker_service.config.session import Config
from tracker_service.config.validation import LARGEST, validated
from tracker_service.errors import ScanError
from tracker_service.tracking.arrays import Floats
from tracker_service.tracking.compiled import kernel
from tracker_service.tracking.noise import noise_parts

# Noise can take the range of a target overhead a little below zero, but not by more than this.
RANGE_NOISE_STDS = 6
# By the length of a detection.
PACKERS = [struct.Struct(f"{width}d").pack for width in range(4)]


class Platform(NamedTuple):
    x: float = 0.0
    y: float = 0.0
    velocity_x: float = 0.0
    velocity_y: float = 0.0
    heading: float = 0.0
    z: float = 0.0
    velocity_z: float = 0.0


AT_ORIGIN = Platform()


class Conditions(NamedTuple):
    """How the sensor errs in one scan: as configured, or as learnt."""

    detection_probability: float
    clutter_rate: float
    clutter: Floats  # (n,) false alarms per unit of the detection space, at each detection


UNKNOWN = Conditions(1.0, 0.0, np.empty(0))


@dataclass(slots=True)
class Scan:
    number: int  # that of the frame which it will give
    time: float
    interval: float  # seconds since the last scan; 0 when tracking starts with this one
    detections: Floats  # (n, m)
    lags: Floats | None  # (n,) how long before `time` each was seen; None when all at `time`
    platform: Platform
    conditions: Conditions = UNKNOWN  # until the scan has been screened


@dataclass(slots=True)
class BareHeader:
    """For a scan with only a plain time, which is not worth a validation as long as its step."""

    time: float
    detection_times: None = None
    platform: None = None


Header = ScanHeader | BareHeader


def read_header(time: object, detection_times: object, platform: object) -> Header:
    is_bare = detection_times is None and platform is None
    if is_bare and isinstance(time, (float, int)) and type(time) is not bool and abs(time) < 1e18:
        return BareHeader(float(time))
    return ScanHeader.read(
        {"time": plain(time), "detection_times": plain(detection_times), "platform": platform}
    )


def read_scan(
    number: int, header: Header, detections: Floats, interval: float, config: Config
) -> Scan:
    """Here are the checks that retuning can change, which a repeated scan must be spared."""
    _check_ranges(detections, config.sensor)
    lags = _lags(header, len(detections), config.max_silence)
    return Scan(number, header.time, interval, detections, lags, _platform(header))


def checked_detections(given: object, sensor: Sensor) -> Floats:
    """Always a new array."""
    detections = _packed(given, len(sensor.columns))
    # Validating each number takes as long as a small filter step, so it is done only in doubt.
    if detections is None or not _is_moderate(detections):
        return _checked(given, sensor)
    return detections


def _check_ranges(detections: Floats, sensor: Sensor) -> None:
    columns = sensor.columns
    if len(detections) and columns[0] == "range":
        index = int(detections[:, 0].argmin())
        if detections[index, 0] < 0 and detections[index, 0] < _least_range(sensor):
            raise ScanError(
                f"a range cannot be negative, got {detections[index, 0]:g}; "
                f"a detection is [{', '.join(columns)}]",
                f"detections[{index}][0]",
            )


@kernel
def _is_moderate(detections: Floats) -> bool:
    """Not by a dot product, which would set BLAS's threads spinning on every core."""
    moderate = True
    for row in range(len(detections)):
        for column in range(detections.shape[1]):
            moderate &= abs(detections[row, column]) <= LARGEST
    return moderate


def _least_range(sensor: Sensor) -> float:
    parts = noise_parts(sensor.noise_std, sensor.noise_mixture)
    return min(0.0, *(float(part.mean[0] - RANGE_NOISE_STDS * part.std[0]) for part in parts))


def _packed(given: Any, width: int) -> Floats | None:
    """A new array, if `given` is plainly rows of that many numbers."""
    if isinstance(given, list):
        try:
            packed = bytearray().join(starmap(PACKERS[width], given))
        except (struct.error, TypeError):
            return None
        return np.ndarray((len(given), width), float, packed)
    if type(given) is np.ndarray and given.dtype.kind in "fiu" and given.shape[1:] == (width,):
        return np.array(given, float, order="C")
    return None


def _checked(given: object, sensor: Sensor) -> Floats:
    rows = validated(Detections, {"detections": plain(given)}, ScanError).detections
    for index, row in enumerate(rows):
        if len(row) != len(sensor.columns):
            raise ScanError(
                f"a {sensor.type} sensor's detection is [{', '.join(sensor.columns)}], "
                f"got {len(row)} numbers",
                f"detections[{index}]",
            )
    return np.array(rows, float).reshape(-1, len(sensor.columns))


def plain(values: object) -> object:
    """Arrays as lists, and NumPy's dates, which have no zone, as Unix seconds."""
    if not isinstance(values, np.ndarray | np.generic):
        return values
    if values.dtype.kind == "M":
        values = (np.asarray(values, "datetime64[ns]") - np.datetime64(0, "s")) / np.timedelta64(
            1, "s"
        )
    return values.tolist()


def _lags(header: Header, count: int, longest: float) -> Floats | None:
    if header.detection_times is not None and len(header.detection_times) != count:
        raise ScanError(
            f"should have one time for each of the {count} detections, "
            f"got {len(header.detection_times)}",
            "detection_times",
        )
    if not header.detection_times:
        return None
    earliest = min(header.detection_times)
    if header.time - earliest > longest:
        raise ScanError(
            f"{earliest!r} is more than max_silence ({longest:g} s) before the scan's time, "
            f"{header.time!r}; both should come from the same clock",
            f"detection_times[{header.detection_times.index(earliest)}]",
        )
    return header.time - np.array(header.detection_times) if earliest < header.time else None


def _platform(header: Header) -> Platform:
    given = header.platform
    if given is None:
        return AT_ORIGIN
    x, y, z, *_ = *(given.position or []), 0.0, 0.0, 0.0
    east, north, up, *_ = *(given.velocity or []), 0.0, 0.0, 0.0
    return Platform(x, y, east, north, given.heading or 0.0, z, up)
