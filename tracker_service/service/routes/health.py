"""Probes for whatever supervises the server."""

from fastapi import APIRouter, Response

from tracker_service.service.routes.common import Parts, reply

router = APIRouter()


@router.api_route("/healthz", methods=["GET", "HEAD"])
async def is_alive() -> Response:
    return reply({"status": "ok"})


@router.api_route("/readyz", methods=["GET", "HEAD"])
async def is_ready(service: Parts) -> Response:
    await service.connection.ping()
    return reply({"status": "ok"})
