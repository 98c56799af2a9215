"""The broadcaster, which sends each sensor's frames to its live subscribers.

Each subscriber reads the stored frames by a cursor of its own, so a slow one delays nobody and
needs no queue. Pub/sub only wakes subscribers; it carries no frames. As a shortcut, frames that
this process commits go straight to the subscribers who are up to date, with no read of the store.
"""

import asyncio
import time
from collections.abc import AsyncGenerator, Iterator, Sequence
from contextlib import contextmanager, suppress

import orjson

from tracker_service.errors import ConflictError, RequestError, TrackerError
from tracker_service.service.observability import metrics
from tracker_service.store.history import HistoryStore, StoredFrames, with_scan
from tracker_service.store.sessions import FrameRecord, SessionStore

# A subscriber that is behind reads this many frames at once, which trades round trips for memory.
FRAMES_PER_READ = 64
# Pub/sub can lose messages, so after this many quiet seconds the subscribers read the store anyway.
POLL_INTERVAL = 5.0
# A frame is published once the replicas have it. If that has not happened after this many seconds,
# the server that committed it may have died, so this one waits for the replicas and publishes it.
UNPUBLISHED_TIMEOUT = 0.5


class _Epoch:
    """The time between two changes to a session, during which equal reads have equal results.

    Attributes:
        began: When it began, by the monotonic clock.
        ended: The event that wakes the subscribers at the next change.
        reads: The reads of the store that are in flight, by their arguments.
    """

    def __init__(self, session: str | None = None, committed: Sequence[FrameRecord] = ()) -> None:
        """`committed` has the frames whose commit began the epoch, if this process made it."""
        self.began = time.monotonic()
        self.ended = asyncio.Event()
        self.reads: dict[tuple[int, bool, bool], asyncio.Task[StoredFrames]] = {}
        self._session = session
        self._committed = committed
        self._texts_with_scans: list[bytes] = []

    def cached_frames(
        self, session: str | None, after: int | None, with_scans: bool
    ) -> StoredFrames | None:
        """Return the frames that began the epoch, if they directly follow a subscriber's cursor."""
        records = self._committed
        if not records or session is None:
            return None
        first, last = records[0].frame, records[-1].frame
        if session != self._session or after != first - 1:
            return None
        if with_scans and not self._texts_with_scans:
            self._texts_with_scans = [with_scan(record.text, record.scan) for record in records]
        texts = self._texts_with_scans if with_scans else [record.text for record in records]
        return StoredFrames(session, first, last, last, texts)


class _Topic:
    """The state that one sensor's subscribers share.

    Attributes:
        epoch: The current epoch.
        subscribers: How many subscribers there are.
        latest_remote_frame: The latest frame that another process has published.
        has_unpublished: Whether the last read found frames that were waiting for replicas.
    """

    def __init__(self) -> None:
        self.epoch = _Epoch()
        self.subscribers = 0
        self.latest_remote_frame = 0
        self.has_unpublished = False

    def wake(self, next_epoch: _Epoch | None = None) -> None:
        """End the current epoch, which wakes the subscribers that are waiting."""
        self.epoch.ended.set()
        self.epoch = next_epoch or _Epoch()

    def on_remote_change(self, frame: int) -> None:
        """Note that another process has published that frame, or, with 0, made another change."""
        self.latest_remote_frame = frame
        self.wake()


