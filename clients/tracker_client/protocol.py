"""The protocol's messages and errors, which requests, feeds and subscriptions share."""

import logging
from typing import Any

import orjson

logger = logging.getLogger("tracker_client")

# A JSON object of the protocol, such as a frame, an ack or a session's description.
Message = dict[str, Any]

# The codes of the errors after which the same request may succeed, later or on another server.
RETRYABLE_CODES = {"unreachable", "store_unavailable", "overloaded"}


class ServiceError(Exception):
    """The server refused a request, or no server could be reached.

    Args:
        code: The protocol's error code, such as `unknown_sensor`, or `unreachable` if no server
            answered. It is kept as the attribute `code`.
        message: What is wrong, which `str` of the error returns.
        field: The path of the value at fault, if there is one. It is kept as the attribute `field`.
    """

    def __init__(self, code: str, message: str, field: str | None = None) -> None:
        super().__init__(message)
        self.code, self.field = code, field

    def __reduce__(self) -> tuple[Any, ...]:
        """Make the error picklable, so that a worker process can raise it to its parent."""
        return type(self), (self.code, str(self), self.field)


def error_from(message: Message) -> ServiceError:
    """Return the exception for one of the protocol's `error` messages."""
    return ServiceError(message["code"], message["message"], message.get("field"))


def unreachable(url: str, cause: BaseException) -> ServiceError:
    """Return the error for a server that could not be reached, or that answered nonsense."""
    reason = str(cause) or type(cause).__name__
    return ServiceError("unreachable", f"cannot reach a tracker server at {url}: {reason}")


def encode(value: object) -> bytes:
    """Return a value as JSON. It may hold NumPy arrays, datetimes and any kind of mapping."""
    return orjson.dumps(value, default=_to_builtin)


def _to_builtin(value: Any) -> object:
    """Convert a NumPy array or number to a list or a number, and any other mapping to a dict."""
    return value.tolist() if hasattr(value, "tolist") else dict(value.items())
