"""Trying again after a socket fails: at once with the next server, and then with pauses."""

import asyncio
import random
import time

import orjson
from websockets.exceptions import InvalidStatus, WebSocketException

from tracker_client.servers import Servers
from tracker_client.wire import RETRYABLE, ServiceError, error_from, logger, unreachable

FIRST_PAUSE, LONGEST_PAUSE = 0.05, 1.0
# What trying again may mend; of the service's own errors, only those that are `RETRYABLE`.
FAILURES = (OSError, EOFError, WebSocketException, ServiceError)


class Outage:
    """Gives up after `patience` seconds, if that is set."""

    def __init__(self, servers: Servers, patience: float | None) -> None:
        self._servers, self._patience = servers, patience
        self._began: float | None = None
        self._pause, self._attempts = FIRST_PAUSE, 0
        self.url = servers.url  # the one to try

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
        urls, self._attempts = self._servers.urls, self._attempts + 1
        self._servers.leave(self.url)
        self.url = urls[(urls.index(self.url) + 1) % len(urls)]
        if self._attempts % len(urls) == 0:
            # Uneven pauses keep a server's clients from all coming back in the same instant.
            await asyncio.sleep(self._pause * random.uniform(0.5, 1))
            self._pause = min(2 * self._pause, LONGEST_PAUSE)

    def end(self) -> None:
        if self._began is not None:
            self._began = None
            logger.warning("Carrying on with %s", self.url)


def _explained(failure: Exception) -> Exception:
    """A handshake that the service itself refused has its error for a body."""
    try:
        return (
            error_from(orjson.loads(failure.response.body))
            if isinstance(failure, InvalidStatus)
            else failure
        )
    except (ValueError, KeyError, TypeError):
        return failure
