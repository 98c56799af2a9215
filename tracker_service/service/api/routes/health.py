"""Probes and metrics, for whatever supervises the server."""

import asyncio
from contextlib import suppress

from fastapi import APIRouter, Response

from tracker_service.errors import ForbiddenError, StoreError
from tracker_service.service.api.common import Caller, Contract, Parts, reply
from tracker_service.service.api.schemas import Health
from tracker_service.service.auth.permissions import ANYONE, READ
from tracker_service.service.observability import metrics
from tracker_service.store import health_checks

router = APIRouter(tags=["Health"])


@router.api_route("/healthz", methods=["GET", "HEAD"])
@Contract(ANYONE, reply=Health)
async def is_alive() -> Response:
    """Learn whether the server runs."""
    return reply({"status": "ok"})


@router.api_route("/readyz", methods=["GET", "HEAD"])
@Contract(ANYONE, reply=Health, statuses=(200, 503))
async def is_ready(service: Parts) -> Response:
    """Learn whether the server could commit a scan."""
    if service.feeds.is_draining:
        raise StoreError("the server is stopping")
    try:
        await health_checks.check_writable(service.connection)
    except StoreError as error:
        # Anyone may ask, so the store's address is left out.
        raise StoreError(str(error).partition(":")[0]) from None
    return reply({"status": "ok"})


@router.get("/metrics")
@Contract(READ, reply=str)
async def read_metrics(service: Parts, caller: Caller) -> Response:
    """Read the metrics of all this server's workers, for Prometheus."""
    if caller.sensors is not None:
        raise ForbiddenError("metrics are of all sensors, and the token is for some")
    tracks = None
    with suppress(StoreError):
        tracks = await service.catalogue.track_counts()
    text = await asyncio.to_thread(metrics.exposition, tracks)
    return Response(text, media_type="text/plain; version=0.0.4")
