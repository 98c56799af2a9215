"""Messages and errors, as requests, feeds and subscriptions all need them."""

import logging
from typing import Any

import orjson

logger = logging.getLogger("tracker_client")

Message = dict[str, Any]

RETRYABLE = {"unreachable", "store_unavailable", "overloaded"}


class ServiceError(Exception):
    """The server refused, or could not be reached (`code` is then "unreachable")."""

    def __init__(self, code: str, message: str, field: str | None = None) -> None:
        super().__init__(message)
        self.code, self.field = code, field

    def __reduce__(self) -> tuple[Any, ...]:
        """So that it can come out of a worker process."""
        return type(self), (self.code, str(self), self.field)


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
