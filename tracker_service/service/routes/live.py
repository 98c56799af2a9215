"""Frames out, as they are committed."""

import asyncio
from collections.abc import AsyncGenerator
from contextlib import aclosing
from typing import Literal

from fastapi import APIRouter, WebSocket

from tracker_service.config.validation import Strict
from tracker_service.service.routes.common import (
    Parts,
    Serial,
    checked_id,
    conversation,
    query,
    send,
)

router = APIRouter()


class LiveQuery(Strict):
    session: str | None = None
    after: Serial | None = None
    mode: Literal["all", "latest"] = "all"
    detections: bool = False


@router.websocket("/sensors/{sensor}/live")
async def stream_frames(socket: WebSocket, sensor: str, service: Parts) -> None:
    async with conversation(socket):
        asked = query(socket, LiveQuery)
        messages = service.live.follow(
            checked_id(sensor), asked.session, asked.after, asked.mode == "latest", asked.detections
        )
        tasks = asyncio.create_task(_relay(socket, messages)), asyncio.create_task(_linger(socket))
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            await asyncio.gather(*done)
        finally:
            for task in tasks:
                task.cancel()


async def _relay(socket: WebSocket, messages: AsyncGenerator[bytes]) -> None:
    async with aclosing(messages):
        async for text in messages:
            if not await send(socket, text):
                return


async def _linger(socket: WebSocket) -> None:
    """Read until the subscriber leaves; uvicorn answers pings only on a socket that is read."""
    while (await socket.receive())["type"] == "websocket.receive":
        pass
