"""Reading all of a list, in many trips to a store that changes between them."""

from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import orjson

from tracker_service.errors import ConflictError
from tracker_service.service.container import Service
from tracker_service.service.history.queries import STRIDE, Page, Window

Reader: TypeAlias = Callable[[Window], Awaitable[Page]]
Pages: TypeAlias = AsyncIterator[list[bytes]]


@dataclass(frozen=True)
class Walk:
    """It ends at the scan that was the latest when it began, and raises if its session goes."""

    service: Service
    sensor: str
    identity: bytes
    window: Window

    @classmethod
    async def begin(cls, service: Service, sensor: str, window: Window) -> Self:
        identity, time = await service.sessions.store.fields(sensor, "identity", "time")
        ends = [each for each in (window.until, orjson.loads(time)) if each is not None]
        return cls(service, sensor, identity, window._replace(until=min(ends, default=None)))

    async def pages(self, read: Reader, by_frame: bool) -> Pages:
        """Up to the window's `limit` of items. A list `by_frame` must keep ahead of retention."""
        window = self.window
        while window.limit:
            page = await read(window._replace(limit=min(window.limit, STRIDE)))
            await self._check(window.after + 1 if by_frame and window is not self.window else None)
            yield page.items
            if page.next is None:
                return
            window = window._replace(after=int(page.next), limit=window.limit - len(page.items))

    async def path(self, track: int) -> AsyncIterator[list[dict[str, Any]]]:
        async for points in self.service.history.path(self.sensor, track, self.window):
            yield points
        await self._check(None)

    async def _check(self, frame: int | None) -> None:
        store = self.service.sessions.store
        identity, oldest = await store.fields(self.sensor, "identity", "first_frame")
        if identity != self.identity or (frame is not None and int(oldest) > frame):
            raise ConflictError(f"the history of sensor {self.sensor!r} went as it was being read")
