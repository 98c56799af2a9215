"""Pages of history. A cursor is the last frame or track given, so new scans never shift a page."""

from typing import Any, NamedTuple

import orjson

from tracker_service.errors import NotFoundError
from tracker_service.store.history import Frames, HistoryStore
from tracker_service.store.sessions import SessionStore

TRACKS_PER_READ = 500


class Window(NamedTuple):
    """Which part of history: times with both ends included, and a page of it."""

    since: float | None
    until: float | None
    after: int
    limit: int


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
        last = orjson.loads(last_points[0])
        since = (
            last["first_seen"] if window.since is None else max(window.since, last["first_seen"])
        )
        span = await self._span(sensor, window._replace(since=since))
        span = range(span.start, min(span.stop, last["frame"] + 1))
        page = span[: window.limit]
        points = await self._store.points(sensor, [(track, frame) for frame in page])
        return Page(points, _next(page, span))

    async def tracks(self, sensor: str, window: Window, active: bool | None) -> Page:
        (text,) = await self._sessions.fields(sensor, "active")
        live, after = set[int](orjson.loads(text)), window.after
        found: list[dict[str, Any]] = []
        while len(found) <= window.limit:
            if active:
                ids = sorted(track for track in live if track > after)[:TRACKS_PER_READ]
            else:
                ids = await self._store.track_ids(sensor, after, TRACKS_PER_READ)
            if not ids:
                break
            points = map(orjson.loads, await self._store.last_points(sensor, ids))
            summaries = (_summary(point, point["id"] in live) for point in points)
            found += (summary for summary in summaries if _matches(summary, window, active))
            after = ids[-1]
        page = found[: window.limit]
        return Page(list(map(orjson.dumps, page)), page[-1]["id"] if page != found else None)

    async def _span(self, sensor: str, window: Window) -> range:
        span = await self._store.span(sensor, window.since, window.until)
        return range(max(span.start, window.after + 1), span.stop)


def _only(sensor: str, read: Frames) -> bytes:
    if not read.texts:
        raise NotFoundError(f"sensor {sensor!r} holds no such frame")
    return read.texts[0]


def _next(page: range, span: range) -> int | None:
    return page[-1] if len(page) < len(span) else None


def _summary(point: dict[str, Any], active: bool) -> dict[str, Any]:
    return {
        "id": point["id"],
        "active": active,
        "first_seen": point["first_seen"],
        "last_seen": point["time"],
        "position": point["position"],
        "velocity": point["velocity"],
    }


def _matches(summary: dict[str, Any], window: Window, active: bool | None) -> bool:
    return (
        active in (None, summary["active"])
        and (window.since is None or summary["last_seen"] >= window.since)
        and (window.until is None or summary["first_seen"] <= window.until)
    )
