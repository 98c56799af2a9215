"""What the routes share: their parameters, and the shape of their replies."""

import logging
import re
import reprlib
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

import orjson
from fastapi import Depends, Response, WebSocket, WebSocketDisconnect
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field
from starlette.requests import HTTPConnection
from starlette.types import Send

from tracker_service.config.validation import Model, validated
from tracker_service.errors import RequestError, TrackerError
from tracker_service.service.history import Page
from tracker_service.service.parts import Service
from tracker_service.store.history import NO_END

logger = logging.getLogger(__name__)

SENSOR_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,63}")

STATUSES = {
    "unknown_sensor": 404,
    "not_found": 404,
    "conflict": 409,
    "out_of_order": 409,
    "internal_error": 500,
    "unusable_session": 500,
    "store_unavailable": 503,
}
TRY_AGAIN_LATER = 1013
MEDIA_TYPES = {
    "json": "application/json",
    "jsonl": "application/x-ndjson",
    "csv": "text/csv",
    "geojson": "application/geo+json",
}

Serial = Annotated[int, Field(ge=0, lt=NO_END)]
Limit = Annotated[int, Field(ge=1, le=10_000)]


Endpoint = TypeVar("Endpoint", bound=Callable[..., Any])


@dataclass(frozen=True)
class Contract:
    """What a route takes and gives, for the API's documents. It goes on the route as a decorator.

    FastAPI is not told, because it would then validate in its own words, and more slowly.
    """

    query: type[BaseModel] | None = None
    body: type[BaseModel | bytes | dict[str, Any]] | None = None
    reply: type[BaseModel | bytes] | None = None
    statuses: tuple[int, ...] = (200,)  # beyond the failures of any route that names a sensor
    receives: tuple[type[BaseModel], ...] = ()  # for a socket, like the next
    sends: tuple[type[BaseModel], ...] = ()

    def __call__(self, endpoint: Endpoint) -> Endpoint:
        vars(endpoint)["contract"] = self
        return endpoint


def status_of(error: TrackerError) -> int:
    return STATUSES.get(error.code, 422)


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
    return validated(model, dict(given), RequestError)


# Coroutines, because FastAPI would send a plain function to a thread.
async def _service(connection: HTTPConnection) -> Service:
    service: Service = connection.app.state.service
    return service


async def _sensor_id(sensor: str) -> str:
    return checked_id(sensor)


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
    """Accept a socket, and end it on an error with that error. A refused handshake tells
    a browser nothing."""
    await socket.accept()
    try:
        yield
    except TrackerError as error:
        status = status_of(error)
        await send(socket, orjson.dumps(error.to_dict()))
        with suppress(WebSocketDisconnect, RuntimeError):
            await socket.close(TRY_AGAIN_LATER if status == 503 else 4000 + status, error.code)
