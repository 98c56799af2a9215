"""Scans in: one by POST, or a stream of them over a WebSocket."""

import asyncio

import orjson
from fastapi import APIRouter, Request, Response, WebSocket

from tracker_service.config.scan import ScanMessage
from tracker_service.errors import StoreError, TrackerError
from tracker_service.service.api import schemas as messages
from tracker_service.service.api.common import (
    Contract,
    Parts,
    SensorId,
    body,
    checked_id,
    conversation,
    error_text,
    reply,
    send,
)
from tracker_service.service.auth.permissions import FEED, admit
from tracker_service.service.auth.tokens import Grant
from tracker_service.service.container import Service
from tracker_service.service.ingest.queues import Inbox
from tracker_service.service.sessions.manager import Accepted

router = APIRouter(prefix="/v1", tags=["Scans"])


@router.post("/sensors/{sensor}/scans")
@Contract(FEED, body=ScanMessage, reply=messages.Frame, statuses=(200, 409))
async def post_scan(sensor: SensorId, request: Request, service: Parts) -> Response:
    """Send one scan, and get its frame.

    A repeat changes nothing, and its reply has the header `Tracker-Duplicate: true`.
    """
    (outcome,) = await service.sessions.submit(sensor, [await body(request)])
    if isinstance(outcome, TrackerError):
        raise outcome
    response = reply(outcome.text or await service.history.frame(sensor, outcome.frame))
    response.headers["Tracker-Duplicate"] = "false" if outcome.text else "true"
    return response


@router.websocket("/sensors/{sensor}/scans")
@Contract(FEED, receives=(ScanMessage,), sends=(messages.Ready, messages.Ack, messages.Error))
async def stream_scans(socket: WebSocket, sensor: str, service: Parts) -> None:
    """Send a stream of scans.

    The server begins with `ready`. Each scan then gets one `ack` or one error, in order, and the
    sender need not wait for it. A refused scan leaves the socket open.
    """
    # A failure of the store ends the conversation, so no later scan can overtake a lost one.
    async with conversation(socket):
        grant = admit(socket, service.tokens)
        session = await service.catalogue.describe(checked_id(sensor))
        if service.connection.replicas:
            # A sender may carry on from what `ready` says, so that must be as safe as an ack.
            await service.sessions.store.confirm(sensor)
        service.sessions.kernels.prepare(session["config"])
        ready = {"type": "ready", "frame": session["frame"], "time": session["time"]}
        await send(socket, orjson.dumps(ready | {"max_bytes": service.limits.message_bytes}))
        with service.feeds.open() as inbox:
            reader = asyncio.create_task(_read(socket, inbox))
            try:
                # As a task, or each of its awaits would go through all the middleware's.
                await asyncio.create_task(_answer_all(socket, inbox, sensor, grant, service))
            finally:
                reader.cancel()
        if service.feeds.is_draining:
            raise StoreError("the server is stopping")


async def _answer_all(
    socket: WebSocket, inbox: Inbox, sensor: str, grant: Grant, service: Service
) -> None:
    """What a sender sent before it left is still applied."""
    while scans := await inbox.next_batch():
        service.tokens.check_held(grant)
        outcomes = await service.sessions.submit(sensor, scans, inbox.backlog)
        if service.live.is_followed(sensor):
            await asyncio.sleep(0)  # a display should not wait for the acks to be sent
        for outcome in outcomes:
            await send(socket, _answer(outcome))


async def _read(socket: WebSocket, inbox: Inbox) -> None:
    while (message := await socket.receive())["type"] == "websocket.receive":
        await inbox.put(message.get("text") or message.get("bytes") or "")
    inbox.close()


def _answer(outcome: Accepted | TrackerError) -> bytes:
    if isinstance(outcome, TrackerError):
        return error_text(outcome)
    frame, time, text = outcome
    return orjson.dumps({"type": "ack", "frame": frame, "time": time, "duplicate": text is None})
