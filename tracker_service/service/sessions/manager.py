"""Sessions as the routes change them. The store holds the truth; a tracker kept here is a cache."""

import asyncio
import logging
import math
import time
from collections import OrderedDict
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import orjson

from tracker_service.errors import (
    ConflictError,
    OutOfOrderError,
    SnapshotError,
    StoreError,
    TrackerError,
    UnusableSessionError,
)
from tracker_service.service.limits import Limits
from tracker_service.service.observability import metrics
from tracker_service.service.sessions import batch as steps
from tracker_service.service.sessions.locks import Turns
from tracker_service.service.sessions.warmup import Kernels
from tracker_service.service.streaming.broadcaster import Live
from tracker_service.store.compression import decompress
from tracker_service.store.history import HistoryStore
from tracker_service.store.sessions import FrameRecord, SessionStore, Version
from tracker_service.tracking.tracker import Tracker

logger = logging.getLogger(__name__)

# Beyond this many, the sensor heard from longest ago is read from its snapshot when next needed.
CACHED_SESSIONS = 4096

Scans = Sequence[str | bytes]


class Accepted(NamedTuple):
    frame: int
    time: float
    text: bytes | None  # the frame's JSON; None for a duplicate


class _Ahead(NamedTuple):
    """The next scans, which are being applied already to a copy of the tracker."""

    scans: Scans
    batch: asyncio.Task[steps.Batch]


class _Loaded(NamedTuple):
    version: Version
    tracker: Tracker
    seconds: float = math.inf  # that its last step here took
    ahead: _Ahead | None = None


