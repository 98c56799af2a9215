"""Frames to subscribers. Each follows the stored stream by a cursor; pub/sub only wakes it."""

import asyncio
from collections.abc import AsyncGenerator
from contextlib import suppress
from weakref import WeakValueDictionary

import orjson

from tracker_service.errors import ConflictError, RequestError, StoreError
from tracker_service.store.connection import Connection
from tracker_service.store.history import Frames, HistoryStore

FRAMES_PER_READ = 64
# Pub/sub promises nothing, so a subscriber looks for itself this often, in seconds.
POLL_INTERVAL = 5.0
RECONNECT_PAUSE = 0.5


class _Moment:
    """The time between two changes to a sensor, in which equal reads have equal answers."""

    def __init__(self) -> None:
        self.over = asyncio.Event()
        self.reads: dict[tuple[int, bool, bool], asyncio.Task[Frames]] = {}


class Live:
    def __init__(self, connection: Connection, history: HistoryStore) -> None:
        self._connection, self._history = connection, history
        self._moments: WeakValueDictionary[str, _Moment] = WeakValueDictionary()

    async def listen(self) -> None:
        """Wake subscribers as their sensors change, until cancelled."""
        while True:
            with suppress(StoreError):
                await self._connection.listen(self._wake)
            await asyncio.sleep(RECONNECT_PAUSE)

    async def follow(
        self,
        sensor: str,
        session: str | None,
        after: int | None,
        skip_ahead: bool,
        with_scans: bool,
    ) -> AsyncGenerator[bytes]:
        """Every frame after `after`, or from the latest on. Ends only by raising."""
        while True:
            # Taken before the read, so that a change during the read is not slept through.
            moment = self._moments.setdefault(sensor, _Moment())
            newest_only = skip_ahead or after is None
            read = await self._read(moment, sensor, after or 0, newest_only, with_scans)
            if session not in (None, read.identity):
                raise ConflictError(
                    f"sensor {sensor!r} has been deleted and created again, so its frames and "
                    "track ids are not those that were being followed"
                )
            if after is not None and after > read.newest:
                raise RequestError(f"the latest frame is {read.newest}, got {after}", "after")
            if after is not None and not newest_only and read.first > after + 1:
                lost = {"first_frame": after + 1, "last_frame": read.first - 1}
                yield orjson.dumps({"type": "gap", "sensor": sensor, **lost})
            for text in read.texts:
                yield text
            session, after = read.identity, read.last
            if after == read.newest:
                with suppress(TimeoutError):
                    async with asyncio.timeout(POLL_INTERVAL):
                        await moment.over.wait()

    async def _read(
        self, moment: _Moment, sensor: str, after: int, newest_only: bool, with_scans: bool
    ) -> Frames:
        """Subscribers that want the same thing at once share one trip to the store."""
        key = after, newest_only, with_scans

        def finish(task: asyncio.Task[Frames]) -> None:
            del moment.reads[key]
            if not task.cancelled():
                task.exception()  # no one may be left to see it

        if key not in moment.reads:
            moment.reads[key] = asyncio.create_task(
                self._history.frames(
                    sensor, after, FRAMES_PER_READ, newest_only=newest_only, with_scans=with_scans
                )
            )
            moment.reads[key].add_done_callback(finish)
        return await asyncio.shield(moment.reads[key])

    def _wake(self, sensor: str | None) -> None:
        for name in list(self._moments) if sensor is None else [sensor]:
            if moment := self._moments.pop(name, None):
                moment.over.set()
