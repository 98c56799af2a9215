"""Scans in: one by POST, or a stream of them over a WebSocket."""

import asyncio

import orjson
from fastapi import APIRouter, Request, Response, WebSocket

from tracker_service.config.scan import ScanMessage
from tracker_service.errors import TrackerError
from tracker_service.service import messages
from tracker_service.service.routes.common import (
    Contract,
    Parts,
    SensorId,
    checked_id,
    conversation,
    reply,
    send,
)
from tracker_service.service.sessions import Accepted

router = APIRouter(prefix="/v1", tags=["Scans"])

# Past this many waiting scans the socket is left unread, which slows the sender.
QUEUED_SCANS = 256
# Scans that wait during one commit share the next, up to these limits.
BATCH_SCANS = 64
BATCH_BYTES = 500_000

# None follows the last scan.
Inbox = asyncio.Queue[str | bytes | None]


@router.post("/sensors/{sensor}/scans")
@Contract(body=ScanMessage, reply=messages.Frame, statuses=(200, 409))
async def post_scan(sensor: SensorId, request: Request, service: Parts) -> Response:
    """Send one scan, and get its frame.

    A repeat changes nothing, and its reply has the header `Tracker-Duplicate: true`.
    """
    (outcome,) = await service.sessions.submit(sensor, [await request.body()])
    if isinstance(outcome, TrackerError):
        raise outcome
    response = reply(outcome.text or await service.history.frame(sensor, outcome.frame))
    response.headers["Tracker-Duplicate"] = "false" if outcome.text else "true"
    return response


@router.websocket("/sensors/{sensor}/scans")
@Contract(receives=(ScanMessage,), sends=(messages.Ready, messages.Ack, messages.Error))
async def stream_scans(socket: WebSocket, sensor: str, service: Parts) -> None:
    """Send a stream of scans.

    The server begins with `ready`. Each scan then gets one `ack` or one error, in order, and the
    sender need not wait for it. A refused scan leaves the socket open.
    """
    # A failure of the store ends the conversation, so no later scan can overtake a lost one.
    async with conversation(socket):
        session = await service.sessions.describe(checked_id(sensor))
        service.sessions.kernels.prepare(session["config"])
        ready = {"type": "ready", "frame": session["frame"], "time": session["time"]}
        await send(socket, orjson.dumps(ready))
        inbox: Inbox = asyncio.Queue(QUEUED_SCANS)
        reader = asyncio.create_task(_read(socket, inbox))
        try:
            # What a sender sent before it left is still applied.
            while scans := await _next_batch(inbox):
                for outcome in await service.sessions.submit(sensor, scans):
                    await send(socket, _answer(outcome))
        finally:
            reader.cancel()


async def _read(socket: WebSocket, inbox: Inbox) -> None:
    while (message := await socket.receive())["type"] == "websocket.receive":
        await inbox.put(message.get("text") or message.get("bytes") or "")
    await inbox.put(None)


async def _next_batch(inbox: Inbox) -> list[str | bytes]:
    scans: list[str | bytes] = []
    size = 0
    while not scans or (not inbox.empty() and len(scans) < BATCH_SCANS and size < BATCH_BYTES):
        scan = await inbox.get()
        if scan is None:
            inbox.put_nowait(None)
            break
        scans.append(scan)
        size += len(scan)
    return scans


def _answer(outcome: Accepted | TrackerError) -> bytes:
    if isinstance(outcome, TrackerError):
        return orjson.dumps(outcome.to_dict())
    frame, time, text = outcome
    return orjson.dumps({"type": "ack", "frame": frame, "time": time, "duplicate": text is None})
