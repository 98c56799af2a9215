"""The detection of a failed WebSocket, and reconnection with failover and backoff."""

import asyncio
import random
import time
from contextlib import suppress

import orjson
from websockets.asyncio.client import ClientConnection
from websockets.exceptions import InvalidStatus, WebSocketException

from tracker_client.protocol import (
    RETRYABLE_CODES,
    Message,
    ServiceError,
    error_from,
    logger,
    unreachable,
)
from tracker_client.servers import ServerPool

# The delay between rounds of attempts, in seconds, doubles from the first of these to the second.
# The cap is low so that a sensor resumes soon after its server does.
MIN_BACKOFF, MAX_BACKOFF = 0.05, 1.0
# During an outage, a new socket is pinged after this many quiet seconds. A server that was going to
# refuse the socket would have done so by then.
RECOVERY_PING_DELAY = 0.5
# The failures after which to reconnect. A `ServiceError` counts only if its code is retryable.
CONNECTION_FAILURES = (OSError, EOFError, WebSocketException, ServiceError)


class Reconnector:
    """The reconnection state of one feed or subscription.

    Args:
        servers: The servers to try in turn.
        patience: The seconds after which an outage is given up, or None for never.
        recovers_when_open: Whether an outage ends as soon as a new socket answers a ping. That
            suits a subscription, whose sensor may be quiet. Otherwise only `mark_recovered` ends
            it.

    Attributes:
        url: The server to connect to next.
    """

    def __init__(
        self, servers: ServerPool, patience: float | None, recovers_when_open: bool = False
    ) -> None:
        self._recovers_when_open = recovers_when_open
        self._servers, self._patience = servers, patience
        # When the current outage began, or None if there is none.
        self._outage_began: float | None = None
        self._backoff, self._attempts = MIN_BACKOFF, 0
        self.url = servers.url

    async def receive(self, socket: ClientConnection) -> Message:
        """Return the next message. Raise `TimeoutError` if the server ignores a ping meanwhile."""
        while True:
            ping_delay = (
                self._servers.silence_timeout / 3
                if self._outage_began is None
                else RECOVERY_PING_DELAY
            )
            with suppress(TimeoutError):
                async with asyncio.timeout(ping_delay):
                    return _decode(await socket.recv(decode=False))
            # The ping may be stuck behind other data, so any message counts as its answer.
            reading = asyncio.create_task(socket.recv(decode=False))
            pinging = asyncio.create_task(_ping(socket))
            try:
                await asyncio.wait(
                    (reading, pinging),
                    timeout=self._servers.silence_timeout,
                    return_when=asyncio.FIRST_COMPLETED,
                )
            finally:
                reading.cancel()
                pinging.cancel()
                text, pong = await asyncio.gather(reading, pinging, return_exceptions=True)
            if isinstance(text, bytes):
                return _decode(text)
            # If the ping failed with an error, the next `recv` raises the same one.
            if pong is not True and not isinstance(pong, Exception):
                raise TimeoutError("the server is silent")
            if pong is True and self._recovers_when_open:
                self.mark_recovered()

    async def wait_to_retry(self, failure: Exception) -> None:
        """Move on to the next server after a failure, and return when it is time to try it.

        Raise `ServiceError` if the failure is one that retrying cannot mend, or if the patience has
        run out.
        """
        failure = _as_service_error(failure)
        if isinstance(failure, ServiceError) and failure.code not in RETRYABLE_CODES:
            raise failure
        if self._outage_began is None:
            self._outage_began, self._backoff, self._attempts = time.monotonic(), MIN_BACKOFF, 0
            reason = failure if isinstance(failure, ServiceError) else "the connection was lost"
            verb = "Waiting for" if len(self._servers.urls) == 1 else "Leaving"
            logger.warning("%s %s: %s", verb, self.url, reason)
        if self._patience is not None and time.monotonic() - self._outage_began >= self._patience:
            raise unreachable(self.url, failure) from failure
        self.url = self._servers.fail_over(self.url)
        self._attempts += 1
        if self._attempts % len(self._servers.urls) == 0:
            # Every server has been tried. The jitter keeps clients from all returning at once.
            await asyncio.sleep(self._backoff * random.uniform(0.5, 1))
            self._backoff = min(2 * self._backoff, MAX_BACKOFF)

    def mark_recovered(self) -> None:
        """End the current outage, if there is one, so that the next has the full patience."""
        if self._outage_began is not None:
            self._outage_began = None
            logger.warning("Carrying on with %s", self.url)


async def _ping(socket: ClientConnection) -> bool:
    """Return True once the server has answered a ping."""
    await (await socket.ping())
    return True


def _decode(text: bytes) -> Message:
    message: Message = orjson.loads(text)
    return message


def _as_service_error(failure: Exception) -> Exception:
    """Return the service's error from the body of a refused handshake, or else the failure."""
    if isinstance(failure, InvalidStatus):
        with suppress(ValueError, KeyError, TypeError):
            return error_from(orjson.loads(failure.response.body))
    return failure
