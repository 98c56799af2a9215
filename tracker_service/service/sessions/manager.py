"""The session manager, which creates, feeds, retunes, restores and deletes sessions.

The store holds the only true state, and a tracker in memory is a cache of it. Each commit is a
compare-and-swap on the session's revision. If another worker has committed first, the manager
loads the session again and repeats the work.
"""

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
    ConfigError,
    ConflictError,
    LimitError,
    OutOfOrderError,
    OverloadedError,
    SnapshotError,
    StoreError,
    TrackerError,
    UnknownSensorError,
    UnusableSessionError,
)
from tracker_service.service.limits import Limits
from tracker_service.service.observability import metrics
from tracker_service.service.sessions.batch import (
    LateScan,
    ProcessedBatch,
    log_out_of_memory,
    make_checkpoint,
    process_batch,
)
from tracker_service.service.sessions.known_configs import KnownConfigs, conflict
from tracker_service.service.sessions.locks import SessionLocks
from tracker_service.service.sessions.warmup import KernelWarmup
from tracker_service.service.streaming.broadcaster import Broadcaster
from tracker_service.store.compression import decompress
from tracker_service.store.history import HistoryStore
from tracker_service.store.sessions import FrameRecord, SessionStore, Version
from tracker_service.tracking.tracker import SessionTracker

logger = logging.getLogger(__name__)

# Beyond this many, the least recently used tracker is evicted, and is restored from its snapshot
# when it is next needed. The number trades a worker's memory against those reloads.
MAX_CACHED_SESSIONS = 4096

# The JSON of each scan in a batch, not yet parsed.
ScanTexts = Sequence[str | bytes]


class AcceptedScan(NamedTuple):
    """The answer to a scan that is in the store, whether it is new or a duplicate."""

    frame: int
    time: float
    text: bytes | None  # This is the frame's JSON, or None for a duplicate.


class _SpeculativeBatch(NamedTuple):
    """The scans that are expected next, and the task that is already tracking them."""

    scans: ScanTexts
    task: asyncio.Task[ProcessedBatch]


class _LoadedSession(NamedTuple):
    """A session's tracker in memory, and the stored version that it matches."""

    version: Version
    tracker: SessionTracker
    last_step_seconds: float = math.inf  # A step of unknown cost is sent to a thread.
    speculative: _SpeculativeBatch | None = None


