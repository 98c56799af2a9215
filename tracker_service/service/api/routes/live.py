"""Frames out, as they are committed."""

import asyncio
from collections.abc import AsyncGenerator, Callable, Sequence
from contextlib import aclosing
from functools import partial
from typing import Literal

from fastapi import APIRouter, WebSocket

from tracker_service.config.validation import Strict
from tracker_service.service.api.common import (
    Contract,
    Parts,
    Serial,
    checked_id,
    conversation,
    query,
    send,
)
from tracker_service.service.api.schemas import Error, Frame, Gap, about
from tracker_service.service.auth.permissions import READ, admit

router = APIRouter(prefix="/v1")


class LiveQuery(Strict):
    session: str | None = about("Refuse unless this is still the sensor's session", default=None)
    after: Serial | None = about("Begin after this frame", default=None)
    mode: Literal["all", "latest"] = about("`latest` skips ahead for a slow reader", default="all")
    detections: bool = about("Add each frame's scan", default=False)


@router.websocket("/sensors/{sensor}/live")
@Contract(READ, LiveQuery, sends=(Frame, Gap, Error))
async def stream_frames(socket: WebSocket, sensor: str, service: Parts) -> None:
    """Follow a sensor's frames.

    The server sends the latest frame, and then every later one in order.
    """
    async with conversation(socket):
        grant = admit(socket, service.tokens)
        asked = query(socket, LiveQuery)
        messages = service.live.follow(
            checked_id(sensor), asked.session, asked.after, asked.mode == "latest", asked.detections
        )
        relay = _relay(socket, messages, partial(service.tokens.check_held, grant))
        tasks = asyncio.create_task(relay), asyncio.create_task(_linger(socket))
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            await asyncio.gather(*done)
        finally:
            for task in tasks:
                task.cancel()


async def _relay(
    socket: WebSocket, messages: AsyncGenerator[Sequence[bytes]], check_token: Callable[[], None]
) -> None:
    async with aclosing(messages):
        async for texts in messages:
            check_token()
            for text in texts:
                if not await send(socket, text):
                    return


async def _linger(socket: WebSocket) -> None:
    """Read until the subscriber leaves; uvicorn answers pings only on a socket that is read."""
    while (await socket.receive())["type"] == "websocket.receive":
        pass
