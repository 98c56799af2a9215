"""`Tracker`: one sensor's tracking session, and the interface through which Python uses it."""

from collections.abc import Mapping
from datetime import datetime
from typing import Annotated, Any, Self

import orjson
from numpy.typing import ArrayLike
from pydantic import Field

from tracker_service.config.session import Config
from tracker_service.config.validation import Strict, validated
from tracker_service.errors import OutOfOrderError, SnapshotError, damaged_snapshot
from tracker_service.tracking import snapshot
from tracker_service.tracking.diagnostics import Diagnostics
from tracker_service.tracking.frame import Frame
from tracker_service.tracking.models.dead_reckoning import Reckoning, reckon
from tracker_service.tracking.models.platform import AT_ORIGIN
from tracker_service.tracking.numerics.arrays import Floats
from tracker_service.tracking.pipeline import Pipeline
from tracker_service.tracking.scan_parsing import (
    ParsedHeader,
    build_scan,
    parse_detections,
    parse_header,
)

# JSON readers and the store's scripts count exactly only up to this limit.
Counter = Annotated[int, Field(ge=0, lt=10**14)]
# A step that is short of memory starts from this many components, and this many more a track.
SPARE_COMPONENTS, COMPONENTS_PER_TRACK = 500, 4


class SnapshotHeader(Strict):
    """All that a snapshot holds beside its arrays."""

    config: Config
    frame: Counter
    time: float | None
    last_id: Counter
    diagnostics: Diagnostics
    reckoning: Reckoning | None = None


