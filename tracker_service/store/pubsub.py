"""A pub/sub connection to one Redis, for a set of channels that changes over time."""

import asyncio
from collections.abc import Callable

from redis.asyncio.connection import AbstractConnection

from tracker_service.store.pipeline import REDIS_FAILURES, TIMEOUT

# Seconds between attempts to connect, so that a store that is down is not tried in a tight loop.
RECONNECT_DELAY = 0.25

# This is called with a channel and a message. The message is None each time that a subscription
# is confirmed, to say that messages published until then may have been missed.
MessageCallback = Callable[[str, bytes | None], None]


class PubSubConnection:
    """A connection that keeps its channels subscribed, and subscribes again after a failure.

    Args:
        connection: The redis-py connection, which is opened at the first subscription.
        is_sharded: Whether to use a Cluster's sharded pub/sub (SSUBSCRIBE).
        on_message: The callback for the messages of every channel.
    """

    def __init__(
        self, connection: AbstractConnection, is_sharded: bool, on_message: MessageCallback
    ) -> None:
        self._connection, self._on_message = connection, on_message
        self._command_prefix = "S" if is_sharded else ""
        self._channels: set[str] = set()
        # The channels that have been added or removed, and of which Redis has yet to be told.
        self._changed: asyncio.Queue[str] = asyncio.Queue()
        self._task: asyncio.Task[None] | None = None
        self._is_closed = False

    def subscribe(self, channel: str) -> None:
        self._channels.add(channel)
        self._queue_change(channel)

    def unsubscribe(self, channel: str) -> None:
        self._channels.discard(channel)
        self._queue_change(channel)

    async def close(self) -> None:
        # Cancelling is not enough: a task group drops a cancellation that arrives just as one of
        # its tasks fails.
        self._is_closed = True
        if self._task:
            self._task.cancel()
            await asyncio.wait([self._task])

    def _queue_change(self, channel: str) -> None:
        self._changed.put_nowait(channel)
        self._task = self._task or asyncio.create_task(self._stay_connected())

    async def _stay_connected(self) -> None:
        while not self._is_closed:
            # A new connection has no subscriptions, so every channel counts as changed.
            self._changed = asyncio.Queue()
            for channel in self._channels:
                self._changed.put_nowait(channel)
            try:
                async with asyncio.timeout(TIMEOUT):
                    await self._connection.connect()  # type: ignore[no-untyped-call]
                async with asyncio.TaskGroup() as tasks:
                    tasks.create_task(self._receive_messages())
                    tasks.create_task(self._send_changes())
            except* REDIS_FAILURES:
                pass
            finally:
                await self._connection.disconnect(nowait=True)
            await asyncio.sleep(RECONNECT_DELAY)

    async def _send_changes(self) -> None:
        while True:
            channel = await self._changed.get()
            if not self._connection.is_connected:
                # redis-py would reconnect silently, without the other channels' subscriptions.
                raise ConnectionError
            command = "SUBSCRIBE" if channel in self._channels else "UNSUBSCRIBE"
            await self._connection.send_command(
                self._command_prefix + command, channel, check_health=False
            )

    async def _receive_messages(self) -> None:
        while True:
            # The kind is subscribe, unsubscribe or message, with an "s" before it if sharded.
            kind, channel, message = await self._connection.read_response()
            if not kind.endswith(b"unsubscribe"):
                self._on_message(channel.decode(), message if kind.endswith(b"message") else None)
