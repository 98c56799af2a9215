"""Reads of a session's history: its frames, scans, cardinalities and track points.

A point is one track as it stood in one frame.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from tracker_service.errors import UnknownSensorError
from tracker_service.store.connection import Connection, LuaScript, Purpose
from tracker_service.store.keys import SessionKeys
from tracker_service.store.pipeline import RedisCommand

READ = LuaScript("read")

# A read of frames or scans stops once it has this many bytes, however many were asked for. A larger
# limit needs fewer round trips, but one read then holds up the store's other clients for longer.
MAX_READ_BYTES = 4_000_000
# A number that stands for "no limit". It is above any frame number, and exact as a Lua number.
NO_END = 10**14
# The scan rate is averaged over this many of the latest frames. More would steady the figure, but
# make it slower to follow a change.
SCAN_RATE_FRAMES = 16


class StoredFrames(NamedTuple):
    """A run of consecutive frames, with how far the session had got when they were read."""

    identity: str
    """A token that differs between a deleted session and a later one with the same sensor id."""
    first: int
    """The number of the first frame in `texts`, or of the next one to come if that is empty."""
    published: int
    """The number of the latest frame that readers may see."""
    stored: int
    """The number of the latest frame of all, which may still be waiting for the replicas."""
    texts: list[bytes]
    """The JSON of each frame."""

    @property
    def last(self) -> int:
        """The number of the last frame read, which is the cursor for the next read."""
        return self.first + len(self.texts) - 1


class Activity(NamedTuple):
    """How often, and how recently, a sensor has sent scans."""

    scan_rate: float | None
    """Scans a second, by the scans' own times. None if history has fewer than two."""
    idle: float | None
    """Seconds since the last scan was stored, by the store's clock. None if there is none."""


def with_scan(frame: bytes, scan: bytes) -> bytes:
    """Return a frame's JSON with the members of its scan's JSON added, without parsing either."""
    # A stored scan's first member is its time, which the frame has already.
    return frame[:-1] + scan[scan.index(b",") :]


