"""Creating, describing, retuning and deleting sessions, and moving them as snapshots."""

import orjson
from fastapi import APIRouter, Request, Response

from tracker_service.config.session import Config
from tracker_service.config.validation import Strict, parse_json
from tracker_service.errors import ConfigError
from tracker_service.service.api import schemas as messages
from tracker_service.service.api.common import (
    Caller,
    Contract,
    Limit,
    Parts,
    SensorId,
    body,
    page_reply,
    query,
    reply,
)
from tracker_service.service.api.schemas import about
from tracker_service.service.auth.permissions import ADMIN, FEED, READ, READ_OR_FEED
from tracker_service.service.history.queries import Page

router = APIRouter(prefix="/v1", tags=["Sensors"])

# In a configuration, which is in every snapshot. This is ten of the largest polygons.
MOST_VALUES = 310_000


class SensorsQuery(Strict):
    limit: Limit = about("The most sensors in a page", default=100)
    cursor: str | None = about("The `next` of the page before", default=None)


async def _config(request: Request) -> object:
    text = await body(request)
    if sum(map(text.count, b"[{,")) > MOST_VALUES:
        raise ConfigError(f"a configuration should have fewer than {MOST_VALUES:,} values")
    return parse_json(text, ConfigError)


@router.get("/sensors")
@Contract(READ_OR_FEED, SensorsQuery, reply=messages.SessionPage, statuses=(200, 422, 503))
async def list_sensors(request: Request, service: Parts, caller: Caller) -> Response:
    """List the sensors that the token covers, in order of id."""
    asked = query(request, SensorsQuery)
    names = await service.catalogue.names(asked.cursor, asked.limit + 1, caller.sensors)
    page = names[: asked.limit]
    items = [orjson.dumps(session) async for session in service.catalogue.describe_all(page)]
    return page_reply(Page(items, page[-1] if page != names else None))


@router.put("/sensors/{sensor}")
@Contract(FEED, body=Config, reply=messages.Session, statuses=(200, 201, 409))
async def create_sensor(sensor: SensorId, request: Request, service: Parts) -> Response:
    """Create a sensor's session.

    The same configuration again is 200, and another is 409.
    """
    created = await service.sessions.create(sensor, await _config(request))
    return reply(await service.catalogue.describe(sensor), 201 if created else 200)


@router.get("/sensors/{sensor}")
@Contract(READ_OR_FEED, reply=messages.Session)
async def read_sensor(sensor: SensorId, service: Parts) -> Response:
    """Describe a session."""
    return reply(await service.catalogue.describe(sensor))


@router.patch("/sensors/{sensor}")
@Contract(ADMIN, body=dict, reply=messages.Session)
async def retune_sensor(sensor: SensorId, request: Request, service: Parts) -> Response:
    """Retune a running session, and keep its tracks.

    Send only the fields that change; null restores a default. The `type` of the filter, the
    motion and the sensor cannot change.
    """
    await service.sessions.retune(sensor, await _config(request))
    return reply(await service.catalogue.describe(sensor))


@router.delete("/sensors/{sensor}")
@Contract(ADMIN, statuses=(204,))
async def delete_sensor(sensor: SensorId, service: Parts) -> Response:
    """Remove a session and its history."""
    await service.sessions.delete(sensor)
    return Response(status_code=204)


@router.get("/sensors/{sensor}/config")
@Contract(READ_OR_FEED, reply=Config)
async def read_config(sensor: SensorId, service: Parts) -> Response:
    """Read the configuration alone, as a file to track with offline."""
    return reply((await service.sessions.store.fields(sensor, "config"))[0])


@router.get("/sensors/{sensor}/conditions")
@Contract(READ, reply=messages.Conditions)
async def read_conditions(sensor: SensorId, service: Parts) -> Response:
    """Read the detection probability and the clutter, with the map of it if that is learnt."""
    return reply(await service.sessions.conditions(sensor))


@router.get("/sensors/{sensor}/snapshot")
@Contract(ADMIN, reply=bytes)
async def read_snapshot(sensor: SensorId, service: Parts) -> Response:
    """Take out the session's exact state, without its history."""
    return Response(await service.sessions.snapshot(sensor), media_type="application/octet-stream")


@router.put("/sensors/{sensor}/snapshot")
@Contract(ADMIN, body=bytes, reply=messages.Session, statuses=(200, 201, 409))
async def restore_sensor(sensor: SensorId, request: Request, service: Parts) -> Response:
    """Start a session from a snapshot.

    If the sensor exists, this is 200 when it is in just that state, and otherwise 409.
    """
    created = await service.sessions.restore(sensor, await body(request, "max_snapshot_megabytes"))
    return reply(await service.catalogue.describe(sensor), 201 if created else 200)
