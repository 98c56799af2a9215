"""Messages, errors and sockets, as both feeding and subscribing need them."""

import asyncio
import logging
import random
import time
from typing import Any

import orjson
from websockets.asyncio.client import ClientConnection
from websockets.exceptions import WebSocketException

logger = logging.getLogger("tracker_client")

Message = dict[str, Any]

FIRST_PAUSE, LONGEST_PAUSE = 0.05, 1.0


class ServiceError(Exception):
    """The server refused, or could not be reached (`code` is then "unreachable")."""

    def __init__(self, code: str, message: str, field: str | None = None) -> None:
        super().__init__(message)
        self.code, self.field = code, field


# What trying again may mend; of the service's own errors, only those that `Outage` lets pass.
FAILURES = (OSError, EOFError, WebSocketException, ServiceError)


def error_from(message: Message) -> ServiceError:
    return ServiceError(message["code"], message["message"], message.get("field"))


def unreachable(url: str, cause: BaseException) -> ServiceError:
    reason = str(cause) or type(cause).__name__
    return ServiceError("unreachable", f"cannot reach a tracker server at {url}: {reason}")


def encode(value: object) -> bytes:
    return orjson.dumps(value, default=_plain)


def _plain(value: Any) -> object:
    """NumPy's arrays and numbers, and mappings other than dict."""
    return value.tolist() if hasattr(value, "tolist") else dict(value.items())


async def receive(socket: ClientConnection) -> Message:
    message: Message = orjson.loads(await socket.recv(decode=False))
    return message


class Outage:
    """Paces the attempts to reconnect, and gives up after `patience` seconds, if that is set."""

    def __init__(self, url: str, patience: float | None) -> None:
        self._url, self._patience = url, patience
        self._began: float | None = None
        self._pause = FIRST_PAUSE

    async def wait(self, failure: Exception) -> None:
        """Return when it is time to try again, or raise if that would be no use."""
        if isinstance(failure, ServiceError) and failure.code != "store_unavailable":
            raise failure
        if self._began is None:
            self._began, self._pause = time.monotonic(), FIRST_PAUSE
            reason = failure if isinstance(failure, ServiceError) else "the connection was lost"
            logger.warning("Waiting for %s: %s", self._url, reason)
        if self._patience is not None and time.monotonic() - self._began >= self._patience:
            raise unreachable(self._url, failure) from failure
        # Uneven pauses keep a server's clients from all coming back in the same instant.
        await asyncio.sleep(self._pause * random.uniform(0.5, 1))
        self._pause = min(2 * self._pause, LONGEST_PAUSE)

    def end(self) -> None:
        if self._began is not None:
            self._began = None
            logger.warning("Carrying on with %s", self._url)
