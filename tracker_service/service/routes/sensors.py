"""Creating, describing and deleting sessions, and moving them as snapshots."""

import orjson
from fastapi import APIRouter, Request, Response

from tracker_service.config.validation import Strict, parse_json
from tracker_service.errors import ConfigError
from tracker_service.service.history import Page
from tracker_service.service.routes.common import Limit, Parts, SensorId, page_reply, query, reply

router = APIRouter()


class SensorsQuery(Strict):
    limit: Limit = 100
    cursor: str | None = None


@router.get("/sensors")
async def list_sensors(request: Request, service: Parts) -> Response:
    asked = query(request, SensorsQuery)
    names = await service.sessions.store.names(asked.cursor, asked.limit + 1)
    page = names[: asked.limit]
    items = [orjson.dumps(session) async for session in service.sessions.describe_all(page)]
    return page_reply(Page(items, page[-1] if page != names else None))


@router.put("/sensors/{sensor}")
async def create_sensor(sensor: SensorId, request: Request, service: Parts) -> Response:
    created = await service.sessions.create(sensor, parse_json(await request.body(), ConfigError))
    return reply(await service.sessions.describe(sensor), 201 if created else 200)


@router.get("/sensors/{sensor}")
async def read_sensor(sensor: SensorId, service: Parts) -> Response:
    return reply(await service.sessions.describe(sensor))


@router.delete("/sensors/{sensor}")
async def delete_sensor(sensor: SensorId, service: Parts) -> Response:
    await service.sessions.delete(sensor)
    return Response(status_code=204)


@router.get("/sensors/{sensor}/snapshot")
async def read_snapshot(sensor: SensorId, service: Parts) -> Response:
    return Response(await service.sessions.snapshot(sensor), media_type="application/octet-stream")


@router.put("/sensors/{sensor}/snapshot")
async def restore_sensor(sensor: SensorId, request: Request, service: Parts) -> Response:
    created = await service.sessions.restore(sensor, await request.body())
    return reply(await service.sessions.describe(sensor), 201 if created else 200)
