"""A connection to one Redis that pipelines the commands of many concurrent callers.

This drives redis-py's low-level connection directly, because its clients do not fit. Its pools
take a connection for each caller, its Cluster and Sentinel clients retry commands by themselves,
and WAIT must be sent on the same connection as the write that it waits for.
"""

import asyncio
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import hiredis
from redis.asyncio.connection import AbstractConnection
from redis.exceptions import RedisError, ResponseError

# A command's name followed by its arguments.
RedisCommand = Sequence[bytes | str | float]

# A batch times out after this many seconds, plus the time to send it at MIN_BYTES_PER_SECOND.
# A shorter timeout notices a hung store sooner, but may give up on one that is only slow.
TIMEOUT = 5.0
MIN_BYTES_PER_SECOND = 5e6
# How long WAIT waits for the replicas. It is well under TIMEOUT, so that a missing replica is
# reported as such and does not cost the connection.
REPLICA_WAIT_MS = 2_000
# A connection that has been idle for this many seconds is checked before use, since Redis may have
# closed it meanwhile. A busy connection is spared the cost of the check.
IDLE_CHECK_SECONDS = 0.1
# All that a failed command can raise. TimeoutError and ConnectionError are kinds of OSError.
REDIS_FAILURES = RedisError, OSError


class _PendingRequest(NamedTuple):
    """One caller's commands, and the future that will receive their replies."""

    commands: Sequence[RedisCommand]
    replies: asyncio.Future[list[Any]]


class PipelinedConnection:
    """A connection that sends all waiting commands as one batch, and never retries a command.

    Commands that are queued while one batch is in flight make up the next.

    Args:
        connection: The redis-py connection, which is opened, and opened again, when needed.
        replicas: If not 0, each batch ends with WAIT, and its commands fail unless this many
            replicas acknowledge everything that the connection has written.
        timeout: Seconds that a small batch may take.
    """

    def __init__(
        self, connection: AbstractConnection, replicas: int = 0, timeout: float = TIMEOUT
    ) -> None:
        self._connection, self._replicas, self._timeout = connection, replicas, timeout
        self._queued: list[_PendingRequest] = []
        self._sender: asyncio.Task[None] | None = None
        self._last_used = 0.0

    def execute(self, *commands: RedisCommand) -> asyncio.Future[list[Any]]:
        """Queue commands, and return a future of their replies.

        If the future raises one of `REDIS_FAILURES`, any of the commands may still have run.
        """
        replies = asyncio.get_running_loop().create_future()
        self._queued.append(_PendingRequest(commands, replies))
        self._sender = self._sender or asyncio.create_task(self._send_batches())
        return replies

    async def close(self) -> None:
        """Disconnect, and fail every request that has not been answered."""
        if self._sender:
            self._sender.cancel()
            await asyncio.wait([self._sender])
        self._fail_all([], ConnectionError("the connection was closed"))
        await self._connection.disconnect(nowait=True)

    async def _send_batches(self) -> None:
        """Send batch after batch until the queue is empty or the connection fails."""
        batch: list[_PendingRequest] = []
        try:
            while self._queued:
                batch, self._queued = self._queued, []
                replies = iter(await self._round_trip(batch))
                for commands, future in batch:
                    _resolve(future, [next(replies) for _ in commands])
        except BaseException as error:
            is_redis_failure = isinstance(error, REDIS_FAILURES)
            self._fail_all(
                batch, error if is_redis_failure else ConnectionError("the connection was closed")
            )
            # Replies that were left unread would be taken for those of the next batch.
            await self._connection.disconnect(nowait=True)
            # More requests may have been queued during the disconnection.
            self._fail_all([], ConnectionError("the connection was closed"))
            if not is_redis_failure:
                raise
        finally:
            self._sender = None

    async def _round_trip(self, batch: list[_PendingRequest]) -> list[Any]:
        """Send a batch, and return a reply or an error for each of its commands."""
        connection, loop = self._connection, asyncio.get_running_loop()
        commands: list[Any] = [command for request in batch for command in request.commands]
        if self._replicas:
            commands.append(("WAIT", self._replicas, REPLICA_WAIT_MS))
        # hiredis is called directly because redis-py first loops over every argument in Python.
        packed = [hiredis.pack_command(tuple(command)) for command in commands]
        replies: list[Any] = []
        seconds = self._timeout + sum(map(len, packed)) / MIN_BYTES_PER_SECOND
        try:
            async with asyncio.timeout(seconds) as deadline:
                await self._ensure_connected()
                await connection.send_packed_command(packed, check_health=False)
                for _ in commands:
                    try:
                        replies.append(await connection.read_response())
                    except ResponseError as error:
                        replies.append(error)
                    # A reply shows that the store is alive, so it restarts the timeout. To save
                    # resetting a timer for every reply, that is done only once half has run out.
                    now = loop.time()
                    if (deadline.when() or 0) < now + seconds / 2:
                        deadline.reschedule(now + seconds)
        except TimeoutError:
            raise TimeoutError(f"no answer in {seconds:.0f} s") from None
        self._last_used = time.monotonic()
        if self._replicas:
            acknowledged = replies.pop()
            if not isinstance(acknowledged, int) or acknowledged < self._replicas:
                failure = RedisError(f"{acknowledged} of {self._replicas} replicas have answered")
                return [reply if isinstance(reply, ResponseError) else failure for reply in replies]
        return replies

    async def _ensure_connected(self) -> None:
        connection = self._connection
        if connection.is_connected and time.monotonic() - self._last_used > IDLE_CHECK_SECONDS:
            # No reply is due, so a socket that is readable, or that fails, has been closed.
            is_stale = True
            with suppress(*REDIS_FAILURES):
                is_stale = await connection.can_read()
            if is_stale:
                await connection.disconnect(nowait=True)
        if not connection.is_connected:
            await connection.connect()  # type: ignore[no-untyped-call]

    def _fail_all(self, batch: list[_PendingRequest], error: BaseException) -> None:
        """Fail the batch, and also the queued requests, which would only time out in their turn."""
        queued, self._queued = self._queued, []
        for _, future in (*batch, *queued):
            if not future.done():
                future.set_exception(error)


def _resolve(future: asyncio.Future[list[Any]], replies: list[Any]) -> None:
    """Give the future its replies, or the first error among them."""
    if future.done():  # The caller has cancelled it.
        return
    for reply in replies:
        if isinstance(reply, RedisError):
            future.set_exception(reply)
            return
    future.set_result(replies)
