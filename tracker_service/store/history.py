"""Reading what sessions have stored: frames, counts and tracks."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from tracker_service.errors import UnknownSensorError
from tracker_service.store.connection import Connection, Purpose, Script
from tracker_service.store.keys import Keys
from tracker_service.store.pipeline import Command

READ = Script("read")

# A read of frames stops once it has this many bytes, however many were asked for.
READ_BYTES = 4_000_000
# Later than any frame, and exact in Lua.
NO_END = 10**14
# The scan rate is taken over this many of the latest frames.
RATE_FRAMES = 16


class StoredFrames(NamedTuple):
    identity: str  # differs between a deleted session and its successor of the same name
    first: int  # the number of texts[0], or of the next frame to come
    published: int  # the latest that is published
    stored: int  # the latest of all, which may still wait for replicas
    texts: list[bytes]

    @property
    def last(self) -> int:
        """Where to read on from."""
        return self.first + len(self.texts) - 1


class Activity(NamedTuple):
    scan_rate: float | None  # a second, by the scans' own times
    idle: float | None  # seconds since the last scan was stored, by the store's clock


def with_scan(frame: bytes, scan: bytes) -> bytes:
    """A stored scan begins with its time, which the frame has already."""
    return frame[:-1] + scan[scan.index(b",") :]


class HistoryStore:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    async def activity(self, sensor: str) -> Activity:
        keys = Keys.of(sensor)
        scored, newest, (seconds, microseconds) = await self._connection.ask(
            keys.session,
            ("ZRANGE", keys.times, -RATE_FRAMES, -1, "WITHSCORES"),
            ("XREVRANGE", keys.ledger, "+", "-", "COUNT", 1),
            ("TIME",),
        )
        times, now = list(map(float, scored[1::2])), int(seconds) + int(microseconds) / 1e6
        rate = (len(times) - 1) / (times[-1] - times[0]) if len(times) > 1 else None
        return Activity(
            rate, max(round(now - float(_values(newest)[0]), 3), 0.0) if newest else None
        )

    async def frame_range(self, sensor: str, since: float | None, until: float | None) -> range:
        """The numbers of the frames held whose times are within the bounds, both included."""
        keys = Keys.of(sensor)
        low, high = "-inf" if since is None else since, "+inf" if until is None else until
        published, first, last = await self._connection.ask(
            keys.session,
            ("HGET", keys.session, "published"),
            ("ZRANGEBYSCORE", keys.times, low, high, "LIMIT", 0, 1),
            ("ZREVRANGEBYSCORE", keys.times, high, low, "LIMIT", 0, 1),
        )
        if published is None:
            raise UnknownSensorError(sensor)
        return (
            range(int(first[0]), min(int(last[0]), int(published)) + 1)
            if first and last
            else range(0)
        )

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
        arguments = after, last, limit, READ_BYTES, int(newest_only), int(with_scans)
        purpose = Purpose.LIVE if is_live else Purpose.OTHER
        reply = await self._connection.run(READ, Keys.of(sensor), arguments, purpose)
        if reply is None:
            raise UnknownSensorError(sensor)
        identity, first, newest, stored, found = reply
        texts = [with_scan(text, scan) if scan else text for text, scan in found]
        return StoredFrames(identity.decode(), first, newest, stored, texts)

    async def scan_at(self, sensor: str, time: float) -> tuple[int, bytes] | None:
        """The frame number and the scan stored for exactly that time."""
        keys = Keys.of(sensor)
        for number in await self._ask("ZRANGEBYSCORE", keys.times, time, time):
            for scan in _values(await self._ask("XRANGE", keys.scans, number, number)):
                return int(number), scan
        return None

    async def counts(self, sensor: str, frames: range) -> list[bytes]:
        if not frames:
            return []
        return _values(await self._ask("XRANGE", Keys.of(sensor).counts, frames[0], frames[-1]))

    async def scans(self, sensor: str, frames: range) -> tuple[list[bytes], int]:
        """Scans from the first of the frames on, up to a size, and the frame that they reach."""
        found, size, reached, batch = list[bytes](), 0, frames.start - 1, 1
        while reached < frames.stop - 1 and size < READ_BYTES:
            last = min(reached + batch, frames.stop - 1)
            scans = _values(await self._ask("XRANGE", Keys.of(sensor).scans, reached + 1, last))
            found, size = found + scans, size + sum(map(len, scans))
            # Nothing tells how large scans are, so reads begin small.
            reached, batch = last, 2 * batch
        return found, reached

    async def track_ids(self, sensor: str, after: int, limit: int) -> list[int]:
        key = Keys.of(sensor).tracks
        return list(
            map(int, await self._ask("ZRANGEBYSCORE", key, f"({after}", "+inf", "LIMIT", 0, limit))
        )

    async def last_points(self, sensor: str, tracks: Sequence[int]) -> list[bytes]:
        """The newest point of each of the tracks that history still holds."""
        if not tracks:
            return []
        held = zip(
            tracks, await self._ask("HMGET", Keys.of(sensor).last_frames, *tracks), strict=True
        )
        return await self.points(sensor, [(track, int(frame)) for track, frame in held if frame])

    async def points(self, sensor: str, places: Sequence[tuple[int, int]]) -> list[bytes]:
        """The point at each (track, frame) that has one."""
        if not places:
            return []
        fields = [f"{track}:{frame}" for track, frame in places]
        return [
            point for point in await self._ask("HMGET", Keys.of(sensor).points, *fields) if point
        ]

    async def _ask(self, verb: str, key: str, *arguments: bytes | str | float) -> Any:
        command: Command = verb, key, *arguments
        return (await self._connection.ask(key, command))[0]


def _values(entries: list[Any]) -> list[bytes]:
    """The first field of each of a stream's entries."""
    return [fields[1] for _, fields in entries]
