"""Creating, committing to and deleting sessions: every write that the service makes."""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

from tracker_service.errors import UnknownSensorError
from tracker_service.store.connection import Connection, guarded
from tracker_service.store.keys import CHANGES, SENSORS, Keys

# What Redis spends beyond the values themselves, so that the byte limit is about real memory.
FRAME_OVERHEAD = 250
POINT_OVERHEAD = 90
TRIM_STEP = 200


@dataclass(frozen=True)
class Retention:
    max_age: float  # seconds since a frame was stored
    max_bytes: int


class Checkpoint(NamedTuple):
    """A session's state after its latest frame. The field names are those in the store."""

    snapshot: bytes
    frame: int
    time: bytes  # JSON, like the next two
    active: bytes
    warnings: bytes


class Record(NamedTuple):
    """All that one scan adds to history."""

    frame: int
    time: float
    text: bytes  # the frame's JSON
    scan: bytes
    cardinality: bytes
    points: dict[int, bytes]  # by track id

    @property
    def size(self) -> int:
        values = sum(map(len, (self.text, self.scan, self.cardinality, *self.points.values())))
        return values + FRAME_OVERHEAD + POINT_OVERHEAD * len(self.points)


class SessionStore:
    def __init__(self, connection: Connection, retention: Retention) -> None:
        self._connection, self._redis, self.retention = connection, connection.redis, retention

    @guarded
    async def create(self, sensor: str, config: bytes, checkpoint: Checkpoint) -> bool:
        """False, and nothing changed, if the sensor already has a session."""
        fields = {"identity": _token(), "revision": _token(), "config": config}
        arguments = list(chain.from_iterable({**fields, **checkpoint._asdict()}.items()))
        # The list of sensors is in another Cluster slot, so no script can cover both. Adding
        # before survives a crash, and adding after survives a deletion that is just finishing.
        await self._redis.zadd(SENSORS, {sensor: 0})
        created = await self._connection.run("create", sensor, arguments)
        await self._redis.zadd(SENSORS, {sensor: 0})
        return bool(created)

    @guarded
    async def delete(self, sensor: str) -> None:
        keys = Keys.of(sensor)
        removed = await self._redis.unlink(*keys)
        await self._redis.zrem(SENSORS, sensor)
        if await self._redis.exists(keys.session):
            await self._redis.zadd(SENSORS, {sensor: 0})
        if not removed:
            raise UnknownSensorError(sensor)
        await self._redis.publish(CHANGES, sensor)

    @guarded
    async def names(self, after: str | None, limit: int) -> list[str]:
        """In order. After a crash, a name may be listed that has no session."""
        start = "-" if after is None else f"({after}"
        return [
            name.decode() for name in await self._redis.zrangebylex(SENSORS, start, "+", 0, limit)
        ]

    @guarded
    async def fields(self, sensor: str, *names: str) -> list[bytes]:
        """Fields of the session's hash, all from one moment; JSON null for one not yet set."""
        identity, *values = await self._redis.hmget(Keys.of(sensor).session, "identity", *names)
        if identity is None:
            raise UnknownSensorError(sensor)
        return [b"null" if value is None else value for value in values]

    @guarded
    async def commit(
        self,
        sensor: str,
        revision: bytes,
        checkpoint: Checkpoint,
        records: Sequence[Record],
        config: bytes | None = None,
    ) -> bytes | None:
        """Write all or nothing. Returns the new revision, or None if `revision` was stale."""
        fields = {"revision": _token(), **checkpoint._asdict()}
        fields |= {"config": config} if config else {}
        limits = self.retention.max_age, self.retention.max_bytes
        arguments: list[bytes | str | float] = [revision, *limits, CHANGES, sensor, len(fields)]
        arguments += chain.from_iterable(fields.items())
        for record in records:
            arguments += record.frame, repr(record.time), record.size
            arguments += (
                record.text,
                record.scan,
                record.cardinality,
                " ".join(map(str, record.points)),
            )
            arguments += record.points.values()
        written = await self._connection.run("commit", sensor, arguments)
        return fields["revision"] if written else None

    @guarded
    async def trim(self, sensor: str) -> None:
        arguments = self.retention.max_age, self.retention.max_bytes, TRIM_STEP
        while await self._connection.run("trim", sensor, arguments) == TRIM_STEP:
            pass


def _token() -> bytes:
    return secrets.token_hex(12).encode()