class SessionManager:
    """Applies requests to sessions, and keeps the recently used trackers in memory."""

    def __init__(
        self,
        store: SessionStore,
        history: HistoryStore,
        warmup: KernelWarmup,
        broadcaster: Broadcaster,
        limits: Limits,
    ) -> None:
        self._store = store
        self._history = history
        self._warmup = warmup
        self._broadcaster = broadcaster
        self._limits = limits
        self._cache: OrderedDict[str, _LoadedSession] = OrderedDict()
        self._locks = SessionLocks(limits.max_queued_scans)

    async def create(self, sensor: str, config: Any) -> bool:
        """Create a session, and return whether it is new.

        Raise `ConflictError` if the sensor has a session, and this is neither the configuration
        that created it nor its present one.
        """
        try:
            tracker = await asyncio.to_thread(SessionTracker, config)
            capped = self._limits.cap_defaults(config, tracker.config)
            if capped is not config:
                tracker = await asyncio.to_thread(SessionTracker, capped)
            if await self._create_if_absent(sensor, tracker, config):
                return True
        except (ConfigError, LimitError):
            # A preset or a limit may have changed since this configuration created the session.
            with suppress(UnknownSensorError):
                if await self._is_known_config(sensor, config, None):
                    return False
            raise
        # The session is restored, so that settings added since it was stored get their defaults.
        current, resolved = (await self._load(sensor)).tracker.config, tracker.config
        if resolved == current or await self._is_known_config(sensor, config, resolved):
            return False
        raise conflict(sensor, current, config, resolved)

    async def restore(self, sensor: str, snapshot: bytes) -> bool:
        """Create a session from a snapshot, and return whether it is new.

        Raise `ConflictError` if the sensor has a session in any other state.
        """
        tracker = await asyncio.to_thread(SessionTracker.restore, snapshot)
        if await self._create_if_absent(sensor, tracker, None):
            return True
        if not await asyncio.to_thread(_has_same_state, tracker, await self.snapshot(sensor)):
            raise ConflictError(f"sensor {sensor!r} exists in another state; use another id")
        return False

    async def retune(self, sensor: str, changes: Any) -> None:
        """Merge the changes into a session's configuration, keeping its tracks."""
        async with self._locks.hold(sensor):
            committed = None
            while committed is None:
                version, tracker, *_ = await self._load(sensor)
                await asyncio.to_thread(tracker.retune, changes)
                await self._check_and_warm_up(tracker)
                # The next scan loads the session again, and waits for any new kernels.
                self._cache.pop(sensor, None)
                config = orjson.dumps(tracker.config)
                checkpoint = await asyncio.to_thread(make_checkpoint, tracker)
                committed = await self._store.commit(sensor, version, checkpoint, [], config)
        self._broadcaster.notify(sensor)
        _log_event("retuned", sensor)

    async def conditions(self, sensor: str) -> dict[str, Any]:
        """Return the detection probability and the clutter that the session is working with."""
        cached = self._cache.get(sensor)
        if not cached or [cached.version.revision] != await self._store.fields(sensor, "revision"):
            cached = await self._load(sensor)
        return cached.tracker.conditions

    async def snapshot(self, sensor: str) -> bytes:
        """Return the session's snapshot, uncompressed. A damaged one is returned as stored."""
        (stored,) = await self._store.fields(sensor, "snapshot")
        with suppress(SnapshotError):
            return await asyncio.to_thread(decompress, stored)
        return stored

    async def delete(self, sensor: str) -> None:
        """Remove a session and its history."""
        self._cache.pop(sensor, None)
        await self._store.delete(sensor)
        self._broadcaster.notify(sensor)
        _log_event("deleted", sensor)

    async def submit(
        self, sensor: str, scans: ScanTexts, peek_next_batch: Callable[[], ScanTexts] = tuple
    ) -> list[AcceptedScan | TrackerError]:
        """Apply the scans in order, in one commit, and return an answer for each.

        If this raises, either all or none were committed, and sending them again is safe.
        `peek_next_batch` returns the scans that the caller expects to submit next, if any. They
        are tracked speculatively while this commit is in flight.
        """
        metrics.QUEUED_SCANS.inc(len(scans))
        try:
            async with self._locks.hold(sensor):
                while (batch := await self._try_commit(sensor, scans, peek_next_batch)) is None:
                    self._cache.pop(sensor, None)
                return await self._answers(sensor, batch.results)
        except StoreError:
            # The commit may have succeeded even so, and subscribers should look for its frames.
            self._broadcaster.notify(sensor)
            raise
        except MemoryError:
            # The cached session may hold a speculative batch that failed, and would fail a resend.
            self._cache.pop(sensor, None)
            self._broadcaster.notify(sensor)
            log_out_of_memory(sensor)
            raise OverloadedError("memory ran out on these scans", "--max-detections") from None
        finally:
            metrics.QUEUED_SCANS.dec(len(scans))

    async def _is_known_config(self, sensor: str, given: Any, resolved: Any) -> bool:
        stored = await self._store.fields(sensor, *KnownConfigs._fields)
        return await asyncio.to_thread(
            lambda: KnownConfigs(*map(orjson.loads, stored)).include(given, resolved, self._limits)
        )

    async def _create_if_absent(self, sensor: str, tracker: SessionTracker, request: Any) -> bool:
        await self._check_and_warm_up(tracker)
        config = orjson.dumps(tracker.config)
        checkpoint = await asyncio.to_thread(make_checkpoint, tracker)
        created = await self._store.create(
            sensor, config, checkpoint, self._limits.max_sensors, orjson.dumps(request)
        )
        if created:
            _log_event("created", sensor)
        return created

    async def _check_and_warm_up(self, tracker: SessionTracker) -> None:
        self._limits.check_config(tracker.config)
        await self._warmup.announce(tracker.config)

    async def _try_commit(
        self, sensor: str, scans: ScanTexts, peek_next_batch: Callable[[], ScanTexts]
    ) -> ProcessedBatch | None:
        """Track and commit the scans. Return None if the stored session had changed meanwhile."""
        session = self._cache.get(sensor) or await self._load_and_warm_up(sensor)
        if session.speculative and session.speculative.scans == scans:
            batch = await asyncio.shield(session.speculative.task)
        else:
            batch = await process_batch(
                sensor, session.tracker, scans, self._limits, session.last_step_seconds
            )
        next_scans = peek_next_batch()
        speculative = self._speculate(sensor, batch, next_scans) if next_scans else None

        records = [result for result in batch.results if isinstance(result, FrameRecord)]
        if batch.checkpoint is None:
            # There is nothing to write, but the refusals hold only if the tracker was up to date.
            is_current = await self._store.is_current(sensor, session.version)
            version = session.version if is_current else None
        else:
            began = time.perf_counter()
            version = await self._store.commit(sensor, session.version, batch.checkpoint, records)
            metrics.COMMIT_SECONDS.observe(time.perf_counter() - began)
        if version is None:
            return None

        self._broadcaster.notify(sensor, version.identity, records)
        for seconds in batch.step_seconds:
            metrics.STEP_SECONDS.observe(seconds)
        self._cache_session(
            sensor, _LoadedSession(version, batch.tracker, batch.last_step_seconds, speculative)
        )
        return batch

    def _cache_session(self, sensor: str, session: _LoadedSession) -> None:
        self._cache[sensor] = session
        self._cache.move_to_end(sensor)
        if len(self._cache) > MAX_CACHED_SESSIONS:
            self._cache.popitem(last=False)

    def _speculate(
        self, sensor: str, previous: ProcessedBatch, scans: ScanTexts
    ) -> _SpeculativeBatch:
        """Start tracking the scans that follow a batch, before that batch is committed."""

        async def process() -> ProcessedBatch:
            await asyncio.sleep(0)  # This lets the commit be sent first.
            return await process_batch(
                sensor, previous.tracker, scans, self._limits, previous.last_step_seconds
            )

        return _SpeculativeBatch(scans, asyncio.create_task(process()))

    async def _load_and_warm_up(self, sensor: str) -> _LoadedSession:
        session = await self._load(sensor)
        await self._warmup.wait_until_ready(session.tracker.config)
        return session

    async def _load(self, sensor: str) -> _LoadedSession:
        """Restore a session from the store. If that fails, record it as a warning and raise."""
        *version_fields, snapshot = await self._store.fields(sensor, *Version._fields, "snapshot")
        version = Version(*version_fields)
        try:
            tracker = await asyncio.to_thread(lambda: SessionTracker.restore(decompress(snapshot)))
            return _LoadedSession(version, tracker)
        except SnapshotError as error:
            failure = UnusableSessionError(f"sensor {sensor!r} cannot be continued: {error}")
        logger.error("%s", failure, extra={"event": failure.code, "sensor": sensor})
        with suppress(StoreError):
            warning = {"code": failure.code, "message": str(failure)}
            await self._store.set_warnings(sensor, version, orjson.dumps([warning]))
        raise failure

    async def _answers(
        self, sensor: str, results: Sequence[FrameRecord | LateScan | TrackerError]
    ) -> list[AcceptedScan | TrackerError]:
        """Return the answer to each scan of a committed batch, and count them in the metrics."""
        lookups = [
            self._answer_late_scan(sensor, each) for each in results if isinstance(each, LateScan)
        ]
        late_answers = iter(await asyncio.gather(*lookups) if lookups else ())
        answers: list[AcceptedScan | TrackerError] = []
        for result in results:
            if isinstance(result, FrameRecord):
                answers.append(AcceptedScan(result.frame, result.time, result.text))
            elif isinstance(result, LateScan):
                answers.append(next(late_answers))
            else:
                answers.append(result)
        for answer in answers:
            if isinstance(answer, TrackerError):
                metrics.REFUSED.inc()
            else:
                (metrics.ACCEPTED if answer.text else metrics.DUPLICATE).inc()
        return answers

    async def _answer_late_scan(self, sensor: str, late: LateScan) -> AcceptedScan | TrackerError:
        """Accept the scan as a duplicate if history holds the same one, and otherwise refuse it."""
        stored = await self._history.scan_at(sensor, late.time)
        if stored is None:
            return OutOfOrderError(
                f"{late.time!r} is not later than the last scan's time, {late.last_time!r}, "
                "and history holds no scan of which this is a repeat",
                "time",
            )
        frame, text = stored
        if text == late.text or await asyncio.to_thread(_is_same_json, text, late.text):
            return AcceptedScan(frame, late.time, None)
        return OutOfOrderError(f"frame {frame} was made from another scan at {late.time!r}", "time")


def _is_same_json(one: bytes, other: bytes) -> bool:
    """Compare the parsed values, since another release may have written numbers differently."""
    return bool(orjson.loads(one) == orjson.loads(other))


def _log_event(event: str, sensor: str) -> None:
    logger.info("Sensor %s was %s", sensor, event, extra={"event": event, "sensor": sensor})


def _has_same_state(tracker: SessionTracker, snapshot: bytes) -> bool:
    """Return whether a snapshot, which may have an older format version, holds this state."""
    try:
        return SessionTracker.restore(snapshot).snapshot() == tracker.snapshot()
    except SnapshotError:
        return False
