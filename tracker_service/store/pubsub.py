"""Pub/sub with one Redis, for a set of channels that changes."""

import asyncio
from collections.abc import Callable

from redis.asyncio.connection import AbstractConnection

from tracker_service.store.pipeline import FAILURES, TIMEOUT

RECONNECT_PAUSE = 0.25

# Given a channel and its message; or no message, when some may have been missed.
Hearer = Callable[[str, bytes | None], None]


class Listener:
    def __init__(self, connection: AbstractConnection, is_sharded: bool, hear: Hearer) -> None:
        self._connection, self._prefix, self._hear = connection, "S" * is_sharded, hear
        self._channels, self._changes = set[str](), asyncio.Queue[str]()
        self._task: asyncio.Task[None] | None = None
        self._is_closed = False

    def set(self, channel: str, is_wanted: bool) -> None:
        (self._channels.add if is_wanted else self._channels.discard)(channel)
        self._changes.put_nowait(channel)
        self._task = self._task or asyncio.create_task(self._run())

    async def close(self) -> None:
        # A task group drops a cancellation that comes just as one of its tasks fails.
        self._is_closed = True
        if self._task:
            self._task.cancel()
            await asyncio.wait([self._task])

    async def _run(self) -> None:
        while not self._is_closed:
            self._changes = asyncio.Queue()
            for channel in self._channels:
                self._changes.put_nowait(channel)
            try:
                async with asyncio.timeout(TIMEOUT):
                    await self._connection.connect()  # type: ignore[no-untyped-call]
                async with asyncio.TaskGroup() as tasks:
                    tasks.create_task(self._read())
                    tasks.create_task(self._write())
            except* FAILURES:
                pass
            finally:
                await self._connection.disconnect(nowait=True)
            await asyncio.sleep(RECONNECT_PAUSE)

    async def _write(self) -> None:
        while True:
            channel = await self._changes.get()
            if not self._connection.is_connected:  # sending would connect again, unsubscribed
                raise ConnectionError
            verb = "SUBSCRIBE" if channel in self._channels else "UNSUBSCRIBE"
            await self._connection.send_command(self._prefix + verb, channel, check_health=False)

    async def _read(self) -> None:
        while True:
            kind, channel, message = await self._connection.read_response()
            if not kind.endswith(b"unsubscribe"):
                self._hear(channel.decode(), message if kind.endswith(b"message") else None)
