"""A stored session: creating, reading, committing to, watching, trimming and deleting it.

A commit is a compare-and-swap. It succeeds only if the session still has the revision that the
server last read, so any server may commit for any sensor without holding a lock.
"""

import secrets
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, count
from typing import Any, NamedTuple

from tracker_service.errors import UnknownSensorError
from tracker_service.store.connection import Connection, LuaScript, Purpose
from tracker_service.store.keys import SessionKeys
from tracker_service.store.pipeline import RedisCommand
from tracker_service.store.registry import Registry

CREATE = LuaScript("create")
COMMIT = LuaScript("commit")
CONFIRM = LuaScript("confirm")
PUBLISH = LuaScript("publish")
SET_WARNINGS = LuaScript("set_warnings")
TRIM = LuaScript("trim")
DELETE = LuaScript("delete")

# Estimates of the bytes that Redis spends on a frame and on a track's point beyond their values.
# Counting them makes the retention limit approximate real memory.
FRAME_OVERHEAD = 250
POINT_OVERHEAD = 120
# The most frames that one run of trim.lua drops. Redis serves no one else while a script runs, so
# a long history is trimmed in several runs.
TRIM_BATCH_FRAMES = 200


@dataclass(frozen=True)
class Retention:
    """The limits on one sensor's history. The oldest frames are dropped to keep within both."""

    max_age: float
    """Seconds since a frame was stored, by the store's clock."""
    max_bytes: int
    """The most that the sizes of the frames, by `FrameRecord.size`, may add up to."""


class Version(NamedTuple):
    """The tokens that identify one state of one session, named as in the session's hash."""

    identity: bytes
    """A token that differs between a deleted session and a later one with the same sensor id."""
    revision: bytes
    """A token that every commit replaces."""


class Checkpoint(NamedTuple):
    """A session's state after its latest frame. The fields are named as in the session's hash."""

    snapshot: bytes
    """The tracker's snapshot, as `compression.compress` returns it."""
    frame: int
    """The number of the latest frame, or 0 before the first."""
    time: bytes
    """The time of the latest scan, as JSON."""
    active: bytes
    """The ids of the tracks that have not ended, as JSON."""
    warnings: bytes
    """The session's warnings, as JSON."""


class FrameRecord(NamedTuple):
    """Everything that one scan adds to history."""

    frame: int
    """The frame's number."""
    time: float
    """The scan's time, in seconds."""
    text: bytes
    """The frame's JSON."""
    scan: bytes
    """The scan's JSON."""
    cardinality: bytes
    """The JSON of the frame's cardinality."""
    points: dict[int, bytes]
    """The JSON of each track in the frame, by track id."""

    @property
    def size(self) -> int:
        """An estimate of the bytes that the record takes in the store's memory."""
        values = len(self.text) + len(self.scan) + len(self.cardinality)
        points = sum(map(len, self.points.values())) + POINT_OVERHEAD * len(self.points)
        return values + points + FRAME_OVERHEAD


