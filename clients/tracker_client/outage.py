"""Noticing that a socket has failed, and trying again, at first with the next server."""

import asyncio
import random
import time
from contextlib import suppress

import orjson
from websockets.asyncio.client import ClientConnection
from websockets.exceptions import InvalidStatus, WebSocketException

from tracker_client.servers import Servers
from tracker_client.wire import RETRYABLE, Message, ServiceError, error_from, logger, unreachable

FIRST_PAUSE, LONGEST_PAUSE = 0.05, 1.0
# Seconds in which a server would have refused a new socket.
SETTLED = 0.5
# What trying again may mend; of the service's own errors, only those that are `RETRYABLE`.
FAILURES = (OSError, EOFError, WebSocketException, ServiceError)


class Outage:
    """Gives up after `patience` seconds, if that is set."""

    def __init__(
        self, servers: Servers, patience: float | None, ends_by_itself: bool = False
    ) -> None:
        """It `ends_by_itself` if a socket that stays open is all that is wanted."""
        self._ends_by_itself = ends_by_itself
        self._servers, self._patience = servers, patience
        self._began: float | None = None
        self._pause, self._attempts = FIRST_PAUSE, 0
        self.url = servers.url  # the one to try

    async def receive(self, socket: ClientConnection) -> Message:
        """The next message. A server that sends none must answer pings."""
        while True:
            until_a_ping = self._servers.silence / 3 if self._began is None else SETTLED
            with suppress(TimeoutError):
                async with asyncio.timeout(until_a_ping):
                    return _decoded(await socket.recv(decode=False))
            reading = asyncio.create_task(socket.recv(decode=False))
            pinging = asyncio.create_task(_ping(socket))
            try:
                await asyncio.wait(
                    (reading, pinging),
                    timeout=self._servers.silence,
                    return_when=asyncio.FIRST_COMPLETED,
                )
            finally:
                reading.cancel()
                pinging.cancel()
                text, pong = await asyncio.gather(reading, pinging, return_exceptions=True)
            if isinstance(text, bytes):
                return _decoded(text)
            if pong is not True and not isinstance(pong, Exception):  # `recv` will meet that too
                raise TimeoutError("the server is silent")
            if pong is True and self._ends_by_itself:
                self.end()

    async def wait(self, failure: Exception) -> None:
        """Return when it is time to try again, or raise if that would be no use."""
        failure = _explained(failure)
        if isinstance(failure, ServiceError) and failure.code not in RETRYABLE:
            raise failure
        if self._began is None:
            self._began, self._pause, self._attempts = time.monotonic(), FIRST_PAUSE, 0
            reason = failure if isinstance(failure, ServiceError) else "the connection was lost"
            verb = "Waiting for" if len(self._servers.urls) == 1 else "Leaving"
            logger.warning("%s %s: %s", verb, self.url, reason)
        if self._patience is not None and time.monotonic() - self._began >= self._patience:
            raise unreachable(self.url, failure) from failure
        self.url = self._servers.leave(self.url)
        self._attempts += 1
        if self._attempts % len(self._servers.urls) == 0:
            # Uneven pauses keep a server's clients from all coming back in the same instant.
            await asyncio.sleep(self._pause * random.uniform(0.5, 1))
            self._pause = min(2 * self._pause, LONGEST_PAUSE)

    def end(self) -> None:
        if self._began is not None:
            self._began = None
            logger.warning("Carrying on with %s", self.url)


async def _ping(socket: ClientConnection) -> bool:
    await (await socket.ping())
    return True


def _decoded(text: bytes) -> Message:
    message: Message = orjson.loads(text)
    return message


def _explained(failure: Exception) -> Exception:
    """A handshake that the service itself refused has its error for a body."""
    if isinstance(failure, InvalidStatus):
        with suppress(ValueError, KeyError, TypeError):
            return error_from(orjson.loads(failure.response.body))
    return failure
