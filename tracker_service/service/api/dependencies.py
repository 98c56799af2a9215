"""The FastAPI dependencies that the routes share.

They are coroutines although they await nothing, because FastAPI runs a plain function in a thread.
"""

from typing import Annotated

from fastapi import Depends
from starlette.requests import HTTPConnection

from tracker_service.service.api.contract import contract_of
from tracker_service.service.api.requests import services_of, validate_sensor_id
from tracker_service.service.auth.permissions import authorise
from tracker_service.service.auth.tokens import Grant
from tracker_service.service.container import Services


async def authorise_request(connection: HTTPConnection) -> Grant | None:
    """Return the caller's grant, or raise if the route's contract does not allow the caller.

    Every route depends on this. It returns None for a route that needs no token, and for a
    WebSocket, which calls `authorise_socket` once it is open and can report a refusal.
    """
    if connection.scope["type"] == "http" and (roles := contract_of(connection).roles):
        return authorise(connection, services_of(connection).tokens, roles)
    return None


async def _services(connection: HTTPConnection) -> Services:
    return services_of(connection)


async def _sensor_id(sensor: str) -> str:
    return validate_sensor_id(sensor)


CallerGrant = Annotated[Grant, Depends(authorise_request)]
InjectedServices = Annotated[Services, Depends(_services)]
SensorId = Annotated[str, Depends(_sensor_id)]