class SessionStore:
    """Access to the sessions' current state, and the only writer of their history.

    A frame is first stored and then published, and readers see only published frames. Normally one
    script does both. If the connection waits for replicas, a second script publishes the frame
    once they have it, so that no reader sees a frame that a failover could lose.
    """

    def __init__(self, connection: Connection, retention: Retention) -> None:
        self._connection, self.retention = connection, retention
        self.registry = Registry(connection)
        # This token makes the revisions unique to the process, and marks its own notifications.
        self._origin = _random_token()
        self._revisions = (b"%b-%d" % (self._origin, number) for number in count())
        self._notify_arguments = "SPUBLISH" if connection.is_cluster else "PUBLISH", self._origin

    async def create(
        self,
        sensor: str,
        config: bytes,
        checkpoint: Checkpoint,
        max_sensors: int,
        request: bytes = b"null",
    ) -> bool:
        """Create a session and return True, or return False if the sensor already has one.

        `config` is the JSON of the resolved configuration, and `request` that of the configuration
        as it was sent, if one was. Raise `LimitError` if a new sensor would exceed `max_sensors`.
        """
        fields = {
            "identity": _random_token(),
            "revision": _random_token(),
            "config": config,
            "request": request,
            "published": b"%d" % checkpoint.frame,
            **checkpoint._asdict(),
        }
        arguments = list(chain.from_iterable(fields.items()))
        # The registry is in another Cluster slot, so no script can write both it and the session.
        # Registering first means that a crash cannot leave an unlisted session. Registering again
        # afterwards repairs the entry if a concurrent deletion has just removed it.
        await self.registry.add(sensor, max_sensors)
        created = await self._run(CREATE, sensor, arguments, Purpose.COMMIT)
        await self.registry.add(sensor)
        if not created and self._connection.replicas:
            await self.confirm(sensor)
        return bool(created)

    async def delete(self, sensor: str) -> None:
        """Delete a session and its history. Raise `UnknownSensorError` if there is none."""
        removed = await self._run(DELETE, sensor, self._notify_arguments, Purpose.COMMIT)
        await self.registry.remove(sensor)
        # Another server may have created the session again in the meantime.
        key = SessionKeys.of(sensor).session
        if await self._connection.execute(key, ("EXISTS", key)) == [1]:
            await self.registry.add(sensor)
        if not removed:
            raise UnknownSensorError(sensor)

    async def fields(self, sensor: str, *names: str) -> list[bytes]:
        """Read fields of the session's hash atomically. One that is not set reads as JSON null.

        Raise `UnknownSensorError` if the sensor has no session.
        """
        key = SessionKeys.of(sensor).session
        (reply,) = await self._connection.execute(key, ("HMGET", key, "identity", *names))
        identity, *values = reply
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
        """Write new frames and the state after them, all or nothing, and trim history.

        Args:
            sensor: The sensor's id.
            version: The version of the session from which the frames were computed.
            checkpoint: The state after the last of the frames.
            records: The new frames in order. There are none if only the settings have changed.
            config: The JSON of a new configuration, or None to keep the stored one. The first one
                to be replaced is kept as `first_config`.

        Returns:
            The new version, or None if `version` was out of date and nothing was written.
        """
        revision = next(self._revisions)
        waits_for_replicas = bool(self._connection.replicas)
        fields = {"revision": revision, **checkpoint._asdict()}
        if config:
            old, first = await self.fields(sensor, "config", "first_config")
            fields |= {"config": config, "first_config": old if first == b"null" else first}
        arguments: list[Any] = [
            version.revision,
            self.retention.max_age,
            self.retention.max_bytes,
            "" if waits_for_replicas else checkpoint.frame,
            *self._notify_arguments,
            *_encode_writes(fields, records),
        ]
        if not await self._run(COMMIT, sensor, arguments, Purpose.COMMIT):
            return None
        if waits_for_replicas:
            await self._publish(sensor, version.identity, checkpoint.frame)
        return Version(version.identity, revision)

    async def is_current(self, sensor: str, version: Version) -> bool:
        """Return whether the session is still at this version.

        If it is, that version is as durable as a commit would make it, whichever server wrote it.
        """
        if self._connection.replicas:
            return await self.confirm(sensor, version.revision)
        return [version.revision] == await self.fields(sensor, "revision")

    async def confirm(self, sensor: str, revision: bytes = b"") -> bool:
        """Wait until the replicas have the session's stored frames, and then publish them.

        This finishes the commit of a server that died between writing and publishing. Return False
        if there is no session, or if `revision` is given and is not the current one.
        """
        identity_and_frame = await self._run(CONFIRM, sensor, [revision], Purpose.COMMIT)
        if identity_and_frame:
            await self._publish(sensor, *identity_and_frame)
        return bool(identity_and_frame)

    async def set_warnings(self, sensor: str, version: Version, warnings: bytes) -> None:
        """Replace the JSON of the session's warnings, if the session is still at `version`."""
        await self._run(SET_WARNINGS, sensor, (version.revision, warnings), Purpose.OTHER)

    async def trim(self, sensor: str) -> None:
        """Drop the frames that are past the retention limits, but never the latest."""
        arguments = self.retention.max_age, self.retention.max_bytes, TRIM_BATCH_FRAMES
        dropped = TRIM_BATCH_FRAMES
        while dropped == TRIM_BATCH_FRAMES:
            dropped = await self._run(TRIM, sensor, arguments, Purpose.OTHER)

    def watch(self, sensor: str, on_change: Callable[[int], None] | None) -> None:
        """Call `on_change` whenever another process changes the session. Pass None to stop.

        Its argument is the number of the frame that was published. It is 0 if the session was
        deleted, or if notifications may have been missed.
        """
        channel = SessionKeys.of(sensor).session
        if on_change is None:
            self._connection.unsubscribe(channel)
            return

        def on_message(channel: str, message: bytes | None) -> None:
            # A notification is the sender's origin token, a space and a frame number.
            origin, _, frame = (message or b" 0").partition(b" ")
            if origin != self._origin:
                on_change(int(frame) if frame.isdigit() else 0)

        self._connection.subscribe(channel, on_message)

    async def _publish(self, sensor: str, identity: bytes, frame: int) -> None:
        arguments = identity, frame, *self._notify_arguments
        await self._run(PUBLISH, sensor, arguments, Purpose.PUBLISH)

    async def _run(
        self, script: LuaScript, sensor: str, arguments: RedisCommand, purpose: Purpose
    ) -> Any:
        """Run a script on the sensor's keys."""
        return await self._connection.run_script(script, SessionKeys.of(sensor), arguments, purpose)


def _encode_writes(fields: Mapping[str, Any], records: Sequence[FrameRecord]) -> list[Any]:
    """Flatten the session's fields, the records and the track index into commit.lua's arguments."""
    entries: list[Any] = []
    points: dict[bytes, bytes] = {}
    last_frames: dict[int, int] = {}
    total_size = 0
    for record in records:
        frame, size = record.frame, record.size
        ids = " ".join(map(str, record.points))
        entries += frame, repr(record.time), size, record.text, record.scan, record.cardinality, ids
        for track, point in record.points.items():
            points[b"%d:%d" % (track, frame)] = point
            last_frames[track] = frame
        total_size += size
    return [
        len(records),
        total_size,
        *_counted_pairs(fields),
        *entries,
        *_counted_pairs(points),
        *_counted_pairs(last_frames),
        *_counted_pairs({track: track for track in last_frames}),
    ]


def _counted_pairs(pairs: Mapping[Any, Any]) -> list[Any]:
    """Return the number of pairs, followed by each key and its value."""
    return [len(pairs), *chain.from_iterable(pairs.items())]


def _random_token() -> bytes:
    return secrets.token_hex(12).encode()
