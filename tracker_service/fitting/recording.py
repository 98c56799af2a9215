"""The scans of a recording, checked and held in memory, and their plots placed on the ground."""

import numpy as np

from tracker_service.config.scan import ScanMessage
from tracker_service.config.sensors import DopplerSensor, PositionSensor
from tracker_service.config.session import Config
from tracker_service.errors import ScanError
from tracker_service.fitting.plots import Floats, Plots
from tracker_service.tracking.models.dead_reckoning import Reckoning, reckon

# No scan is read once this many detections are held, which bounds the memory and the time.
MAX_DETECTIONS = 100_000
# Noise can make a short range negative, but not by more than this fraction of the sensor's reach.
MAX_NEGATIVE_RANGE_FRACTION = 0.02
# A degree of bearing is taken to subtend no less than it does at this range, in metres.
MIN_RANGE = 1.0


class Recording:
    """The scans of one sensor, in order of time.

    Attributes:
        sensor: The settings that say what a detection is.
        times: The time of each scan, in seconds.
        detection_count: The number of detections in all the scans.
    """

    def __init__(self, config: Config) -> None:
        self.sensor, self._max_silence = config.sensor, config.max_silence
        self.times: list[float] = []
        self.detection_count = 0
        self._detections: list[Floats] = []
        self._lags: list[Floats] = []
        # A row for each scan, with three axes of position, three of velocity, and the heading.
        self._platforms: list[list[float]] = []
        self._reckoning: Reckoning | None = None

    @property
    def is_full(self) -> bool:
        return self.detection_count >= MAX_DETECTIONS

    def add(self, scan: ScanMessage) -> None:
        """Keep the scan, or raise `ScanError` if it is out of order or does not suit the sensor."""
        self._check(scan)
        count, interval = len(scan.detections), scan.time - self.times[-1] if self.times else 0.0
        self._reckoning, at, _ = reckon(self._reckoning, scan.platform, interval)
        self.times.append(scan.time)
        self.detection_count += count
        self._detections.append(np.reshape(scan.detections, (count, len(self.sensor.columns))))
        self._lags.append(scan.time - np.array(scan.detection_times or [scan.time] * count))
        position, velocity = (at.x, at.y, at.z), (at.velocity_x, at.velocity_y, at.velocity_z)
        self._platforms.append([*position, *velocity, at.heading])

    def detections(self) -> Floats:
        """Return all the detections as they were sent, of shape (detections, columns)."""
        return np.concatenate(self._detections)

    def plots(self) -> Plots:
        """Return all the detections, with the platform's motion and heading taken out."""
        columns, detections = self.sensor.columns, self.detections()
        scans = np.repeat(np.arange(len(self.times)), [len(each) for each in self._detections])
        lags, platforms = np.concatenate(self._lags), np.array(self._platforms)[scans]
        velocities, headings = platforms[:, 3:6], platforms[:, 6]
        origins = platforms[:, :3] - lags[:, np.newaxis] * velocities
        range_rates, rate_period = np.empty((len(scans), 0)), 0.0
        if columns == ("bearing",):
            positions = (detections + headings[:, np.newaxis]) % 360
            jacobians = np.ones((len(scans), 1, 1))
        elif isinstance(self.sensor, PositionSensor):
            positions = detections + self.sensor.relative * origins[:, :2]
            jacobians = np.tile(np.eye(2), (len(scans), 1, 1))
        else:
            axes = 3 if "elevation" in columns else 2
            elevations = detections[:, 2] if axes == 3 else np.zeros(len(scans))
            jacobians = _polar_jacobians(detections[:, 0], detections[:, 1] + headings, elevations)
            jacobians = jacobians[:, :axes, :axes]
            outwards = jacobians[:, :, 0]
            positions = origins[:, :axes] + detections[:, :1] * outwards
            if isinstance(self.sensor, DopplerSensor):
                own_rates = np.sum(velocities[:, :axes] * outwards, axis=1, keepdims=True)
                range_rates = self.sensor.range_rate_sign * detections[:, 2:] + own_rates
                rate_period = self.sensor.range_rate_period
        scan_times = np.array(self.times) - self.times[0]
        times = scan_times[scans] - lags
        return Plots(scan_times, scans, times, positions, jacobians, range_rates, rate_period)

    def _check(self, scan: ScanMessage) -> None:
        columns, count = self.sensor.columns, len(scan.detections)
        if self.times and scan.time <= self.times[-1]:
            last = self.times[-1]
            raise ScanError(f"{scan.time!r} is not after the last scan's time, {last!r}", "time")
        if scan.detection_times is not None and len(scan.detection_times) != count:
            raise ScanError(
                f"should have one time for each of the {count} detections, "
                f"got {len(scan.detection_times)}",
                "detection_times",
            )
        if scan.time - min(scan.detection_times or [scan.time]) > self._max_silence:
            raise ScanError(
                f"one is more than max_silence ({self._max_silence:g} s) before the scan's time, "
                f"{scan.time!r}; both should come from the same clock",
                "detection_times",
            )
        lowest_range = -MAX_NEGATIVE_RANGE_FRACTION * self.sensor.region[0][1]
        for index, row in enumerate(scan.detections):
            if len(row) != len(columns):
                raise ScanError(
                    f"a {self.sensor.type} sensor's detection is [{', '.join(columns)}], "
                    f"got {len(row)} numbers",
                    f"detections[{index}]",
                )
            if columns[0] == "range" and row[0] < lowest_range:
                problem = f"a range cannot be negative, got {row[0]:g}"
                raise ScanError(problem, f"detections[{index}][0]")


def _polar_jacobians(ranges: Floats, bearings: Floats, elevations: Floats) -> Floats:
    """Return the derivatives of [east, north, up] by [range, bearing, elevation], as (n, 3, 3)."""
    east, north = np.sin(np.radians(bearings)), np.cos(np.radians(bearings))
    up, level = np.sin(np.radians(elevations)), np.cos(np.radians(elevations))
    outwards = np.array((east * level, north * level, up))
    sideways = np.array((north, -east, 0 * up)) * np.radians(np.hypot(ranges * level, MIN_RANGE))
    upwards = np.array((-east * up, -north * up, level)) * np.radians(np.hypot(ranges, MIN_RANGE))
    return np.array((outwards, sideways, upwards)).T
