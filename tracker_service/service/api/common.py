"""What the routes share: their parameters, and the shape of their replies."""

import logging
import re
import reprlib
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

import orjson
from fastapi import Depends, Request, Response, WebSocket, WebSocketDisconnect
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field
from starlette.requests import HTTPConnection
from starlette.types import Send

from tracker_service.config.validation import Model, validated
from tracker_service.errors import LimitError, RequestError, TrackerError
from tracker_service.service.auth import tokens
from tracker_service.service.auth.permissions import SUBPROTOCOL, admit
from tracker_service.service.auth.tokens import Grant, Role
from tracker_service.service.container import Service
from tracker_service.service.history.queries import Page
from tracker_service.service.limits import MEGABYTE
from tracker_service.service.observability import metrics
from tracker_service.store.history import NO_END

logger = logging.getLogger(__name__)

SENSOR_ID = re.compile(tokens.SENSOR_ID)

STATUSES = {
    "unauthorised": 401,
    "forbidden": 403,
    "unknown_sensor": 404,
    "not_found": 404,
    "conflict": 409,
    "out_of_order": 409,
    "limit_exceeded": 413,
    "internal_error": 500,
    "unusable_session": 500,
    "store_unavailable": 503,
    "overloaded": 503,
}
TRY_AGAIN_LATER = 1013
MEDIA_TYPES = {
    "json": "application/json",
    "jsonl": "application/x-ndjson",
    "csv": "text/csv",
    "geojson": "application/geo+json",
}

Serial = Annotated[int, Field(ge=0, lt=NO_END)]
Limit = Annotated[int, Field(ge=1, lt=NO_END)]


Endpoint = TypeVar("Endpoint", bound=Callable[..., Any])


@dataclass(frozen=True)
class Contract:
    """What a route takes and gives, for the API's documents. It goes on the route as a decorator.

    FastAPI is not told, because it would then validate in its own words, and more slowly.
    """

    roles: tuple[Role, ...]  # any one of which a token needs; none for a route that is open
    query: type[BaseModel] | None = None
    body: type[BaseModel | bytes | dict[str, Any]] | None = None
    reply: type[BaseModel | bytes | str] | None = None
    statuses: tuple[int, ...] = (200,)  # beyond the failures of any route that names a sensor
    receives: tuple[type[BaseModel], ...] = ()  # for a socket, like the next
    sends: tuple[type[BaseModel], ...] = ()

    def __call__(self, endpoint: Endpoint) -> Endpoint:
        vars(endpoint)["contract"] = self
        return endpoint


def status_of(error: TrackerError) -> int:
    return STATUSES.get(error.code, 422)


def error_text(error: TrackerError) -> bytes:
    metrics.ERRORS.labels(error.code).inc()
    return orjson.dumps(error.to_dict())


def refusal_reply(error: TrackerError) -> Response:
    response = reply(error_text(error), status := status_of(error))
    response.headers.update(
        {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "1"}}.get(status, {})
    )
    return response


def checked_id(sensor: str) -> str:
    if not SENSOR_ID.fullmatch(sensor):
        raise RequestError(
            "should be 1 to 64 letters, digits, dots, dashes and underscores, beginning with a "
            f"letter or digit, got {reprlib.repr(sensor)}",
            "sensor",
        )
    return sensor


def query(connection: HTTPConnection, model: type[Model]) -> Model:
    given = connection.query_params
    for name in given:
        if len(given.getlist(name)) > 1:
            raise RequestError(f"the parameter {reprlib.repr(name)} is given more than once")
    asked = validated(model, dict(given), RequestError)
    if given.get("format", "json") == "json":
        connection.app.state.service.limits.check_page(getattr(asked, "limit", None))
    return asked


async def body(request: Request, option: str = "max_message_megabytes") -> bytes:
    """Refused by its stated length if it has one, and otherwise as soon as too much has come."""
    megabytes, parts, size = getattr(request.app.state.service.limits, option), [], 0
    if int(request.headers.get("content-length", 0)) <= megabytes * MEGABYTE:
        async for part in request.stream():
            parts.append(part)
            if (size := size + len(part)) > megabytes * MEGABYTE:
                break
        else:
            return b"".join(parts)
    raise LimitError(f"the body has more than {megabytes:g} MB", "--" + option.replace("_", "-"))


# Coroutines, because FastAPI would send a plain function to a thread.
async def _service(connection: HTTPConnection) -> Service:
    service: Service = connection.app.state.service
    return service


async def _sensor_id(sensor: str) -> str:
    return checked_id(sensor)


async def guard(connection: HTTPConnection) -> Grant | None:
    """Every route depends on this. A socket is guarded by its `conversation`, which can say why."""
    if connection.scope["type"] == "http" and connection.scope["route"].endpoint.contract.roles:
        return admit(connection, connection.app.state.service.tokens)
    return None


Caller = Annotated[Grant, Depends(guard)]
Parts = Annotated[Service, Depends(_service)]
SensorId = Annotated[str, Depends(_sensor_id)]


def reply(content: object, status: int = 200) -> Response:
    """Bytes are taken to be JSON already."""
    body = content if isinstance(content, bytes) else orjson.dumps(content)
    return Response(body, status, media_type="application/json")


def page_reply(page: Page) -> Response:
    cursor = orjson.dumps(None if page.next is None else str(page.next))
    return reply(b'{"items":[%b],"next":%b}' % (b",".join(page.items), cursor))


class _Download(StreamingResponse):
    async def stream_response(self, send: Send) -> None:
        try:
            await super().stream_response(send)
        except TrackerError as error:
            # The status has gone. Left without its end, the file shows as failed and not as whole.
            logger.warning("A download was cut short: %s", error)


async def file_reply(name: str, suffix: str, chunks: AsyncIterator[bytes]) -> Response:
    # Read before the reply begins, so that what is not there still gets its status.
    first = await anext(chunks)

    async def content() -> AsyncIterator[bytes]:
        yield first
        async for chunk in chunks:
            yield chunk

    disposition = {"Content-Disposition": f'attachment; filename="{name}.{suffix}"'}
    return _Download(content(), headers=disposition, media_type=MEDIA_TYPES[suffix])


async def send(socket: WebSocket, text: bytes) -> bool:
    """False if the peer has gone."""
    try:
        await socket.send_text(text.decode())
    except (WebSocketDisconnect, RuntimeError):  # the latter, once either side has closed
        return False
    return True


@asynccontextmanager
async def conversation(socket: WebSocket) -> AsyncIterator[None]:
    """Accept a socket, and end it on an error with that error. The token is to be checked
    inside, because a refused handshake tells a browser nothing."""
    await socket.accept(SUBPROTOCOL if SUBPROTOCOL in socket.scope["subprotocols"] else None)
    try:
        yield
    except TrackerError as error:
        status = status_of(error)
        await send(socket, error_text(error))
        with suppress(WebSocketDisconnect, RuntimeError):
            await socket.close(TRY_AGAIN_LATER if status == 503 else 4000 + status, error.code)