class HistoryStore:
    """Read-only access to the history that sessions have committed."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    async def activity(self, sensor: str) -> Activity:
        keys = SessionKeys.of(sensor)
        frames_and_times, newest_metadata, (seconds, microseconds) = await self._connection.execute(
            keys.session,
            ("ZRANGE", keys.times, -SCAN_RATE_FRAMES, -1, "WITHSCORES"),
            ("XREVRANGE", keys.frame_metadata, "+", "-", "COUNT", 1),
            ("TIME",),
        )
        times = list(map(float, frames_and_times[1::2]))
        scan_rate = (len(times) - 1) / (times[-1] - times[0]) if len(times) > 1 else None
        if not newest_metadata:
            return Activity(scan_rate, None)
        now = int(seconds) + int(microseconds) / 1e6
        stored_at = float(_first_values(newest_metadata)[0])
        return Activity(scan_rate, max(round(now - stored_at, 3), 0.0))

    async def frame_range(self, sensor: str, since: float | None, until: float | None) -> range:
        """Return the numbers of the published frames with `since <= time <= until`.

        A bound of None is open. Raise `UnknownSensorError` if the sensor has no session.
        """
        keys = SessionKeys.of(sensor)
        low = "-inf" if since is None else since
        high = "+inf" if until is None else until
        published, first, last = await self._connection.execute(
            keys.session,
            ("HGET", keys.session, "published"),
            ("ZRANGEBYSCORE", keys.times, low, high, "LIMIT", 0, 1),
            ("ZREVRANGEBYSCORE", keys.times, high, low, "LIMIT", 0, 1),
        )
        if published is None:
            raise UnknownSensorError(sensor)
        if not (first and last):
            return range(0)
        return range(int(first[0]), min(int(last[0]), int(published)) + 1)

    async def frames(
        self,
        sensor: str,
        after: int,
        limit: int,
        *,
        last: int = NO_END,
        newest_only: bool = False,
        with_scans: bool = False,
        is_live: bool = False,
    ) -> StoredFrames:
        """Read consecutive published frames in one atomic step, up to about `MAX_READ_BYTES`.

        Args:
            sensor: The sensor's id.
            after: Begin with the first frame that history holds after this number.
            limit: The most frames to read.
            last: Stop at this frame number.
            newest_only: Skip every frame but the latest published one.
            with_scans: Add the members of each frame's scan to its JSON.
            is_live: Read on the subscribers' connection, which history queries cannot hold up.

        Raises:
            UnknownSensorError: The sensor has no session.
        """
        arguments = after, last, limit, MAX_READ_BYTES, int(newest_only), int(with_scans)
        purpose = Purpose.LIVE if is_live else Purpose.OTHER
        reply = await self._connection.run_script(READ, SessionKeys.of(sensor), arguments, purpose)
        if reply is None:
            raise UnknownSensorError(sensor)
        identity, first, published, stored, found = reply
        texts = [with_scan(text, scan) if scan else text for text, scan in found]
        return StoredFrames(identity.decode(), first, published, stored, texts)

    async def scan_at(self, sensor: str, time: float) -> tuple[int, bytes] | None:
        """Return the frame number and JSON of the scan with exactly this time, if one is held."""
        keys = SessionKeys.of(sensor)
        for number in await self._execute("ZRANGEBYSCORE", keys.times, time, time):
            for scan in _first_values(await self._execute("XRANGE", keys.scans, number, number)):
                return int(number), scan
        return None

    async def counts(self, sensor: str, frames: range) -> list[bytes]:
        """Return the JSON of the cardinality of each of these frames that history holds."""
        if not frames:
            return []
        key = SessionKeys.of(sensor).counts
        return _first_values(await self._execute("XRANGE", key, frames[0], frames[-1]))

    async def scans(self, sensor: str, frames: range) -> tuple[list[bytes], int]:
        """Return the JSON of these frames' scans, and the number of the last frame covered.

        That is short of the range's end if the scans reach `MAX_READ_BYTES` first.
        """
        key = SessionKeys.of(sensor).scans
        found: list[bytes] = []
        size, reached = 0, frames.start - 1
        # The scans' sizes are not known in advance, so the reads start at one scan and double.
        batch_size = 1
        while reached < frames.stop - 1 and size < MAX_READ_BYTES:
            last = min(reached + batch_size, frames.stop - 1)
            scans = _first_values(await self._execute("XRANGE", key, reached + 1, last))
            found += scans
            size += sum(map(len, scans))
            reached = last
            batch_size *= 2
        return found, reached

    async def track_ids(self, sensor: str, after: int, limit: int) -> list[int]:
        """Return up to `limit` ids of the tracks in history that are above `after`, in order."""
        key = SessionKeys.of(sensor).tracks
        ids = await self._execute("ZRANGEBYSCORE", key, f"({after}", "+inf", "LIMIT", 0, limit)
        return list(map(int, ids))

    async def last_points(self, sensor: str, tracks: Sequence[int]) -> list[bytes]:
        """Return the JSON of the newest point of each of these tracks that history holds."""
        if not tracks:
            return []
        last_frames = await self._execute("HMGET", SessionKeys.of(sensor).last_frames, *tracks)
        pairs = zip(tracks, last_frames, strict=True)
        return await self.points(sensor, [(track, int(frame)) for track, frame in pairs if frame])

    async def points(self, sensor: str, track_frames: Sequence[tuple[int, int]]) -> list[bytes]:
        """Return the JSON of the point for each (track id, frame number) that has one."""
        if not track_frames:
            return []
        fields = [f"{track}:{frame}" for track, frame in track_frames]
        points = await self._execute("HMGET", SessionKeys.of(sensor).points, *fields)
        return [point for point in points if point]

    async def _execute(self, name: str, key: str, *arguments: bytes | str | float) -> Any:
        """Run one command whose first argument is its key, and return its reply."""
        command: RedisCommand = name, key, *arguments
        return (await self._connection.execute(key, command))[0]


def _first_values(entries: list[Any]) -> list[bytes]:
    """Return the value of the first field of each stream entry."""
    return [fields[1] for _, fields in entries]
