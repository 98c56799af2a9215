"""A scan as the filters see it: arrays, checked against the sensor that is said to have made it."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from tracker_service.config.scan import ScanMessage
from tracker_service.config.session import Config
from tracker_service.errors import ScanError
from tracker_service.tracking.arrays import Floats

# Noise can take the range of a target overhead a little below zero, but not by more than this.
RANGE_NOISE_STDS = 6


class Platform(NamedTuple):
    x: float = 0.0
    y: float = 0.0
    velocity_x: float = 0.0
    velocity_y: float = 0.0
    heading: float = 0.0


class Scan(NamedTuple):
    time: float
    interval: float  # seconds since the last scan; 0 when tracking starts with this one
    detections: Floats  # (n, m)
    lags: Floats | None  # (n,) how long before `time` each was seen; None when all at `time`
    platform: Platform


def read_scan(message: ScanMessage, interval: float, config: Config) -> Scan:
    return Scan(
        message.time,
        interval,
        _detections(message.detections, config),
        _lags(message, config.max_silence),
        _platform(message),
    )


def _detections(rows: list[list[float]], config: Config) -> Floats:
    sensor, width = config.sensor, len(config.sensor.columns)
    if not set(map(len, rows)) <= {width}:
        index = next(index for index, row in enumerate(rows) if len(row) != width)
        raise ScanError(
            f"a {sensor.type} sensor's detection is [{', '.join(sensor.columns)}], "
            f"got {len(rows[index])} numbers",
            f"detections[{index}]",
        )
    detections = np.fromiter(chain.from_iterable(rows), float, len(rows) * width).reshape(-1, width)
    if rows and sensor.columns[0] == "range":
        index = int(detections[:, 0].argmin())
        if rows[index][0] < -RANGE_NOISE_STDS * sensor.noise_std[0]:
            raise ScanError(
                f"a range cannot be negative, got {rows[index][0]:g}; "
                f"a detection is [{', '.join(sensor.columns)}]",
                f"detections[{index}][0]",
            )
    return detections


def _lags(message: ScanMessage, longest: float) -> Floats | None:
    if not message.detection_times:
        return None
    earliest = min(message.detection_times)
    if message.time - earliest > longest:
        raise ScanError(
            f"{earliest!r} is more than max_silence ({longest:g} s) before the scan's time, "
            f"{message.time!r}; both should come from the same clock",
            f"detection_times[{message.detection_times.index(earliest)}]",
        )
    return message.time - np.array(message.detection_times) if earliest < message.time else None


def _platform(message: ScanMessage) -> Platform:
    given = message.platform
    if given is None:
        return Platform()
    position, velocity = given.position or [0.0, 0.0], given.velocity or [0.0, 0.0]
    return Platform(position[0], position[1], velocity[0], velocity[1], given.heading or 0.0)