class Broadcaster:
    """Fans frames out to this worker's subscribers, with one topic for each sensor that has any."""

    def __init__(self, store: SessionStore, history: HistoryStore) -> None:
        self._store = store
        self._history = history
        self._topics: dict[str, _Topic] = {}

    def notify(
        self, sensor: str, session: bytes = b"", committed: Sequence[FrameRecord] = ()
    ) -> None:
        """Wake a sensor's subscribers after this process has changed its session.

        After a commit, pass the session's identity and the new frames, to spare them a read.
        """
        if topic := self._topics.get(sensor):
            is_latest = committed and committed[-1].frame > topic.latest_remote_frame
            topic.wake(_Epoch(session.decode(), committed) if is_latest else None)

    def has_subscribers(self, sensor: str) -> bool:
        return sensor in self._topics

    async def poll(self) -> None:
        """Recover from lost notifications, and from a server that died before it published."""
        now = time.monotonic()
        for sensor, topic in list(self._topics.items()):
            quiet_seconds = now - topic.epoch.began
            if topic.has_unpublished and quiet_seconds > UNPUBLISHED_TIMEOUT:
                with suppress(TrackerError):
                    await self._store.confirm(sensor)
                    topic.wake()
            elif quiet_seconds > POLL_INTERVAL:
                topic.wake()

    async def subscribe(
        self,
        sensor: str,
        session: str | None,
        after: int | None,
        skip_ahead: bool,
        with_scans: bool,
    ) -> AsyncGenerator[Sequence[bytes]]:
        """Yield batches of JSON messages: frames, and gaps where history has dropped some.

        It ends only by raising, as when the session is deleted.

        Args:
            sensor: The sensor's id.
            session: The identity that the session must have, or None to accept the current one.
            after: The frame to begin after, or None to begin with the latest.
            skip_ahead: Whether to skip to the latest frame whenever the subscriber is behind.
            with_scans: Whether each frame also carries its scan.
        """
        with self._join_topic(sensor) as topic:
            while True:
                # The epoch is taken before the read, so that no change during the read is missed.
                epoch = topic.epoch
                newest_only = skip_ahead or after is None
                frames = epoch.cached_frames(session, after, with_scans)
                if frames is None:
                    frames = await self._read(epoch, sensor, after or 0, newest_only, with_scans)
                if session not in (None, frames.identity):
                    raise ConflictError(
                        f"sensor {sensor!r} has been deleted and created again, so its frames and "
                        "track ids are not those that were being followed"
                    )
                if after is not None and after > frames.stored:
                    raise RequestError(f"the latest frame is {frames.stored}, got {after}", "after")
                if after is not None and not newest_only and frames.first > after + 1:
                    lost = {"first_frame": after + 1, "last_frame": frames.first - 1}
                    yield [orjson.dumps({"type": "gap", "sensor": sensor, **lost})]
                topic.has_unpublished = frames.stored > frames.published
                yield frames.texts[-1:] if newest_only else frames.texts
                session, after = frames.identity, frames.last
                if after >= frames.published:
                    del frames  # A waiting subscriber should not keep frames in memory.
                    await epoch.ended.wait()

    @contextmanager
    def _join_topic(self, sensor: str) -> Iterator[_Topic]:
        """Count a subscriber in. The store is watched for as long as a sensor has any."""
        if sensor not in self._topics:
            self._topics[sensor] = _Topic()
            self._store.watch(sensor, self._topics[sensor].on_remote_change)
        topic = self._topics[sensor]
        topic.subscribers += 1
        try:
            with metrics.SUBSCRIBERS.track_inprogress():
                yield topic
        finally:
            topic.subscribers -= 1
            if not topic.subscribers:
                del self._topics[sensor]
                self._store.watch(sensor, None)

    async def _read(
        self, epoch: _Epoch, sensor: str, after: int, newest_only: bool, with_scans: bool
    ) -> StoredFrames:
        """Read frames from the store, coalescing the equal reads of an epoch into one request."""
        key = after, newest_only, with_scans

        def forget(task: asyncio.Task[StoredFrames]) -> None:
            del epoch.reads[key]
            if not task.cancelled():
                # If every subscriber has left, asyncio would log a failure as never retrieved.
                task.exception()

        if key not in epoch.reads:
            epoch.reads[key] = asyncio.create_task(
                self._history.frames(
                    sensor,
                    after,
                    FRAMES_PER_READ,
                    newest_only=newest_only,
                    with_scans=with_scans,
                    is_live=True,
                )
            )
            epoch.reads[key].add_done_callback(forget)
        return await asyncio.shield(epoch.reads[key])
