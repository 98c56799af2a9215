"""The queues in which scans wait, one for each feed: a WebSocket on which a sensor sends them."""

import asyncio
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

from tracker_service.service.limits import Limits
from tracker_service.service.observability import metrics

# Scans that arrive during one commit are batched into the next, up to these limits. A larger batch
# spreads the cost of a commit over more scans, but delays the acknowledgement of its first.
MAX_BATCH_SCANS = 64
MAX_BATCH_BYTES = 500_000

ScanText = str | bytes


class ScanQueue:
    """A bounded queue of one feed's unparsed scans, which are taken from it in batches."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._scans: deque[ScanText] = deque()
        self._bytes = 0
        self._has_scans, self._has_room = asyncio.Event(), asyncio.Event()
        self.is_closed = False

    async def put(self, scan: ScanText) -> None:
        """Add a scan, and then wait while the queue is full. A closed queue discards it.

        The socket is left unread during the wait, which applies backpressure to the sender.
        """
        if self.is_closed:
            return
        self._scans.append(scan)
        self._bytes += len(scan)
        metrics.QUEUED_SCANS.inc()
        self._has_scans.set()
        limits = self._limits
        while len(self._scans) >= limits.max_queued_scans or self._bytes >= limits.message_bytes:
            self._has_room.clear()
            await self._has_room.wait()

    async def next_batch(self) -> list[ScanText]:
        """Wait for scans and remove a batch. An empty one means the queue is closed and done."""
        while not self._scans and not self.is_closed:
            self._has_scans.clear()
            await self._has_scans.wait()
        batch = self._peek()
        for _ in batch:
            self._bytes -= len(self._scans.popleft())
        metrics.QUEUED_SCANS.dec(len(batch))
        self._has_room.set()
        return batch

    def peek_full_batch(self) -> list[ScanText]:
        """Return the next batch without removing it, or nothing if more scans could join it."""
        batch = self._peek()
        return batch if len(batch) < len(self._scans) else []

    def _peek(self) -> list[ScanText]:
        batch, size = list[ScanText](), 0
        for scan in self._scans:
            if len(batch) == MAX_BATCH_SCANS or size >= MAX_BATCH_BYTES:
                break
            batch.append(scan)
            size += len(scan)
        return batch

    def close(self) -> None:
        """Accept no more scans. Those that are queued can still be taken."""
        self.is_closed = True
        self._has_scans.set()

    def __len__(self) -> int:
        return len(self._scans)


class FeedRegistry:
    """The queues of all the feeds that are open in this worker, so that shutdown can drain them."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._queues: set[ScanQueue] = set()
        self._feed_ended = asyncio.Event()
        self.is_draining = False

    @contextmanager
    def open(self) -> Iterator[ScanQueue]:
        """Yield a queue for a new feed, for as long as the feed lasts."""
        self._queues.add(queue := ScanQueue(self._limits))
        if self.is_draining:
            queue.close()
        try:
            with metrics.FEEDS.track_inprogress():
                yield queue
        finally:
            metrics.QUEUED_SCANS.dec(len(queue))
            self._queues.remove(queue)
            self._feed_ended.set()

    async def drain(self) -> None:
        """Accept no more scans, and wait until those that are queued have been answered."""
        self.is_draining = True
        for queue in self._queues:
            queue.close()
        while self._queues:
            self._feed_ended.clear()
            await self._feed_ended.wait()
