"""Sessions as the routes use them. The store holds the truth; a tracker kept here is a cache."""

import asyncio
from collections import OrderedDict
from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import orjson

from tracker_service.config.scan import ScanMessage
from tracker_service.config.session import Config
from tracker_service.errors import (
    ConflictError,
    OutOfOrderError,
    SnapshotError,
    TrackerError,
    UnknownSensorError,
    UnusableSessionError,
)
from tracker_service.service import steps
from tracker_service.service.kernels import Kernels
from tracker_service.store.history import HistoryStore
from tracker_service.store.sessions import Record, SessionStore
from tracker_service.tracking.tracker import Tracker

# Beyond this many, the sensor heard from longest ago is read from its snapshot when next needed.
CACHED_SESSIONS = 4096


class Accepted(NamedTuple):
    frame: int
    time: float
    text: bytes | None  # the frame's JSON; None for a duplicate


class _Loaded(NamedTuple):
    revision: bytes
    tracker: Tracker


@dataclass
class Sessions:
    store: SessionStore
    history: HistoryStore
    kernels: Kernels
    _cache: OrderedDict[str, _Loaded] = field(default_factory=OrderedDict)
    _locks: WeakValueDictionary[str, asyncio.Lock] = field(default_factory=WeakValueDictionary)

    async def create(self, sensor: str, config: Any) -> bool:
        """Whether the session is new. One that exists must have the same configuration."""
        tracker = Tracker(config)
        if await self._start(sensor, tracker):
            return True
        (stored,) = await self.store.fields(sensor, "config")
        # Read again, so that fields added since it was stored get their defaults.
        if differences := _differences(Tracker(orjson.loads(stored)).config, tracker.config):
            raise ConflictError(
                f"sensor {sensor!r} exists with another configuration ({'; '.join(differences)}); "
                "delete it first, or use another id"
            )
        return False

    async def restore(self, sensor: str, snapshot: bytes) -> bool:
        """Whether the session is new. One that exists must be in just that state."""
        tracker = await asyncio.to_thread(Tracker.restore, snapshot)
        if await self._start(sensor, tracker):
            return True
        if await self.snapshot(sensor) != tracker.snapshot():
            raise ConflictError(f"sensor {sensor!r} exists; delete it first, or use another id")
        return False

    async def retune(self, sensor: str, changes: Any) -> None:
        async with self._locks.setdefault(sensor, asyncio.Lock()):
            committed = None
            while committed is None:
                revision, tracker = await self._read(sensor)
                tracker.retune(changes)
                # The next scan loads the session again, and waits for any new kernels.
                self._cache.pop(sensor, None)
                config, checkpoint = orjson.dumps(tracker.config), steps.checkpoint(tracker)
                committed = await self.store.commit(sensor, revision, checkpoint, [], config)
        self.kernels.prepare(tracker.config)

    async def config(self, sensor: str) -> Config:
        return Config.read(orjson.loads((await self.store.fields(sensor, "config"))[0]))

    async def conditions(self, sensor: str) -> dict[str, Any]:
        return (await self._read(sensor)).tracker.conditions

    async def snapshot(self, sensor: str) -> bytes:
        return (await self.store.fields(sensor, "snapshot"))[0]

    async def delete(self, sensor: str) -> None:
        self._cache.pop(sensor, None)
        await self.store.delete(sensor)

    async def describe(self, sensor: str) -> dict[str, Any]:
        names = "config", "frame", "time", "warnings", "first_frame", "first_time", "bytes"
        identity, *values = await self.store.fields(sensor, "identity", *names)
        config, frame, time, warnings, first_frame, first_time, size = map(orjson.loads, values)
        return {
            "id": sensor,
            "session": identity.decode(),
            "config": config,
            "frame": frame,
            "time": time,
            **(await self.history.activity(sensor))._asdict(),
            "history": {
                "first_frame": first_frame,
                "first_time": first_time,
                "bytes": size,
                "max_age": self.store.retention.max_age,
                "max_bytes": self.store.retention.max_bytes,
            },
            "warnings": warnings,
            "compiling": self.kernels.is_compiling(config),
        }

    async def describe_all(self, names: Sequence[str]) -> AsyncIterator[dict[str, Any]]:
        for name in names:
            try:
                yield await self.describe(name)
            except UnknownSensorError:
                continue

    async def submit(
        self, sensor: str, scans: Sequence[str | bytes]
    ) -> list[Accepted | TrackerError]:
        """Apply scans in order, in one commit, and answer each.

        If this raises, all or none were committed, and sending them again is safe either way.
        """
        async with self._locks.setdefault(sensor, asyncio.Lock()):
            while (batch := await self._attempt(sensor, scans)) is None:
                self._cache.pop(sensor, None)
        return [await self._answer(sensor, result) for result in batch.results]

    async def _start(self, sensor: str, tracker: Tracker) -> bool:
        config = tracker.config
        created = await self.store.create(sensor, orjson.dumps(config), steps.checkpoint(tracker))
        if created:
            self.kernels.prepare(config)
        return created

    async def _attempt(self, sensor: str, scans: Sequence[str | bytes]) -> steps.Batch | None:
        """None if the session turned out to have changed in the store."""
        revision, tracker = self._cache.get(sensor) or await self._load(sensor)
        batch = await asyncio.to_thread(steps.advance, sensor, tracker, scans)
        if batch.checkpoint is None:
            current = (
                revision if [revision] == await self.store.fields(sensor, "revision") else None
            )
        else:
            records = [result for result in batch.results if isinstance(result, Record)]
            current = await self.store.commit(sensor, revision, batch.checkpoint, records)
        if current is None:
            return None
        self._cache[sensor] = _Loaded(current, batch.tracker)
        self._cache.move_to_end(sensor)
        if len(self._cache) > CACHED_SESSIONS:
            self._cache.popitem(last=False)
        return batch

    async def _load(self, sensor: str) -> _Loaded:
        loaded = await self._read(sensor)
        await self.kernels.ready(loaded.tracker.config)
        return loaded

    async def _read(self, sensor: str) -> _Loaded:
        revision, snapshot = await self.store.fields(sensor, "revision", "snapshot")
        try:
            tracker = await asyncio.to_thread(Tracker.restore, snapshot)
        except SnapshotError as error:
            raise UnusableSessionError(f"sensor {sensor!r} cannot be continued: {error}") from None
        return _Loaded(revision, tracker)

    async def _answer(
        self, sensor: str, result: Record | steps.Late | TrackerError
    ) -> Accepted | TrackerError:
        if isinstance(result, TrackerError):
            return result
        if isinstance(result, Record):
            return Accepted(result.frame, result.time, result.text)
        scan = result.scan
        stored = await self.history.scan_at(sensor, scan.time)
        if stored is None:
            return OutOfOrderError(
                f"{scan.time!r} is not later than the last scan's time, {result.last_time!r}, "
                "and history holds no scan of which this is a repeat",
                "time",
            )
        frame, text = stored
        if ScanMessage.model_validate_json(text) == scan:
            return Accepted(frame, scan.time, None)
        return OutOfOrderError(f"frame {frame} was made from another scan at {scan.time!r}", "time")


def _differences(stored: dict[str, Any], given: dict[str, Any], path: str = "") -> list[str]:
    if stored.get("type") != given.get("type"):
        return [f"{path}type is {stored['type']!r}, not {given['type']!r}"]
    found = []
    for name in stored | given:
        value = given.get(name)
        if isinstance(value, dict) and name in stored:
            found += _differences(stored[name], value, f"{path}{name}.")
        elif stored.get(name) != value:
            found.append(f"{path}{name} is {stored.get(name)!r}, not {value!r}")
    return found
