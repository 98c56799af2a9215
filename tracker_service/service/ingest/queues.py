"""The scans that have come on each socket and wait their turn."""

import asyncio
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

from tracker_service.service.limits import Limits
from tracker_service.service.observability import metrics

# Scans that wait during one commit share the next, up to these limits.
BATCH_SCANS = 64
BATCH_BYTES = 500_000

Text = str | bytes


class Inbox:
    """When it is full the socket is left unread, which slows the sender."""

    def __init__(self, limits: Limits) -> None:
        self._limits, self._scans, self._bytes = limits, deque[Text](), 0
        self._has_scans, self._has_room = asyncio.Event(), asyncio.Event()
        self.is_closed = False

    async def put(self, scan: Text) -> None:
        if self.is_closed:
            return
        self._scans.append(scan)
        self._bytes += len(scan)
        metrics.QUEUED.inc()
        self._has_scans.set()
        limits = self._limits
        while len(self._scans) >= limits.max_queued_scans or self._bytes >= limits.message_bytes:
            self._has_room.clear()
            await self._has_room.wait()

    async def next_batch(self) -> list[Text]:
        """Empty only when it is closed, and has given all that came before that."""
        while not self._scans and not self.is_closed:
            self._has_scans.clear()
            await self._has_scans.wait()
        batch = self._front()
        for _ in batch:
            self._bytes -= len(self._scans.popleft())
        metrics.QUEUED.dec(len(batch))
        self._has_room.set()
        return batch

    def backlog(self) -> list[Text]:
        """The next batch, if so many scans wait that it is sure to be that; otherwise none."""
        batch = self._front()
        return batch if len(batch) < len(self._scans) else []

    def _front(self) -> list[Text]:
        batch, size = list[Text](), 0
        for scan in self._scans:
            if len(batch) == BATCH_SCANS or size >= BATCH_BYTES:
                break
            batch.append(scan)
            size += len(scan)
        return batch

    def close(self) -> None:
        self.is_closed = True
        self._has_scans.set()

    def __len__(self) -> int:
        return len(self._scans)


class Feeds:
    def __init__(self, limits: Limits) -> None:
        self._limits, self._inboxes, self._one_ended = limits, set[Inbox](), asyncio.Event()
        self.is_draining = False

    @contextmanager
    def open(self) -> Iterator[Inbox]:
        self._inboxes.add(inbox := Inbox(self._limits))
        if self.is_draining:
            inbox.close()
        try:
            with metrics.FEEDS.track_inprogress():
                yield inbox
        finally:
            metrics.QUEUED.dec(len(inbox))
            self._inboxes.remove(inbox)
            self._one_ended.set()

    async def drain(self) -> None:
        """Take no more scans, and wait until those that have come are answered."""
        self.is_draining = True
        for inbox in self._inboxes:
            inbox.close()
        while self._inboxes:
            self._one_ended.clear()
            await self._one_ended.wait()