class Tracker:
    """Turns one sensor's scans into frames of labelled tracks.

    An update replaces the state and never alters it. So `copy.copy` gives an independent tracker
    cheaply, and an update that raises an error leaves the tracker as it was.

    Args:
        config: The configuration, as nested mappings in the form of its JSON. It needs either a
            `preset` or a `sensor` section. docs/configuration.md describes every setting.

    Raises:
        ConfigError: A setting is missing, unknown or out of range. The message names it.

    Example:
        >>> tracker = Tracker({"preset": "marine-radar"})
        >>> frame = tracker.update(time=0.0, detections=[[1200.0, 45.0]])
    """

    def __init__(self, config: Mapping[str, Any]) -> None:
        self._configure(Config.read(dict(config) if isinstance(config, Mapping) else config))
        self._state = self._pipeline.initial_state
        self._frame = self._last_id = 0
        self._time: float | None = None
        self._diagnostics = Diagnostics()
        self._reckoning: Reckoning | None = None  # This is None until a scan has a platform.

    def __copy__(self) -> Self:
        copy = object.__new__(type(self))
        copy.__dict__ = self.__dict__.copy()
        return copy

    @property
    def config(self) -> dict[str, Any]:
        """The configuration, with the preset applied and every default filled in."""
        return self._config.model_dump(exclude_none=True)

    @property
    def frame(self) -> int:
        """The number of the last frame, or 0 before the first."""
        return self._frame

    @property
    def time(self) -> float | None:
        """The time of the last scan in seconds, or None before the first."""
        return self._time

    @property
    def active(self) -> list[int]:
        """The ids of the tracks that have not ended, whether or not the last frame shows them."""
        ids: list[int] = self._state.tracks.ids.tolist()
        return ids

    @property
    def warnings(self) -> list[dict[str, str]]:
        """Where the scans so far and the configuration disagree: a `code` and a `message` each."""
        return self._diagnostics.warnings(self._config)

    @property
    def conditions(self) -> dict[str, Any]:
        """The detection probability and the clutter in use, as configured or as learnt so far.

        The keys are `frame`, `detection_probability`, `clutter_rate` (false alarms in a scan) and
        `clutter_map`, which is None unless the clutter is "auto". docs/clutter.md describes them.
        """
        return {"frame": self._frame, **self._pipeline.estimator.describe(self._state.sensor)}

    def update(
        self,
        time: float | str | datetime,
        detections: ArrayLike,
        detection_times: ArrayLike | None = None,
        platform: Mapping[str, Any] | None = None,
    ) -> Frame:
        """Take in a scan, and return the tracks at its time.

        Args:
            time: When the scan ended. It must be later than the last scan's time. Give seconds
                from any origin, or an ISO 8601 string or a `datetime` with a time zone.
            detections: An array or nested list of shape (n, m), where n may be 0. By the sensor's
                type, a row is [x, y], [range, bearing], [range, bearing, range_rate],
                [range, bearing, elevation] or [bearing]. Distances are in metres, x is east and y
                is north. Angles are in degrees, and bearings run clockwise from the platform's
                heading. A range rate is in metres a second, positive away from the sensor
                unless `sensor.range_rate_sign` is -1.
            detection_times: Shape (n,). When each detection was made, in the same forms as `time`
                and not after it. By default all were made at `time`.
            platform: Where a moving sensor is at `time`. It may have a `position` ([east, north]
                in metres, and optionally up), a `velocity` (likewise, in metres a second) and a
                `heading` (degrees clockwise from north). A part that is left out is zero if no
                scan has given it, and is otherwise carried on by dead reckoning, with a warning.

        Returns:
            The frame, with the tracks and the number of targets.

        Raises:
            ScanError: The scan cannot be used. The message names the value at fault.
        """
        header = parse_header(time, detection_times, platform)
        return self._step(header, parse_detections(detections, self._config.sensor))

    def retune(self, changes: Mapping[str, Any]) -> None:
        """Change settings, and keep the tracks.

        Args:
            changes: A JSON merge patch of the configuration, such as
                `{"sensor": {"clutter_rate": 20}}`. A value of None restores the default.

        Raises:
            ConfigError: The result is not valid, or would change the preset, or the type of the
                filter, the motion or the sensor. Nothing has changed then.
        """
        old_estimator = self._pipeline.estimator
        self._configure(self._config.retuned(changes))
        estimates = self._pipeline.estimator.after_retune(self._state.sensor, old_estimator)
        self._state = self._state._replace(sensor=estimates)
        self._diagnostics = self._diagnostics.after_retune()

    def snapshot(self) -> bytes:
        """Return the configuration and the whole state, from which `restore` continues exactly."""
        header = {
            "config": orjson.Fragment(self._config_json),
            "frame": self._frame,
            "time": self._time,
            "last_id": self._last_id,
            "diagnostics": self._diagnostics,
            "reckoning": self._reckoning,
        }
        return self._encoder.encode(header, self._state)

    @classmethod
    def restore(cls, data: bytes) -> Self:
        """Return a tracker that continues from a snapshot, bit for bit.

        Args:
            data: What `snapshot` returned, in this release or in any earlier one.

        Raises:
            SnapshotError: The snapshot is damaged, or is from a later release.
        """
        fields, arrays = snapshot.decode(data)
        header = validated(SnapshotHeader, fields, SnapshotError)
        # The constructor would apply the preset again, and a later release's preset could then
        # supply a setting that the snapshot's did not have.
        tracker = cls.__new__(cls)
        tracker._configure(header.config)
        state = snapshot.rebuild(tracker._pipeline.initial_state, arrays)
        if not tracker._pipeline.is_valid(state, header.last_id):
            raise damaged_snapshot("its arrays contradict one another")
        tracker._state, tracker._diagnostics = state, header.diagnostics
        tracker._frame, tracker._time, tracker._last_id = header.frame, header.time, header.last_id
        tracker._reckoning = header.reckoning
        return tracker

    def _configure(self, config: Config) -> None:
        self._config, self._pipeline = config, Pipeline(config)
        self._encoder = snapshot.SnapshotEncoder(self._pipeline.initial_state)
        self._config_json = orjson.dumps(self.config)

    def _step(self, header: ParsedHeader, detections: Floats) -> Frame:
        if self._time is not None and header.time <= self._time:
            raise OutOfOrderError(
                f"{header.time!r} is not later than the last scan's time, {self._time!r}", "time"
            )
        pipeline, max_silence = self._pipeline, self._config.max_silence
        interval = 0.0 if self._time is None else header.time - self._time
        # After a long silence an old target cannot be told from a new one, so tracking restarts.
        if interval > max_silence:
            interval = 0.0
        reckoning, platform = self._reckoning, AT_ORIGIN
        missing: tuple[str, ...] = ()
        if header.platform is not None or reckoning is not None:
            reckoning, platform, missing = reckon(reckoning, header.platform, interval)
        scan = build_scan(
            self._frame + 1, header, detections, interval, platform, pipeline.sensor, max_silence
        )

        diagnostics = self._diagnostics.before_step(scan, missing)
        state, last_id, frame, scan = pipeline.step(self._state, self._last_id, scan)
        self._diagnostics = diagnostics.after_step(scan, state.tracks)
        self._state, self._last_id, self._reckoning = state, last_id, reckoning
        self._frame, self._time = scan.number, scan.time
        return frame


class SessionTracker(Tracker):
    """A tracker for a server, which has its own work to do between parsing a scan and the step."""

    _is_short_of_memory = False  # This concerns one process, and so is in no snapshot.

    def parse_detections(self, detections: object) -> Floats:
        """Return the detections as an (n, m) array, if they suit the sensor. Raises `ScanError`."""
        return parse_detections(detections, self._config.sensor)

    def update_parsed(self, header: ParsedHeader, detections: Floats) -> Frame:
        """Do `update` for a scan that has been parsed already. This may change `detections`."""
        if self._is_short_of_memory:
            self._is_short_of_memory = self.shed_to_save_memory()
        return self._step(header, detections)

    def shed_to_save_memory(self) -> bool:
        """Drop nearly all the filter's components but its tracks', and return whether any went.

        This is then done again before each step, until one finds nothing to drop. A kernel that
        runs out of memory never frees what it had allocated, so it must not keep trying.
        """
        state = self._state
        limit = SPARE_COMPONENTS + COMPONENTS_PER_TRACK * len(state.tracks.ids)
        kept = self._pipeline.filter.shed(state.filter, limit)
        if kept is state.filter:
            return False
        self._state, self._is_short_of_memory = state._replace(filter=kept), True
        self._diagnostics = self._diagnostics.after_shedding()
        return True
