"""Creating, committing to and deleting sessions: every write that the service makes."""

import secrets
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, count
from typing import Any, NamedTuple

from tracker_service.errors import UnknownSensorError
from tracker_service.store.connection import Connection, Purpose, Script
from tracker_service.store.keys import Keys
from tracker_service.store.registry import Registry

CREATE, COMMIT, CONFIRM, PUBLISH, WARN, TRIM, DELETE = map(
    Script, ("create", "commit", "confirm", "publish", "set_warnings", "trim", "delete")
)

# What Redis spends beyond the values themselves, so that the byte limit is about real memory.
FRAME_OVERHEAD = 250
POINT_OVERHEAD = 120
TRIM_STEP = 200


@dataclass(frozen=True)
class Retention:
    max_age: float  # seconds since a frame was stored
    max_bytes: int


class Version(NamedTuple):
    identity: bytes  # differs between a deleted session and its successor of the same name
    revision: bytes  # new at every commit


class Checkpoint(NamedTuple):
    """A session's state after its latest frame. The field names are those in the store."""

    snapshot: bytes
    frame: int
    time: bytes  # JSON, like the next two
    active: bytes
    warnings: bytes


class FrameRecord(NamedTuple):
    """All that one scan adds to history."""

    frame: int
    time: float
    text: bytes  # the frame's JSON
    scan: bytes
    cardinality: bytes
    points: dict[int, bytes]  # by track id

    @property
    def size(self) -> int:
        values = len(self.text) + len(self.scan) + len(self.cardinality)
        points = sum(map(len, self.points.values())) + POINT_OVERHEAD * len(self.points)
        return values + points + FRAME_OVERHEAD


class SessionStore:
    """If the connection waits for replicas, frames are published only once those have them."""

    def __init__(self, connection: Connection, retention: Retention) -> None:
        self._connection, self.retention = connection, retention
        self.registry, self._origin = Registry(connection), _token()
        self._revisions = (b"%b-%d" % (self._origin, number) for number in count())
        self._announcement = "SPUBLISH" if connection.is_cluster else "PUBLISH", self._origin

    async def create(self, sensor: str, config: bytes, checkpoint: Checkpoint, most: int) -> bool:
        """False, and nothing changed, if the sensor already has a session."""
        fields = {"identity": _token(), "revision": _token(), "config": config}
        fields |= {"published": b"%d" % checkpoint.frame}
        arguments = list(chain.from_iterable({**fields, **checkpoint._asdict()}.items()))
        # The list of sensors is in another Cluster slot, so no script can cover both. Adding
        # before survives a crash, and adding after survives a deletion that is just finishing.
        await self.registry.add(sensor, most)
        created = await self._connection.run(CREATE, Keys.of(sensor), arguments, Purpose.COMMIT)
        await self.registry.add(sensor)
        if not created and self._connection.replicas:
            await self.confirm(sensor)
        return bool(created)

    async def delete(self, sensor: str) -> None:
        keys = Keys.of(sensor)
        removed = await self._connection.run(DELETE, keys, self._announcement, Purpose.COMMIT)
        await self.registry.remove(sensor)
        if await self._connection.ask(keys.session, ("EXISTS", keys.session)) == [1]:
            await self.registry.add(sensor)
        if not removed:
            raise UnknownSensorError(sensor)

    async def fields(self, sensor: str, *names: str) -> list[bytes]:
        """Fields of the session's hash, all from one moment; JSON null for one not yet set."""
        key = Keys.of(sensor).session
        ((identity, *values),) = await self._connection.ask(key, ("HMGET", key, "identity", *names))
        if identity is None:
            raise UnknownSensorError(sensor)
        return [b"null" if value is None else value for value in values]

    async def commit(
        self,
        sensor: str,
        version: Version,
        checkpoint: Checkpoint,
        records: Sequence[FrameRecord],
        config: bytes | None = None,
    ) -> Version | None:
        """Write all or nothing. Returns the new version, or None if `version` was stale."""
        revision, waits = next(self._revisions), self._connection.replicas
        fields = {"revision": revision, **checkpoint._asdict()}
        if config:
            fields["config"] = config
        arguments: list[Any] = [version.revision, self.retention.max_age, self.retention.max_bytes]
        arguments += "" if waits else checkpoint.frame, *self._announcement
        arguments += _writes(fields, records)
        if not await self._connection.run(COMMIT, Keys.of(sensor), arguments, Purpose.COMMIT):
            return None
        if waits:
            await self._publish(sensor, version.identity, checkpoint.frame)
        return Version(version.identity, revision)

    async def is_current(self, sensor: str, version: Version) -> bool:
        """If so, all of it is as safe as a commit would make it, whoever wrote it."""
        if self._connection.replicas:
            return await self.confirm(sensor, version.revision)
        return [version.revision] == await self.fields(sensor, "revision")

    async def confirm(self, sensor: str, revision: bytes = b"") -> bool:
        """Wait for the replicas and publish, as the server that wrote may not have lived to."""
        held = await self._connection.run(CONFIRM, Keys.of(sensor), [revision], Purpose.COMMIT)
        if held:
            await self._publish(sensor, *held)
        return bool(held)

    async def set_warnings(self, sensor: str, version: Version, warnings: bytes) -> None:
        await self._connection.run(
            WARN, Keys.of(sensor), (version.revision, warnings), Purpose.OTHER
        )

    async def trim(self, sensor: str) -> None:
        arguments = self.retention.max_age, self.retention.max_bytes, TRIM_STEP
        while (
            await self._connection.run(TRIM, Keys.of(sensor), arguments, Purpose.OTHER) == TRIM_STEP
        ):
            pass

    def watch(self, sensor: str, changed: Callable[[int], None] | None) -> None:
        """Tell of each frame that another process publishes, or with 0 of any other change.

        None stops that.
        """

        def hear(channel: str, message: bytes | None) -> None:
            origin, _, frame = (message or b" 0").partition(b" ")
            if changed and origin != self._origin:
                changed(int(frame) if frame.isdigit() else 0)

        self._connection.subscribe(Keys.of(sensor).session, hear if changed else None)

    async def _publish(self, sensor: str, identity: bytes, frame: int) -> None:
        arguments = identity, frame, *self._announcement
        await self._connection.run(PUBLISH, Keys.of(sensor), arguments, Purpose.PUBLISH)


def _writes(fields: Mapping[str, Any], records: Sequence[FrameRecord]) -> list[Any]:
    """The session's fields, the records and the track index, as commit.lua takes them."""
    entries, points, last_frames, total = list[Any](), dict[bytes, bytes](), dict[int, int](), 0
    for record in records:
        frame, size, ids = record.frame, record.size, " ".join(map(str, record.points))
        entries += frame, repr(record.time), size, record.text, record.scan, record.cardinality, ids
        for track, point in record.points.items():
            points[b"%d:%d" % (track, frame)] = point
            last_frames[track] = frame
        total += size
    index = _pairs(points) + _pairs(last_frames) + _pairs({track: track for track in last_frames})
    return [len(records), total, *_pairs(fields), *entries, *index]


def _pairs(pairs: Mapping[Any, Any]) -> list[Any]:
    return [len(pairs), *chain.from_iterable(pairs.items())]


def _token() -> bytes:
    return secrets.token_hex(12).encode()