class Sessions:
    def __init__(
        self,
        store: SessionStore,
        history: HistoryStore,
        kernels: Kernels,
        live: Live,
        limits: Limits,
    ) -> None:
        self.store, self.kernels = store, kernels
        self._history, self._live, self._limits = history, live, limits
        self._cache, self._turns = OrderedDict[str, _Loaded](), Turns(limits.max_queued_scans)

    async def create(self, sensor: str, config: Any) -> bool:
        """Whether the session is new. One that exists must have the same configuration."""
        tracker = await asyncio.to_thread(Tracker, config)
        if (fitted := self._limits.fitted(config, tracker.config)) is not config:
            tracker = await asyncio.to_thread(Tracker, fitted)
        if await self._start(sensor, tracker):
            return True
        # As it is restored, so that fields added since it was stored have their defaults.
        if differences := _differences((await self._read(sensor)).tracker.config, tracker.config):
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
        if await self.snapshot(sensor) != await asyncio.to_thread(tracker.snapshot):
            raise ConflictError(f"sensor {sensor!r} exists; delete it first, or use another id")
        return False

    async def retune(self, sensor: str, changes: Any) -> None:
        async with self._turns.take(sensor):
            committed = None
            while committed is None:
                version, tracker, *_ = await self._read(sensor)
                await asyncio.to_thread(tracker.retune, changes)
                await self._admit(tracker)
                # The next scan loads the session again, and waits for any new kernels.
                self._cache.pop(sensor, None)
                config = orjson.dumps(tracker.config)
                checkpoint = await asyncio.to_thread(steps.checkpoint, tracker)
                committed = await self.store.commit(sensor, version, checkpoint, [], config)
        self._live.tell(sensor)
        _log("retuned", sensor)

    async def conditions(self, sensor: str) -> dict[str, Any]:
        cached = self._cache.get(sensor)
        if not cached or [cached.version.revision] != await self.store.fields(sensor, "revision"):
            cached = await self._read(sensor)
        return cached.tracker.conditions

    async def snapshot(self, sensor: str) -> bytes:
        """One that is damaged is given as it is stored."""
        (stored,) = await self.store.fields(sensor, "snapshot")
        with suppress(SnapshotError):
            return await asyncio.to_thread(decompress, stored)
        return stored

    async def delete(self, sensor: str) -> None:
        self._cache.pop(sensor, None)
        await self.store.delete(sensor)
        self._live.tell(sensor)
        _log("deleted", sensor)

    async def submit(
        self, sensor: str, scans: Scans, backlog: Callable[[], Scans] = tuple
    ) -> list[Accepted | TrackerError]:
        """Apply scans in order, in one commit, and answer each.

        If this raises, all or none were committed, and sending them again is safe either way.
        Work begins during the commit on what `backlog` gives, in case that is submitted next.
        """
        metrics.QUEUED.inc(len(scans))
        try:
            async with self._turns.take(sensor):
                while (batch := await self._attempt(sensor, scans, backlog)) is None:
                    self._cache.pop(sensor, None)
                return await self._answers(sensor, batch.results)
        except StoreError:
            self._live.tell(sensor)  # since it may have been committed
            raise
        finally:
            metrics.QUEUED.dec(len(scans))

    async def _start(self, sensor: str, tracker: Tracker) -> bool:
        await self._admit(tracker)
        config, most = orjson.dumps(tracker.config), self._limits.max_sensors
        checkpoint = await asyncio.to_thread(steps.checkpoint, tracker)
        if created := await self.store.create(sensor, config, checkpoint, most):
            _log("created", sensor)
        return created

    async def _admit(self, tracker: Tracker) -> None:
        self._limits.check_config(tracker.config)
        await self.kernels.announce(tracker.config)

    async def _attempt(
        self, sensor: str, scans: Scans, backlog: Callable[[], Scans]
    ) -> steps.Batch | None:
        """None if the session turned out to have changed in the store."""
        version, tracker, usual, ahead = self._cache.get(sensor) or await self._load(sensor)
        if ahead and ahead.scans == scans:
            batch = await asyncio.shield(ahead.batch)
        else:
            batch = await steps.advance(sensor, tracker, scans, self._limits, usual)
        ahead = self._begin(sensor, batch, following) if (following := backlog()) else None
        records = [result for result in batch.results if isinstance(result, FrameRecord)]
        if batch.checkpoint is None:
            current = version if await self.store.is_current(sensor, version) else None
        else:
            began = time.perf_counter()
            current = await self.store.commit(sensor, version, batch.checkpoint, records)
            metrics.COMMIT.observe(time.perf_counter() - began)
        if current is None:
            return None
        self._live.tell(sensor, current.identity, records)
        for seconds in batch.seconds:
            metrics.STEP.observe(seconds)
        self._cache[sensor] = _Loaded(current, batch.tracker, batch.usual, ahead)
        self._cache.move_to_end(sensor)
        if len(self._cache) > CACHED_SESSIONS:
            self._cache.popitem(last=False)
        return batch

    def _begin(self, sensor: str, last: steps.Batch, scans: Scans) -> _Ahead:
        async def advance() -> steps.Batch:
            await asyncio.sleep(0)  # so that the commit is sent first
            return await steps.advance(sensor, last.tracker, scans, self._limits, last.usual)

        return _Ahead(scans, asyncio.create_task(advance()))

    async def _load(self, sensor: str) -> _Loaded:
        loaded = await self._read(sensor)
        await self.kernels.ready(loaded.tracker.config)
        return loaded

    async def _read(self, sensor: str) -> _Loaded:
        *names, stored = await self.store.fields(sensor, *Version._fields, "snapshot")
        try:
            tracker = await asyncio.to_thread(lambda: Tracker.restore(decompress(stored)))
            return _Loaded(Version(*names), tracker)
        except SnapshotError as error:
            failure = UnusableSessionError(f"sensor {sensor!r} cannot be continued: {error}")
        logger.error("%s", failure, extra={"event": failure.code, "sensor": sensor})
        with suppress(StoreError):
            warning = {"code": failure.code, "message": str(failure)}
            await self.store.set_warnings(sensor, Version(*names), orjson.dumps([warning]))
        raise failure

    async def _answers(
        self, sensor: str, results: Sequence[FrameRecord | steps.Late | TrackerError]
    ) -> list[Accepted | TrackerError]:
        late = [self._judge(sensor, each) for each in results if isinstance(each, steps.Late)]
        judged = iter(await asyncio.gather(*late) if late else ())
        answers = [
            next(judged) if isinstance(each, steps.Late) else _answer(each) for each in results
        ]
        for answer in answers:
            if isinstance(answer, TrackerError):
                metrics.REFUSED.inc()
            else:
                (metrics.ACCEPTED if answer.text else metrics.DUPLICATE).inc()
        return answers

    async def _judge(self, sensor: str, late: steps.Late) -> Accepted | TrackerError:
        stored = await self._history.scan_at(sensor, late.time)
        if stored is None:
            return OutOfOrderError(
                f"{late.time!r} is not later than the last scan's time, {late.last_time!r}, "
                "and history holds no scan of which this is a repeat",
                "time",
            )
        frame, text = stored
        if text == late.text or await asyncio.to_thread(_say_the_same, text, late.text):
            return Accepted(frame, late.time, None)
        return OutOfOrderError(f"frame {frame} was made from another scan at {late.time!r}", "time")


def _answer(result: FrameRecord | TrackerError) -> Accepted | TrackerError:
    return (
        Accepted(result.frame, result.time, result.text)
        if isinstance(result, FrameRecord)
        else result
    )


def _say_the_same(one: bytes, other: bytes) -> bool:
    """Another release may have spelt the same numbers differently."""
    return bool(orjson.loads(one) == orjson.loads(other))


def _log(deed: str, sensor: str) -> None:
    logger.info("Sensor %s was %s", sensor, deed, extra={"event": deed, "sensor": sensor})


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
