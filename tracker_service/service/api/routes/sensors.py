"""The routes that create, describe, retune and delete sessions, and move them as snapshots."""

import orjson
from fastapi import APIRouter, Request, Response

from tracker_service.config.session import Config
from tracker_service.config.validation import parse_json
from tracker_service.errors import ConfigError
from tracker_service.service.api import schemas
from tracker_service.service.api.contract import Contract
from tracker_service.service.api.dependencies import CallerGrant, InjectedServices, SensorId
from tracker_service.service.api.parameters import SensorsQuery
from tracker_service.service.api.requests import parse_query, read_body
from tracker_service.service.api.responses import (
    json_response,
    page_response,
)
from tracker_service.service.auth.permissions import ADMIN, FEED, READ, READ_OR_FEED
from tracker_service.service.history.queries import EncodedPage

router = APIRouter(prefix="/v1", tags=["Sensors"])

# A configuration is stored in every snapshot, so its size is limited. This many JSON values leave
# room for ten polygons of the largest size allowed.
MAX_CONFIG_VALUES = 310_000


async def _read_config_body(request: Request) -> object:
    """Return the parsed body. Its values are first counted by their brackets and commas."""
    text = await read_body(request)
    if sum(map(text.count, b"[{,")) > MAX_CONFIG_VALUES:
        raise ConfigError(f"a configuration should have fewer than {MAX_CONFIG_VALUES:,} values")
    return parse_json(text, ConfigError)


@router.get("/sensors")
@Contract(READ_OR_FEED, SensorsQuery, response=schemas.SessionPage, statuses=(200, 422, 503))
async def list_sensors(
    request: Request, services: InjectedServices, caller: CallerGrant
) -> Response:
    """List the sensors that the token covers, in order of id."""
    query = parse_query(request, SensorsQuery)
    # One name beyond the limit shows whether there is another page.
    names = await services.catalogue.names(query.cursor, query.limit + 1, caller.sensors)
    page = names[: query.limit]
    items = [orjson.dumps(session) async for session in services.catalogue.describe_all(page)]
    return page_response(EncodedPage(items, page[-1] if page != names else None))


@router.put("/sensors/{sensor}")
@Contract(FEED, body=Config, response=schemas.Session, statuses=(200, 201, 409))
async def create_sensor(sensor: SensorId, request: Request, services: InjectedServices) -> Response:
    """Create a sensor's session.

    If the sensor already has a session, the status is 200 for the configuration that created it
    and for its present one, and 409 for any other. The session does not change.
    """
    created = await services.sessions.create(sensor, await _read_config_body(request))
    return json_response(await services.catalogue.describe(sensor), 201 if created else 200)


@router.get("/sensors/{sensor}")
@Contract(READ_OR_FEED, response=schemas.Session)
async def read_sensor(sensor: SensorId, services: InjectedServices) -> Response:
    """Describe a session."""
    return json_response(await services.catalogue.describe(sensor))


@router.patch("/sensors/{sensor}")
@Contract(ADMIN, body=dict, response=schemas.Session)
async def retune_sensor(sensor: SensorId, request: Request, services: InjectedServices) -> Response:
    """Change a running session's configuration, keeping its tracks.

    Send only the fields that change; null restores a default. The `type` of the filter, the
    motion and the sensor cannot change.
    """
    await services.sessions.retune(sensor, await _read_config_body(request))
    return json_response(await services.catalogue.describe(sensor))


@router.delete("/sensors/{sensor}")
@Contract(ADMIN, statuses=(204,))
async def delete_sensor(sensor: SensorId, services: InjectedServices) -> Response:
    """Remove a session and its history."""
    await services.sessions.delete(sensor)
    return Response(status_code=204)


@router.get("/sensors/{sensor}/config")
@Contract(READ_OR_FEED, response=Config)
async def read_config(sensor: SensorId, services: InjectedServices) -> Response:
    """Read a session's configuration, which `tracker run --config` accepts as a file."""
    return json_response((await services.store.fields(sensor, "config"))[0])


@router.get("/sensors/{sensor}/conditions")
@Contract(READ, response=schemas.Conditions)
async def read_conditions(sensor: SensorId, services: InjectedServices) -> Response:
    """Read the detection probability and clutter rate in use, and any learnt clutter map."""
    return json_response(await services.sessions.conditions(sensor))


@router.get("/sensors/{sensor}/snapshot")
@Contract(ADMIN, response=bytes)
async def read_snapshot(sensor: SensorId, services: InjectedServices) -> Response:
    """Download a snapshot: the session's exact state, without its history."""
    return Response(await services.sessions.snapshot(sensor), media_type="application/octet-stream")


@router.put("/sensors/{sensor}/snapshot")
@Contract(ADMIN, body=bytes, response=schemas.Session, statuses=(200, 201, 409))
async def restore_sensor(
    sensor: SensorId, request: Request, services: InjectedServices
) -> Response:
    """Start a session from a snapshot.

    If the sensor already has a session, the status is 200 when that is in exactly the snapshot's
    state, and 409 otherwise.
    """
    created = await services.sessions.restore(
        sensor, await read_body(request, "max_snapshot_megabytes")
    )
    return json_response(await services.catalogue.describe(sensor), 201 if created else 200)
