"""Paginated queries on a session's stored frames, scans, counts and tracks.

Pagination is by key: a cursor is the last frame number or track id that was returned, so scans
that arrive meanwhile never shift a page.
"""

from collections.abc import AsyncIterator
from typing import Any, NamedTuple

import orjson

from tracker_service.errors import NotFoundError
from tracker_service.formats.output.rows import summarise_track
from tracker_service.store.history import HistoryStore, StoredFrames
from tracker_service.store.sessions import SessionStore

# These sizes trade round trips to the store against how long each read keeps it busy. The first is
# for a search of tracks, and the second for reading the whole of any list.
TRACKS_PER_READ = 500
ITEMS_PER_READ = 1_000


class PageRequest(NamedTuple):
    """The part of a list that is wanted.

    Attributes:
        since: The earliest scan time in seconds, inclusive, or None for no bound.
        until: The latest scan time in seconds, inclusive, or None for no bound.
        after: The cursor: the frame number or track id to begin after.
        limit: The most items to return.
    """

    since: float | None
    until: float | None
    after: int
    limit: int


class BoundingBox(NamedTuple):
    """A rectangle in metres east and north of the origin, which includes its edges."""

    west: float
    south: float
    east: float
    north: float

    def contains(self, position: list[float]) -> bool:
        return self.west <= position[0] <= self.east and self.south <= position[1] <= self.north


class EncodedPage(NamedTuple):
    """A page of items, each already in JSON, and the next page's cursor or None after the last."""

    items: list[bytes]
    next: int | str | None


class HistoryQueries:
    """Answers the queries of the history routes from the store."""

    def __init__(self, sessions: SessionStore, store: HistoryStore) -> None:
        self._sessions = sessions
        self._store = store

    async def frames(self, sensor: str, request: PageRequest, with_scans: bool) -> EncodedPage:
        """Return a page of frames, which is shorter than the limit if they are large."""
        numbers = await self._frame_numbers(sensor, request)
        if not numbers:
            return EncodedPage([], None)
        frames = await self._store.frames(
            sensor, numbers[0] - 1, request.limit, last=numbers[-1], with_scans=with_scans
        )
        return EncodedPage(frames.texts, frames.last if frames.last < numbers[-1] else None)

    async def frame(self, sensor: str, number: int) -> bytes:
        return _single_frame(sensor, await self._store.frames(sensor, number - 1, 1, last=number))

    async def latest_frame(self, sensor: str, with_scans: bool) -> bytes:
        frames = await self._store.frames(sensor, 0, 1, newest_only=True, with_scans=with_scans)
        return _single_frame(sensor, frames)

    async def scans(self, sensor: str, request: PageRequest) -> EncodedPage:
        """Return a page of scans, which is shorter than the limit if they are large."""
        numbers = await self._frame_numbers(sensor, request)
        scans, reached = await self._store.scans(sensor, numbers[: request.limit])
        return EncodedPage(scans, reached if numbers and reached < numbers[-1] else None)

    async def cardinality(self, sensor: str, request: PageRequest) -> EncodedPage:
        """Return a page of target counts, one for each frame."""
        numbers = await self._frame_numbers(sensor, request)
        page = numbers[: request.limit]
        return EncodedPage(await self._store.counts(sensor, page), _next_cursor(page, numbers))

    async def points(self, sensor: str, track: int, request: PageRequest) -> EncodedPage:
        """Return a page of a track's points.

        The limit counts frames, so a page is short where some frames did not show the track.
        """
        last_points = await self._store.last_points(sensor, [track])
        if not last_points:
            await self._sessions.fields(sensor)  # This raises if it is the sensor that is unknown.
            raise NotFoundError(f"sensor {sensor!r} holds no track {track}")
        numbers = await self._track_frame_numbers(sensor, orjson.loads(last_points[0]), request)
        page = numbers[: request.limit]
        points = await self._store.points(sensor, [(track, frame) for frame in page])
        return EncodedPage(points, _next_cursor(page, numbers))

    async def path(
        self, sensor: str, track: int, request: PageRequest
    ) -> AsyncIterator[list[dict[str, Any]]]:
        """Yield, in batches, all of a track's points between the request's times."""
        for last_point in await self._store.last_points(sensor, [track]):
            numbers = await self._track_frame_numbers(
                sensor, orjson.loads(last_point), request._replace(after=0)
            )
            for start in range(0, len(numbers), ITEMS_PER_READ):
                keys = [(track, frame) for frame in numbers[start : start + ITEMS_PER_READ]]
                yield list(map(orjson.loads, await self._store.points(sensor, keys)))

    async def tracks(
        self, sensor: str, request: PageRequest, active: bool | None, box: BoundingBox | None
    ) -> EncodedPage:
        """Return a page of the summaries of tracks whose life overlaps the request's times.

        If `active` is given, it selects the tracks that have not ended, or those that have. If
        `box` is given, a track must have a point inside it between those times.
        """
        (active_json,) = await self._sessions.fields(sensor, "active")
        active_ids: set[int] = set(orjson.loads(active_json))
        after = request.after
        found: list[dict[str, Any]] = []
        while True:
            if active:
                ids = sorted(track for track in active_ids if track > after)[:TRACKS_PER_READ]
            else:
                ids = await self._store.track_ids(sensor, after, TRACKS_PER_READ)
            if not ids:
                return EncodedPage(list(map(orjson.dumps, found)), None)
            for point in map(orjson.loads, await self._store.last_points(sensor, ids)):
                summary = summarise_track(point, active=point["id"] in active_ids)
                if not _matches(summary, request, active):
                    continue
                if box and not await self._has_point_in(box, sensor, point["id"], request):
                    continue
                # A match beyond the limit shows that there is another page.
                if len(found) == request.limit:
                    return EncodedPage(list(map(orjson.dumps, found)), found[-1]["id"])
                found.append(summary)
            after = ids[-1]

    async def _has_point_in(
        self, box: BoundingBox, sensor: str, track: int, request: PageRequest
    ) -> bool:
        async for points in self.path(sensor, track, request):
            if any(box.contains(point["position"]) for point in points):
                return True
        return False

    async def _track_frame_numbers(
        self, sensor: str, last_point: dict[str, Any], request: PageRequest
    ) -> range:
        """Return the numbers of the requested frames that lie within a track's life."""
        first_seen = last_point["first_seen"]
        since = first_seen if request.since is None else max(request.since, first_seen)
        numbers = await self._frame_numbers(sensor, request._replace(since=since))
        return range(numbers.start, min(numbers.stop, last_point["frame"] + 1))

    async def _frame_numbers(self, sensor: str, request: PageRequest) -> range:
        """Return the numbers of all the frames between the request's times and after its cursor."""
        numbers = await self._store.frame_range(sensor, request.since, request.until)
        return range(max(numbers.start, request.after + 1), numbers.stop)


def _single_frame(sensor: str, frames: StoredFrames) -> bytes:
    if not frames.texts:
        raise NotFoundError(f"sensor {sensor!r} holds no such frame")
    return frames.texts[0]


def _next_cursor(page: range, all_numbers: range) -> int | None:
    return page[-1] if len(page) < len(all_numbers) else None


def _matches(summary: dict[str, Any], request: PageRequest, active: bool | None) -> bool:
    return (
        active in (None, summary["active"])
        and (request.since is None or summary["last_seen"] >= request.since)
        and (request.until is None or summary["first_seen"] <= request.until)
    )
