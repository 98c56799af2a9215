"""The WebSocket route that streams a sensor's frames to a subscriber as they are committed."""

import asyncio
from collections.abc import AsyncGenerator, Callable, Sequence
from contextlib import aclosing
from functools import partial

from fastapi import APIRouter, WebSocket

from tracker_service.service.api.contract import Contract
from tracker_service.service.api.dependencies import InjectedServices
from tracker_service.service.api.parameters import LiveQuery
from tracker_service.service.api.requests import parse_query, validate_sensor_id
from tracker_service.service.api.schemas import Error, Frame, Gap
from tracker_service.service.api.websockets import accept_socket, authorise_socket, try_send
from tracker_service.service.auth.permissions import READ

router = APIRouter(prefix="/v1")


@router.websocket("/sensors/{sensor}/live")
@Contract(READ, LiveQuery, sends=(Frame, Gap, Error))
async def stream_frames(socket: WebSocket, sensor: str, services: InjectedServices) -> None:
    """Subscribe to a sensor's frames.

    The server sends the latest frame, and then every later one in order.
    """
    async with accept_socket(socket):
        grant = authorise_socket(socket)
        query = parse_query(socket, LiveQuery)
        messages = services.broadcaster.subscribe(
            validate_sensor_id(sensor),
            query.session,
            query.after,
            skip_ahead=query.mode == "latest",
            with_scans=query.detections,
        )
        sending = _send_messages(
            socket, messages, partial(services.tokens.check_not_revoked, grant)
        )
        tasks = asyncio.create_task(sending), asyncio.create_task(_wait_for_disconnect(socket))
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            await asyncio.gather(*done)
        finally:
            for task in tasks:
                task.cancel()


async def _send_messages(
    socket: WebSocket, messages: AsyncGenerator[Sequence[bytes]], check_token: Callable[[], None]
) -> None:
    """Send the messages until the subscriber leaves, or its token is revoked."""
    async with aclosing(messages):
        async for texts in messages:
            check_token()
            for text in texts:
                if not await try_send(socket, text):
                    return


async def _wait_for_disconnect(socket: WebSocket) -> None:
    """Read and discard messages, because uvicorn answers pings only on a socket that is read."""
    while (await socket.receive())["type"] == "websocket.receive":
        pass
