"""Checking what a caller gives as a scan, and turning it into a `Scan`.

This has two stages. `parse_header` and `parse_detections` make the checks that no change of
settings can affect. `build_scan` makes the rest, after the tracker has seen that the scan is not a
repeat: one that was accepted must still be known as a duplicate after a retune.
"""

import struct
from dataclasses import dataclass
from itertools import starmap
from typing import Any

import numpy as np

from tracker_service.config.scan import Detections, ScanHeader
from tracker_service.config.sensors import Sensor
from tracker_service.config.validation import LARGEST, validated
from tracker_service.errors import ScanError
from tracker_service.tracking.jit.decorators import kernel
from tracker_service.tracking.models.noise import noise_components
from tracker_service.tracking.models.platform import Platform
from tracker_service.tracking.models.sensor_model import SensorModel
from tracker_service.tracking.numerics.arrays import Floats
from tracker_service.tracking.scan import Scan

# Noise can take the range of a very near target below zero. A range is refused only if it is
# negative by more than this many standard deviations.
MAX_NEGATIVE_RANGE_STDS = 6
# These pack one detection into bytes, and are indexed by its length.
PACKERS = [struct.Struct(f"{width}d").pack for width in range(4)]


@dataclass(slots=True)
class TimeOnlyHeader:
    """A header with only a numeric time, which is quicker to make than a validated `ScanHeader`."""

    time: float
    detection_times: None = None
    platform: None = None


ParsedHeader = ScanHeader | TimeOnlyHeader


def parse_header(time: object, detection_times: object, platform: object) -> ParsedHeader:
    """Check all of a scan but its detections. Raises `ScanError`."""
    is_alone = detection_times is None and platform is None
    if is_alone and isinstance(time, (float, int)) and type(time) is not bool and abs(time) < 1e18:
        return TimeOnlyHeader(float(time))
    return ScanHeader.read(
        {
            "time": _without_numpy(time),
            "detection_times": _without_numpy(detection_times),
            "platform": platform,
        }
    )


def parse_detections(given: object, sensor: Sensor) -> Floats:
    """Return the detections as a new (n, m) array, if they suit the sensor. Raises `ScanError`."""
    detections = _pack(given, len(sensor.columns))
    # Validating each number takes as long as a small filter step, so it is done only if the quick
    # checks fail.
    if detections is None or not _is_within_limits(detections):
        return _validate_each(given, sensor)
    return detections


def build_scan(
    number: int,
    header: ParsedHeader,
    detections: Floats,
    interval: float,
    platform: Platform,
    sensor: SensorModel,
    max_silence: float,
) -> Scan:
    """Make the checks that depend on settings, and return the scan. Raises `ScanError`."""
    _check_ranges(detections, sensor.config)
    lags = _lags(header, len(detections), max_silence)
    return Scan(number, header.time, interval, detections, lags, platform, sensor)


def _pack(given: Any, width: int) -> Floats | None:
    """Return a new array if `given` is plainly rows of `width` numbers, and otherwise None."""
    if isinstance(given, list):
        try:
            packed = bytearray().join(starmap(PACKERS[width], given))
        except (struct.error, TypeError):
            return None
        return np.ndarray((len(given), width), float, packed)
    if type(given) is np.ndarray and given.dtype.kind in "fiu" and given.shape[1:] == (width,):
        return np.array(given, float, order="C")
    return None


@kernel
def _is_within_limits(detections: Floats) -> bool:
    """Return whether every number is finite and small enough to be accepted."""
    # A dot product would be shorter, but would set BLAS's threads spinning on every core.
    is_within = True
    for row in range(len(detections)):
        for column in range(detections.shape[1]):
            is_within &= abs(detections[row, column]) <= LARGEST
    return is_within


def _validate_each(given: object, sensor: Sensor) -> Floats:
    """Take the slow way through the detections, which names whatever is wrong with them."""
    rows = validated(Detections, {"detections": _without_numpy(given)}, ScanError).detections
    for index, row in enumerate(rows):
        if len(row) != len(sensor.columns):
            raise ScanError(
                f"a {sensor.type} sensor's detection is [{', '.join(sensor.columns)}], "
                f"got {len(row)} numbers",
                f"detections[{index}]",
            )
    return np.array(rows, float).reshape(-1, len(sensor.columns))


def _without_numpy(values: object) -> object:
    """Turn arrays into lists, and NumPy's dates, which have no time zone, into Unix seconds."""
    if not isinstance(values, np.ndarray | np.generic):
        return values
    if values.dtype.kind == "M":
        since_epoch = np.asarray(values, "datetime64[ns]") - np.datetime64(0, "s")
        values = since_epoch / np.timedelta64(1, "s")
    return values.tolist()


def _check_ranges(detections: Floats, sensor: Sensor) -> None:
    columns = sensor.columns
    if len(detections) and columns[0] == "range":
        index = int(detections[:, 0].argmin())
        if detections[index, 0] < 0 and detections[index, 0] < _lowest_plausible_range(sensor):
            raise ScanError(
                f"a range cannot be negative, got {detections[index, 0]:g}; "
                f"a detection is [{', '.join(columns)}]",
                f"detections[{index}][0]",
            )


def _lowest_plausible_range(sensor: Sensor) -> float:
    components = noise_components(sensor.noise_std, sensor.noise_mixture)
    lowest = (float(each.mean[0] - MAX_NEGATIVE_RANGE_STDS * each.std[0]) for each in components)
    return min(0.0, *lowest)


def _lags(header: ParsedHeader, count: int, max_silence: float) -> Floats | None:
    """Return how long before the scan's time each detection was made, or None if all are 0."""
    if header.detection_times is not None and len(header.detection_times) != count:
        raise ScanError(
            f"should have one time for each of the {count} detections, "
            f"got {len(header.detection_times)}",
            "detection_times",
        )
    if not header.detection_times:
        return None
    earliest = min(header.detection_times)
    if header.time - earliest > max_silence:
        raise ScanError(
            f"{earliest!r} is more than max_silence ({max_silence:g} s) before the scan's time, "
            f"{header.time!r}; both should come from the same clock",
            f"detection_times[{header.detection_times.index(earliest)}]",
        )
    return header.time - np.array(header.detection_times) if earliest < header.time else None
