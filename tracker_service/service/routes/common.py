"""What the routes share: their parameters, and the shape of their replies."""

import re
import reprlib
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Annotated

import orjson
from fastapi import Depends, Response, WebSocket, WebSocketDisconnect
from pydantic import Field
from starlette.requests import HTTPConnection

from tracker_service.config.validation import Model, validated
from tracker_service.errors import RequestError, TrackerError
from tracker_service.service.history import Page
from tracker_service.service.parts import Service
from tracker_service.store.history import NO_END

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

Serial = Annotated[int, Field(ge=0, lt=NO_END)]
Limit = Annotated[int, Field(ge=1, le=10_000)]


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
    return validated(model, dict(connection.query_params), RequestError)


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
