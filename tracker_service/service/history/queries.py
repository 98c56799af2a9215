"""Pages of history. A cursor is the last frame or track given, so new scans never shift a page."""

from collections.abc import AsyncIterator
from typing import Any, NamedTuple

import orjson

from tracker_service.config.session import PLACE
from tracker_service.errors import NotFoundError
from tracker_service.store.history import HistoryStore, StoredFrames
from tracker_service.store.sessions import SessionStore

TRACKS_PER_READ = 500
# How many items are read at a time when all of a list is wanted.
STRIDE = 1_000


class Window(NamedTuple):
    """Which part of history: times with both ends included, and a page of it."""

    since: float | None
    until: float | None
    after: int
    limit: int


class Box(NamedTuple):
    west: float
    south: float
    east: float
    north: float

    def holds(self, position: list[float]) -> bool:
        return self.west <= position[0] <= self.east and self.south <= position[1] <= self.north


class Page(NamedTuple):
    items: list[bytes]  # JSON
    next: int | str | None


class History:
    def __init__(self, sessions: SessionStore, store: HistoryStore) -> None:
        self._sessions, self._store = sessions, store

    async def frames(self, sensor: str, window: Window, with_scans: bool) -> Page:
        span = await self._span(sensor, window)
        if not span:
            return Page([], None)
        read = await self._store.frames(
            sensor, span[0] - 1, window.limit, last=span[-1], with_scans=with_scans
        )
        return Page(read.texts, read.last if read.last < span[-1] else None)

    async def frame(self, sensor: str, number: int) -> bytes:
        return _only(sensor, await self._store.frames(sensor, number - 1, 1, last=number))

    async def latest_frame(self, sensor: str, with_scans: bool) -> bytes:
        read = await self._store.frames(sensor, 0, 1, newest_only=True, with_scans=with_scans)
        return _only(sensor, read)

    async def scans(self, sensor: str, window: Window) -> Page:
        span = await self._span(sensor, window)
        scans, reached = await self._store.scans(sensor, span[: window.limit])
        return Page(scans, reached if span and reached < span[-1] else None)

    async def cardinality(self, sensor: str, window: Window) -> Page:
        span = await self._span(sensor, window)
        page = span[: window.limit]
        return Page(await self._store.counts(sensor, page), _next(page, span))

    async def points(self, sensor: str, track: int, window: Window) -> Page:
        """`limit` counts frames, so a page is short where the track was hidden."""
        last_points = await self._store.last_points(sensor, [track])
        if not last_points:
            await self._sessions.fields(sensor)
            raise NotFoundError(f"sensor {sensor!r} holds no track {track}")
        span = await self._life(sensor, orjson.loads(last_points[0]), window)
        page = span[: window.limit]
        points = await self._store.points(sensor, [(track, frame) for frame in page])
        return Page(points, _next(page, span))

    async def path(
        self, sensor: str, track: int, window: Window
    ) -> AsyncIterator[list[dict[str, Any]]]:
        """All of a track's points between the window's times, some at a time."""
        for last in await self._store.last_points(sensor, [track]):
            span = await self._life(sensor, orjson.loads(last), window._replace(after=0))
            for start in range(0, len(span), STRIDE):
                places = [(track, frame) for frame in span[start : start + STRIDE]]
                yield list(map(orjson.loads, await self._store.points(sensor, places)))

    async def tracks(
        self, sensor: str, window: Window, active: bool | None, box: Box | None
    ) -> Page:
        (text,) = await self._sessions.fields(sensor, "active")
        live, after = set[int](orjson.loads(text)), window.after
        found: list[dict[str, Any]] = []
        while True:
            if active:
                ids = sorted(track for track in live if track > after)[:TRACKS_PER_READ]
            else:
                ids = await self._store.track_ids(sensor, after, TRACKS_PER_READ)
            if not ids:
                return Page(list(map(orjson.dumps, found)), None)
            for point in map(orjson.loads, await self._store.last_points(sensor, ids)):
                summary = _summary(point, point["id"] in live)
                if not _matches(summary, window, active):
                    continue
                if box and not await self._visits(sensor, point["id"], window, box):
                    continue
                if len(found) == window.limit:
                    return Page(list(map(orjson.dumps, found)), found[-1]["id"])
                found.append(summary)
            after = ids[-1]

    async def _visits(self, sensor: str, track: int, window: Window, box: Box) -> bool:
        async for points in self.path(sensor, track, window):
            if any(box.holds(each["position"]) for each in points):
                return True
        return False

    async def _life(self, sensor: str, last: dict[str, Any], window: Window) -> range:
        """The window's frames from a track's first to its `last` point."""
        born = last["first_seen"]
        since = born if window.since is None else max(window.since, born)
        span = await self._span(sensor, window._replace(since=since))
        return range(span.start, min(span.stop, last["frame"] + 1))

    async def _span(self, sensor: str, window: Window) -> range:
        span = await self._store.frame_range(sensor, window.since, window.until)
        return range(max(span.start, window.after + 1), span.stop)


def _only(sensor: str, read: StoredFrames) -> bytes:
    if not read.texts:
        raise NotFoundError(f"sensor {sensor!r} holds no such frame")
    return read.texts[0]


def _next(page: range, span: range) -> int | None:
    return page[-1] if len(page) < len(span) else None


def _summary(point: dict[str, Any], active: bool) -> dict[str, Any]:
    last = ("position", "velocity", "bearing", "bearing_rate", *PLACE)
    return {
        "id": point["id"],
        "active": active,
        "first_seen": point["first_seen"],
        "last_seen": point["time"],
        **{name: point[name] for name in last if name in point},
    }


def _matches(summary: dict[str, Any], window: Window, active: bool | None) -> bool:
    return (
        active in (None, summary["active"])
        and (window.since is None or summary["last_seen"] >= window.since)
        and (window.until is None or summary["first_seen"] <= window.until)
    )
