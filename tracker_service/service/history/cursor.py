"""A server-side cursor, with which an export reads a whole list while the store keeps changing.

It follows the pages' `next` values itself, as a client does with the `cursor` query parameter.
"""

from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import orjson

from tracker_service.errors import ConflictError
from tracker_service.service.history.queries import (
    ITEMS_PER_READ,
    EncodedPage,
    HistoryQueries,
    PageRequest,
)
from tracker_service.store.sessions import SessionStore

PageReader: TypeAlias = Callable[[PageRequest], Awaitable[EncodedPage]]
# Each page is a list of items in JSON.
Pages: TypeAlias = AsyncIterator[list[bytes]]


@dataclass(frozen=True)
class HistoryCursor:
    """A read of one session's history, up to the scan that was the latest when it was opened.

    It raises `ConflictError` if the session is replaced, or if retention drops frames before they
    are read, so that a partial list is never taken for a whole one.
    """

    store: SessionStore
    history: HistoryQueries
    sensor: str
    identity: bytes
    request: PageRequest

    @classmethod
    async def open(
        cls, store: SessionStore, history: HistoryQueries, sensor: str, request: PageRequest
    ) -> Self:
        identity, latest_time = await store.fields(sensor, "identity", "time")
        bounds = [each for each in (request.until, orjson.loads(latest_time)) if each is not None]
        until = min(bounds, default=None)
        return cls(store, history, sensor, identity, request._replace(until=until))

    async def pages(self, read: PageReader, by_frame: bool) -> Pages:
        """Yield pages until the list or the request's limit runs out.

        `by_frame` says that the list is in order of frame, so that retention could overtake it.
        """
        request = self.request
        # The first page begins at the oldest frame that is held, whichever that is.
        needed_frame = None
        while request.limit:
            page = await read(request._replace(limit=min(request.limit, ITEMS_PER_READ)))
            await self._check_intact(needed_frame)
            yield page.items
            if page.next is None:
                return
            request = request._replace(after=int(page.next), limit=request.limit - len(page.items))
            needed_frame = request.after + 1 if by_frame else None

    async def path(self, track: int) -> AsyncIterator[list[dict[str, Any]]]:
        """Yield, in batches, all of a track's points between the request's times."""
        async for points in self.history.path(self.sensor, track, self.request):
            yield points
        await self._check_intact(None)

    async def _check_intact(self, needed_frame: int | None) -> None:
        """Raise unless this is still the same session, and it still holds the needed frame."""
        identity, oldest = await self.store.fields(self.sensor, "identity", "first_frame")
        if identity != self.identity or (needed_frame is not None and int(oldest) > needed_frame):
            raise ConflictError(f"the history of sensor {self.sensor!r} went as it was being read")
