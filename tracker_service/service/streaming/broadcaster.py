"""Frames to subscribers. Each follows the stored stream by a cursor; pub/sub only wakes it.

Frames that this process commits reach those who are up to date with no trip to the store.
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

FRAMES_PER_READ = 64
# Pub/sub promises nothing, so after this many quiet seconds subscribers look for themselves.
POLL_INTERVAL = 5.0
# A frame that has waited this long for replicas may have lost the server that would publish it.
ORPHANED = 0.5


class _Moment:
    """The time between two changes to a sensor, in which equal reads have equal answers."""

    def __init__(self, identity: str | None = None, news: Sequence[FrameRecord] = ()) -> None:
        self.began, self.over = time.monotonic(), asyncio.Event()
        self.reads: dict[tuple[int, bool, bool], asyncio.Task[StoredFrames]] = {}
        self._identity, self._news, self._with_scans = identity, news, list[bytes]()

    def news(self, session: str | None, after: int | None, with_scans: bool) -> StoredFrames | None:
        """The frames with which it began, if they are just those that follow."""
        news = self._news
        if not news or session is None or (session, after) != (self._identity, news[0].frame - 1):
            return None
        if with_scans and not self._with_scans:
            self._with_scans = [with_scan(record.text, record.scan) for record in news]
        texts = self._with_scans if with_scans else [record.text for record in news]
        return StoredFrames(session, news[0].frame, news[-1].frame, news[-1].frame, texts)


class _Topic:
    def __init__(self) -> None:
        self.moment, self.followers = _Moment(), 0
        self.announced = 0  # the latest frame that another process has published
        self.has_unpublished = False

    def change(self, moment: _Moment | None = None) -> None:
        self.moment.over.set()
        self.moment = moment or _Moment()

    def hear(self, frame: int) -> None:
        self.announced = frame
        self.change()


class Live:
    def __init__(self, store: SessionStore, history: HistoryStore) -> None:
        self._store, self._history, self._topics = store, history, dict[str, _Topic]()

    def tell(self, sensor: str, identity: bytes = b"", news: Sequence[FrameRecord] = ()) -> None:
        """This process has changed the sensor, and knows what frames that gave if it says so."""
        if topic := self._topics.get(sensor):
            is_latest = news and news[-1].frame > topic.announced
            topic.change(_Moment(identity.decode(), news) if is_latest else None)

    def is_followed(self, sensor: str) -> bool:
        return sensor in self._topics

    async def poll(self) -> None:
        now = time.monotonic()
        for sensor, topic in list(self._topics.items()):
            quiet = now - topic.moment.began
            if topic.has_unpublished and quiet > ORPHANED:
                with suppress(TrackerError):
                    await self._store.confirm(sensor)
                    topic.change()
            elif quiet > POLL_INTERVAL:
                topic.change()

    async def follow(
        self,
        sensor: str,
        session: str | None,
        after: int | None,
        skip_ahead: bool,
        with_scans: bool,
    ) -> AsyncGenerator[Sequence[bytes]]:
        """Every frame after `after`, or from the latest on, in batches. Ends only by raising."""
        with self._joined(sensor) as topic:
            while True:
                # Taken before the read, so that a change during the read is not slept through.
                moment, newest_only = topic.moment, skip_ahead or after is None
                read = moment.news(session, after, with_scans) or await self._read(
                    moment, sensor, after or 0, newest_only, with_scans
                )
                if session not in (None, read.identity):
                    raise ConflictError(
                        f"sensor {sensor!r} has been deleted and created again, so its frames and "
                        "track ids are not those that were being followed"
                    )
                if after is not None and after > read.stored:
                    raise RequestError(f"the latest frame is {read.stored}, got {after}", "after")
                if after is not None and not newest_only and read.first > after + 1:
                    lost = {"first_frame": after + 1, "last_frame": read.first - 1}
                    yield [orjson.dumps({"type": "gap", "sensor": sensor, **lost})]
                topic.has_unpublished = read.stored > read.published
                yield read.texts[-1:] if newest_only else read.texts
                session, after = read.identity, read.last
                if after >= read.published:
                    del read  # a subscriber that waits holds no frames
                    await moment.over.wait()

    @contextmanager
    def _joined(self, sensor: str) -> Iterator[_Topic]:
        if sensor not in self._topics:
            self._topics[sensor] = _Topic()
            self._store.watch(sensor, self._topics[sensor].hear)
        topic = self._topics[sensor]
        topic.followers += 1
        try:
            with metrics.SUBSCRIBERS.track_inprogress():
                yield topic
        finally:
            topic.followers -= 1
            if not topic.followers:
                del self._topics[sensor]
                self._store.watch(sensor, None)

    async def _read(
        self, moment: _Moment, sensor: str, after: int, newest_only: bool, with_scans: bool
    ) -> StoredFrames:
        """Subscribers that want the same thing at once share one trip to the store."""
        key = after, newest_only, with_scans

        def finish(task: asyncio.Task[StoredFrames]) -> None:
            del moment.reads[key]
            if not task.cancelled():
                task.exception()  # no one may be left to see it

        if key not in moment.reads:
            moment.reads[key] = asyncio.create_task(
                self._history.frames(
                    sensor,
                    after,
                    FRAMES_PER_READ,
                    newest_only=newest_only,
                    with_scans=with_scans,
                    is_live=True,
                )
            )
            moment.reads[key].add_done_callback(finish)
        return await asyncio.shield(moment.reads[key])
