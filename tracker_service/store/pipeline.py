"""One connection to Redis, which carries many callers' commands in batches.

redis-py's own clients would not do: its pools take a connection for each caller, its Cluster and
Sentinel clients repeat commands by themselves, and WAIT must share the connection of its write.
"""

import asyncio
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import hiredis
from redis.asyncio.connection import AbstractConnection
from redis.exceptions import RedisError, ResponseError

Command = Sequence[bytes | str | float]

# Seconds for a batch, and one more for each so many bytes of it. An answer that comes when half
# of them have gone starts them again.
TIMEOUT, BYTES_PER_SECOND = 5.0, 5e6
REPLICA_WAIT_MS = 2_000
# A connection unused for this long is first checked for having been closed.
IDLE = 0.1
FAILURES = RedisError, OSError  # a timeout is one of the latter


class _Request(NamedTuple):
    commands: Sequence[Command]
    replies: asyncio.Future[list[Any]]


class Lane:
    def __init__(
        self, connection: AbstractConnection, replicas: int = 0, timeout: float = TIMEOUT
    ) -> None:
        """With `replicas`, nothing is answered until that many have all that was written."""
        self._connection, self._replicas, self._timeout = connection, replicas, timeout
        self._waiting: list[_Request] = []
        self._worker: asyncio.Task[None] | None = None
        self._last_used = 0.0

    def ask(self, *commands: Command) -> asyncio.Future[list[Any]]:
        """Their replies, or else one of `FAILURES`, after which any of them may have run."""
        replies = asyncio.get_running_loop().create_future()
        self._waiting.append(_Request(commands, replies))
        self._worker = self._worker or asyncio.create_task(self._work())
        return replies

    async def close(self) -> None:
        if self._worker:
            self._worker.cancel()
            await asyncio.wait([self._worker])
        self._fail([], ConnectionError("the connection was closed"))
        await self._connection.disconnect(nowait=True)

    async def _work(self) -> None:
        batch: list[_Request] = []
        try:
            while self._waiting:
                batch, self._waiting = self._waiting, []
                replies = iter(await self._exchange(batch))
                for commands, future in batch:
                    _settle(future, [next(replies) for _ in commands])
        except BaseException as error:
            is_failure = isinstance(error, FAILURES)
            self._fail(batch, error if is_failure else ConnectionError("the connection was closed"))
            await self._connection.disconnect(nowait=True)
            # Whatever was asked during that.
            self._fail([], ConnectionError("the connection was closed"))
            if not is_failure:
                raise
        finally:
            self._worker = None

    async def _exchange(self, batch: list[_Request]) -> list[Any]:
        connection, loop = self._connection, asyncio.get_running_loop()
        commands: list[Any] = [command for request in batch for command in request.commands]
        if self._replicas:
            commands.append(("WAIT", self._replicas, REPLICA_WAIT_MS))
        # redis-py would first go through the arguments in Python.
        packed = [hiredis.pack_command(tuple(each)) for each in commands]
        replies = list[Any]()
        seconds = self._timeout + sum(map(len, packed)) / BYTES_PER_SECOND
        try:
            async with asyncio.timeout(seconds) as limit:
                await self._connect()
                await connection.send_packed_command(packed, check_health=False)
                for _ in commands:
                    try:
                        replies.append(await connection.read_response())
                    except ResponseError as error:
                        replies.append(error)
                    if (limit.when() or 0) < (now := loop.time()) + seconds / 2:
                        limit.reschedule(now + seconds)
        except TimeoutError:
            raise TimeoutError(f"no answer in {seconds:.0f} s") from None
        self._last_used = time.monotonic()
        if self._replicas and not (
            isinstance(count := replies.pop(), int) and count >= self._replicas
        ):
            lack = RedisError(f"{count} of {self._replicas} replicas have answered")
            return [each if isinstance(each, ResponseError) else lack for each in replies]
        return replies

    async def _connect(self) -> None:
        connection = self._connection
        if connection.is_connected and time.monotonic() - self._last_used > IDLE:
            is_stale = True
            with suppress(*FAILURES):
                is_stale = await connection.can_read()
            if is_stale:
                await connection.disconnect(nowait=True)
        if not connection.is_connected:
            await connection.connect()  # type: ignore[no-untyped-call]

    def _fail(self, batch: list[_Request], error: BaseException) -> None:
        """Those that wait fail too, or each in turn would sit out its own timeout."""
        waiting, self._waiting = self._waiting, []
        for _, future in (*batch, *waiting):
            if not future.done():
                future.set_exception(error)


def _settle(future: asyncio.Future[list[Any]], replies: list[Any]) -> None:
    if future.done():  # its caller has gone
        return
    for reply in replies:
        if isinstance(reply, RedisError):
            future.set_exception(reply)
            return
    future.set_result(replies)
