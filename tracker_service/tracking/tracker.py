"""One sensor's tracking session: a filter, its labels, and what must be saved to continue it."""

from collections.abc import Mapping
from datetime import datetime
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
import orjson
from numpy.typing import ArrayLike
from pydantic import Field

from tracker_service.config.session import Config
from tracker_service.config.validation import Strict, validated
from tracker_service.errors import OutOfOrderError, SnapshotError, damaged_snapshot
from tracker_service.tracking import doubts, snapshot
from tracker_service.tracking.arrays import Floats
from tracker_service.tracking.filters import FILTERS
from tracker_service.tracking.frame import Frame
from tracker_service.tracking.gaussian.kalman import Kalman
from tracker_service.tracking.labels import Labeller
from tracker_service.tracking.models.world import World
from tracker_service.tracking.register import Registrar
from tracker_service.tracking.scan import Header, checked_detections, read_header, read_scan
from tracker_service.tracking.screening.screen import Learnt, Screen

# JSON readers and the store's scripts count exactly only up to here.
Serial = Annotated[int, Field(ge=0, lt=10**14)]


class State(NamedTuple):
    filter: Any
    tracks: Any
    learnt: Learnt


class SnapshotHeader(Strict):
    config: Config
    frame: Serial
    time: float | None
    last_id: Serial
    signs: doubts.Signs


class Tracker:
    """Turns one sensor's scans into frames of labelled tracks.

    `copy.copy` gives an independent tracker cheaply, because an update replaces the state and
    never alters it. For the same reason, an update that raises leaves the tracker as it was.
    """

    def __init__(self, config: Mapping[str, Any]) -> None:
        self._configure(Config.read(dict(config) if isinstance(config, Mapping) else config))
        self._state = self._initial
        self._frame = self._last_id = 0
        self._time: float | None = None
        self._signs = doubts.Signs()

    def _configure(self, config: Config) -> None:
        self._config = config
        self._world = World(self._config)
        settings = self._config.filter
        kalman = Kalman(self._world, settings.transform, settings.gate)
        self._filter = FILTERS[settings.type](settings, self._world, kalman)
        self._labeller = (
            Registrar(self._world, self._config.max_hidden_scans)
            if self._filter.gives_keys
            else Labeller(self._world, kalman, self._config.max_hidden_scans)
        )
        self._screen = Screen(self._world, kalman)
        self._initial = State(
            self._filter.initial(), self._labeller.initial(), self._screen.initial()
        )
        self._encoder = snapshot.Encoder(self._initial)
        self._config_text = orjson.dumps(self.config)

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__ = self.__dict__.copy()
        return twin

    @property
    def config(self) -> dict[str, Any]:
        """The configuration with every default filled in."""
        return self._config.model_dump(exclude_none=True)

    @property
    def frame(self) -> int:
        """The number of the last frame; 0 before the first."""
        return self._frame

    @property
    def time(self) -> float | None:
        """The time of the last scan."""
        return self._time

    @property
    def active(self) -> list[int]:
        """The ids of the tracks that have not ended, whether or not the last frame shows them."""
        ids: list[int] = self._state.tracks.ids.tolist()
        return ids

    @property
    def warnings(self) -> list[dict[str, str]]:
        """Where the scans so far and the configuration disagree: a `code` and a `message` each."""
        return self._signs.warnings(self._config)

    @property
    def conditions(self) -> dict[str, Any]:
        """The detection probability and the clutter in use: as configured, or as learnt so far."""
        return {"frame": self._frame, **self._screen.describe(self._state.learnt)}

    def update(
        self,
        time: float | str | datetime,
        detections: ArrayLike,
        detection_times: ArrayLike | None = None,
        platform: Mapping[str, Any] | None = None,
    ) -> Frame:
        """Take in a scan, later than the last. Raises `ScanError` for one that cannot be used."""
        header = read_header(time, detection_times, platform)
        return self._update(header, checked_detections(detections, self._config.sensor))

    def _update(self, header: Header, detections: Floats) -> Frame:
        if self._time is not None and header.time <= self._time:
            raise OutOfOrderError(
                f"{header.time!r} is not later than the last scan's time, {self._time!r}", "time"
            )
        interval = np.inf if self._time is None else header.time - self._time
        # After a long silence, whatever is detected cannot be told from a new target.
        afresh = interval > self._config.max_silence
        state = self._initial._replace(learnt=self._state.learnt) if afresh else self._state
        number = self._frame + 1
        scan = read_scan(number, header, detections, 0.0 if afresh else interval, self._config)
        signs = self._signs.including(scan, self._world)

        screened = self._screen.apply(state.learnt, state.tracks, scan)
        filter_state, belief = self._filter.step(state.filter, screened.scan)
        labelled = self._labeller.step(state.tracks, self._last_id, belief, screened.scan)
        learnt = self._screen.learn(state.learnt, screened, belief, labelled)
        signs = signs.after(screened.scan, len(labelled.sources) > 0, self._world)
        if afresh:
            labelled = labelled._replace(ended=self._state.tracks.ids)

        self._state, self._signs = State(filter_state, labelled.tracks, learnt), signs
        self._frame, self._time, self._last_id = number, scan.time, labelled.last_id
        axes, site = self._world.motion.axes, self._config.site
        return Frame(number, scan.time, labelled, belief, screened.originals, axes, site)

    def retune(self, changes: Mapping[str, Any]) -> None:
        """Change settings and keep the tracks. None restores a default. Raises `ConfigError`."""
        earlier = self._screen
        self._configure(self._config.retuned(changes))
        learnt = self._screen.carried_over(self._state.learnt, earlier)
        self._state, self._signs = self._state._replace(learnt=learnt), self._signs.retuned()

    def snapshot(self) -> bytes:
        """All that `restore` needs to continue bit for bit."""
        header = {
            "config": orjson.Fragment(self._config_text),
            "frame": self._frame,
            "time": self._time,
            "last_id": self._last_id,
            "signs": self._signs,
        }
        return self._encoder.encode(header, self._state)

    @classmethod
    def restore(cls, data: bytes) -> Self:
        """Continue from a snapshot. Raises `SnapshotError` if it is damaged or too new."""
        fields, arrays = snapshot.decode(data)
        header = validated(SnapshotHeader, fields, SnapshotError)
        # Not through `Config.read`: a later release's preset may supply what this one's did not.
        tracker = cls.__new__(cls)
        tracker._configure(header.config)
        state = snapshot.rebuild(tracker._initial, arrays)
        ids = np.concatenate(([0], state.tracks.ids, [header.last_id + 1]))
        sound = tracker._filter.is_sound(state.filter) and tracker._screen.is_sound(state.learnt)
        if not sound or (np.diff(ids) <= 0).any():
            raise damaged_snapshot("its arrays contradict one another")
        tracker._state, tracker._signs = state, header.signs
        tracker._frame, tracker._time, tracker._last_id = header.frame, header.time, header.last_id
        return tracker


def read_detections(tracker: Tracker, given: object) -> Floats:
    """As an array, if they suit the tracker's sensor. Raises `ScanError`."""
    return checked_detections(given, tracker._config.sensor)


def apply_scan(tracker: Tracker, header: Header, detections: Floats) -> Frame:
    """`Tracker.update` for a scan that has been read already. It may change the detections."""
    return tracker._update(header, detections)
