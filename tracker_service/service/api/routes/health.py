"""The routes for monitoring: the liveness probe, the readiness probe and the metrics."""

import asyncio
from contextlib import suppress

from fastapi import APIRouter, Response

from tracker_service.errors import ForbiddenError, StoreError
from tracker_service.service.api.contract import Contract
from tracker_service.service.api.dependencies import CallerGrant, InjectedServices
from tracker_service.service.api.responses import (
    json_response,
)
from tracker_service.service.api.schemas import Health
from tracker_service.service.auth.permissions import ANYONE, READ
from tracker_service.service.observability import metrics
from tracker_service.store import health_checks

router = APIRouter(tags=["Health"])


@router.api_route("/healthz", methods=["GET", "HEAD"])
@Contract(ANYONE, response=Health)
async def is_alive() -> Response:
    """Check that the server is running."""
    return json_response({"status": "ok"})


@router.api_route("/readyz", methods=["GET", "HEAD"])
@Contract(ANYONE, response=Health, statuses=(200, 503))
async def is_ready(services: InjectedServices) -> Response:
    """Check that the server is ready to commit a scan."""
    if services.feeds.is_draining:
        raise StoreError("the server is stopping")
    try:
        await health_checks.check_writable(services.connection)
    except StoreError as error:
        # This route needs no token, so the store's address is cut from the message.
        raise StoreError(str(error).partition(":")[0]) from None
    return json_response({"status": "ok"})


@router.get("/metrics")
@Contract(READ, response=str)
async def read_metrics(services: InjectedServices, caller: CallerGrant) -> Response:
    """Read the metrics of all this server's workers, in Prometheus's format."""
    if caller.sensors is not None:
        raise ForbiddenError("metrics are of all sensors, and the token is for some")
    track_counts = None
    with suppress(StoreError):
        track_counts = await services.catalogue.track_counts()
    text = await asyncio.to_thread(metrics.render, track_counts)
    return Response(text, media_type="text/plain; version=0.0.4")
