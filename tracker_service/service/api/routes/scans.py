"""The routes that take scans: one at a time by POST, or as a stream over a WebSocket."""

import asyncio

import orjson
from fastapi import APIRouter, Request, Response, WebSocket

from tracker_service.config.scan import ScanMessage
from tracker_service.errors import StoreError, TrackerError
from tracker_service.service.api import schemas
from tracker_service.service.api.contract import Contract
from tracker_service.service.api.dependencies import InjectedServices, SensorId
from tracker_service.service.api.errors import encode_error
from tracker_service.service.api.requests import read_body, validate_sensor_id
from tracker_service.service.api.responses import (
    json_response,
)
from tracker_service.service.api.websockets import accept_socket, authorise_socket, try_send
from tracker_service.service.auth.permissions import FEED
from tracker_service.service.auth.tokens import Grant
from tracker_service.service.container import Services
from tracker_service.service.ingest.queues import ScanQueue
from tracker_service.service.sessions.manager import AcceptedScan

router = APIRouter(prefix="/v1", tags=["Scans"])


@router.post("/sensors/{sensor}/scans")
@Contract(FEED, body=ScanMessage, response=schemas.Frame, statuses=(200, 409))
async def post_scan(sensor: SensorId, request: Request, services: InjectedServices) -> Response:
    """Send one scan, and get its frame.

    Sending the same scan again changes nothing, and that response has the header
    `Tracker-Duplicate: true`.
    """
    (outcome,) = await services.sessions.submit(sensor, [await read_body(request)])
    if isinstance(outcome, TrackerError):
        raise outcome
    response = json_response(outcome.text or await services.history.frame(sensor, outcome.frame))
    response.headers["Tracker-Duplicate"] = "false" if outcome.text else "true"
    return response


@router.websocket("/sensors/{sensor}/scans")
@Contract(FEED, receives=(ScanMessage,), sends=(schemas.Ready, schemas.Ack, schemas.Error))
async def stream_scans(socket: WebSocket, sensor: str, services: InjectedServices) -> None:
    """Send a stream of scans.

    The server first sends `ready`. It then answers each scan with one `ack` or one error, in order.
    The sender need not wait for an answer before it sends the next scan. A refused scan leaves the
    socket open.
    """
    # A failure of the store closes the socket, so that no later scan can overtake a lost one.
    async with accept_socket(socket):
        grant = authorise_socket(socket)
        session = await services.catalogue.describe(validate_sensor_id(sensor))
        if services.connection.replicas:
            # A sender may resume after the frame in `ready`, so the replicas must have that frame.
            await services.store.confirm(sensor)
        services.warmup.start(session["config"])
        ready = {"type": "ready", "frame": session["frame"], "time": session["time"]}
        await try_send(socket, orjson.dumps(ready | {"max_bytes": services.limits.message_bytes}))
        with services.feeds.open() as queue:
            receiving = asyncio.create_task(_receive_scans(socket, queue))
            try:
                # In a task of its own, the loop does not resume through every layer of middleware
                # at each await.
                await asyncio.create_task(
                    _submit_and_answer(socket, queue, sensor, grant, services)
                )
            finally:
                receiving.cancel()
        if services.feeds.is_draining:
            raise StoreError("the server is stopping")


async def _submit_and_answer(
    socket: WebSocket, queue: ScanQueue, sensor: str, grant: Grant, services: Services
) -> None:
    """Submit the queued scans in batches and answer each, even after the sender has left."""
    while scans := await queue.next_batch():
        services.tokens.check_not_revoked(grant)
        outcomes = await services.sessions.submit(sensor, scans, queue.peek_full_batch)
        if services.broadcaster.has_subscribers(sensor):
            # Subscribers go first, so that a display does not wait for the acks to be sent.
            await asyncio.sleep(0)
        for outcome in outcomes:
            await try_send(socket, _encode_answer(outcome))


async def _receive_scans(socket: WebSocket, queue: ScanQueue) -> None:
    """Queue the socket's messages until it closes, and then close the queue."""
    while (message := await socket.receive())["type"] == "websocket.receive":
        await queue.put(message.get("text") or message.get("bytes") or "")
    queue.close()


def _encode_answer(outcome: AcceptedScan | TrackerError) -> bytes:
    if isinstance(outcome, TrackerError):
        return encode_error(outcome)
    frame, time, text = outcome
    return orjson.dumps({"type": "ack", "frame": frame, "time": time, "duplicate": text is None})
