"""One piece of work at a time for each sensor, in the order of asking."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field

from tracker_service.errors import OverloadedError, StoreError


@dataclass
class _Queue:
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)
    length: int = 0
    failure: StoreError | None = None  # the latest


class Turns:
    def __init__(self, longest: int) -> None:
        self._queues, self._longest = dict[str, _Queue](), longest

    @asynccontextmanager
    async def take(self, sensor: str) -> AsyncIterator[None]:
        """If the store fails one, those behind it fail too, so that none overtakes it."""
        queue = self._queues.get(sensor) or self._queues.setdefault(sensor, _Queue())
        if queue.length >= self._longest:
            waiting = f"{queue.length:,} scans wait for sensor {sensor!r}"
            raise OverloadedError(waiting, "--max-queued-scans")
        queue.length, earlier = queue.length + 1, queue.failure
        try:
            async with queue.lock:
                if queue.failure is not earlier:
                    raise StoreError(str(queue.failure))
                try:
                    yield
                except StoreError as failure:
                    queue.failure = failure
                    raise
        finally:
            queue.length -= 1
            if not queue.length:
                del self._queues[sensor]
