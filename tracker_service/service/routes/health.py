"""Probes for whatever supervises the server."""

from fastapi import APIRouter, Response

from tracker_service.service.messages import Health
from tracker_service.service.routes.common import Contract, Parts, reply

router = APIRouter(tags=["Health"])


@router.api_route("/healthz", methods=["GET", "HEAD"])
@Contract(reply=Health)
async def is_alive() -> Response:
    """Learn whether the server runs."""
    return reply({"status": "ok"})


@router.api_route("/readyz", methods=["GET", "HEAD"])
@Contract(reply=Health, statuses=(200, 503))
async def is_ready(service: Parts) -> Response:
    """Learn whether the server can reach its store."""
    await service.connection.ping()
    return reply({"status": "ok"})
