"""Reading what sessions have stored: frames, counts and tracks."""

from collections.abc import Sequence
from typing import NamedTuple

from tracker_service.errors import UnknownSensorError
from tracker_service.store.connection import Connection, guarded
from tracker_service.store.keys import Keys

# A read of frames stops once it has this many bytes, however many were asked for.
READ_BYTES = 4_000_000
# Later than any frame, and exact in Lua.
NO_END = 10**14
# The scan rate is taken over this many of the latest frames.
RATE_FRAMES = 16


class Frames(NamedTuple):
    identity: str  # differs between a deleted session and its successor of the same name
    first: int  # the number of texts[0], or of the next frame to come
    newest: int  # the session's latest frame
    texts: list[bytes]

    @property
    def last(self) -> int:
        """Where to read on from."""
        return self.first + len(self.texts) - 1


class Activity(NamedTuple):
    scan_rate: float | None  # a second, by the scans' own times
    idle: float | None  # seconds since the last scan was stored, by the store's clock


class HistoryStore:
    def __init__(self, connection: Connection) -> None:
        self._connection, self._redis = connection, connection.redis

    @guarded
    async def activity(self, sensor: str) -> Activity:
        keys = Keys.of(sensor)
        async with self._redis.pipeline(transaction=False) as pipeline:
            pipeline.zrange(keys.times, -RATE_FRAMES, -1, withscores=True)
            pipeline.xrevrange(keys.ledger, count=1)
            pipeline.time()
            times, newest, (seconds, microseconds) = await pipeline.execute()
        rate = (len(times) - 1) / (times[-1][1] - times[0][1]) if len(times) > 1 else None
        idle = seconds + microseconds / 1e6 - float(newest[0][1][b"stored"]) if newest else None
        return Activity(rate, None if idle is None else max(round(idle, 3), 0.0))

    @guarded
    async def span(self, sensor: str, since: float | None, until: float | None) -> range:
        """The numbers of the frames held whose times are within the bounds, both included."""
        keys = Keys.of(sensor)
        low, high = "-inf" if since is None else since, "+inf" if until is None else until
        async with self._redis.pipeline(transaction=False) as pipeline:
            pipeline.exists(keys.session)
            pipeline.zrangebyscore(keys.times, low, high, 0, 1)
            pipeline.zrevrangebyscore(keys.times, high, low, 0, 1)
            exists, first, last = await pipeline.execute()
        if not exists:
            raise UnknownSensorError(sensor)
        return range(int(first[0]), int(last[0]) + 1) if first and last else range(0)

    @guarded
    async def frames(
        self,
        sensor: str,
        after: int,
        limit: int,
        *,
        last: int = NO_END,
        newest_only: bool = False,
        with_scans: bool = False,
    ) -> Frames:
        arguments = after, last, limit, READ_BYTES, int(newest_only), int(with_scans)
        reply = await self._connection.run("read", sensor, arguments)
        if reply is None:
            raise UnknownSensorError(sensor)
        identity, first, newest, found = reply
        # A stored scan begins with its time, which the frame has already.
        texts = [text[:-1] + scan[scan.index(b",") :] if scan else text for text, scan in found]
        return Frames(identity.decode(), first, newest, texts)

    @guarded
    async def scan_at(self, sensor: str, time: float) -> tuple[int, bytes] | None:
        """The frame number and the scan stored for exactly that time."""
        keys = Keys.of(sensor)
        for number in await self._redis.zrangebyscore(keys.times, time, time):
            for _, fields in await self._redis.xrange(keys.scans, number, number):
                return int(number), fields[b"json"]
        return None

    @guarded
    async def counts(self, sensor: str, frames: range) -> list[bytes]:
        if not frames:
            return []
        entries = await self._redis.xrange(Keys.of(sensor).counts, frames[0], frames[-1])
        return [fields[b"json"] for _, fields in entries]

    @guarded
    async def scans(self, sensor: str, frames: range) -> tuple[list[bytes], int]:
        """Scans from the first of the frames on, up to a size, and the frame that they reach."""
        found, size, reached, batch = list[bytes](), 0, frames.start - 1, 1
        while reached < frames.stop - 1 and size < READ_BYTES:
            last = min(reached + batch, frames.stop - 1)
            entries = await self._redis.xrange(Keys.of(sensor).scans, reached + 1, last)
            found += (fields[b"json"] for _, fields in entries)
            size += sum(len(fields[b"json"]) for _, fields in entries)
            # Nothing tells how large scans are, so reads begin small.
            reached, batch = last, 2 * batch
        return found, reached

    @guarded
    async def track_ids(self, sensor: str, after: int, limit: int) -> list[int]:
        ids = await self._redis.zrangebyscore(Keys.of(sensor).tracks, f"({after}", "+inf", 0, limit)
        return [int(track) for track in ids]

    @guarded
    async def last_points(self, sensor: str, tracks: Sequence[int]) -> list[bytes]:
        """The newest point of each of the tracks that history still holds."""
        if not tracks:
            return []
        frames = await self._redis.hmget(Keys.of(sensor).last_frames, tracks)
        held = zip(tracks, frames, strict=True)
        return await self.points(sensor, [(track, int(frame)) for track, frame in held if frame])

    @guarded
    async def points(self, sensor: str, places: Sequence[tuple[int, int]]) -> list[bytes]:
        """The point at each (track, frame) that has one."""
        if not places:
            return []
        fields = [f"{track}:{frame}" for track, frame in places]
        return [point for point in await self._redis.hmget(Keys.of(sensor).points, fields) if point]
