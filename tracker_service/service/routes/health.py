"""Probes for whatever supervises the server."""

from fastapi import APIRouter, Response

from tracker_service.service.routes.common import Parts, reply

router = APIRouter()


@router.get("/healthz")
async def is_alive() -> Response:
    return reply({"status": "ok"})


@router.get("/readyz")
async def is_ready(service: Parts) -> Response:
    await service.connection.ping()
    return reply({"status": "ok"})
