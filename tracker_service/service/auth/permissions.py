"""Authorisation: whether a request's token allows the route and the sensor that it asks for."""

import logging

from starlette.requests import HTTPConnection

from tracker_service.errors import ForbiddenError, TrackerError
from tracker_service.service.auth.tokens import Grant, Role, TokenRegistry

logger = logging.getLogger(__name__)

# Each route names one of these sets, and a token needs any one of the roles in it. The empty set
# marks a route that needs no token.
ANYONE: tuple[Role, ...] = ()
ADMIN, READ, FEED = (Role.ADMIN,), (Role.ADMIN, Role.READ), (Role.ADMIN, Role.FEED)
READ_OR_FEED = tuple(Role)

# A browser cannot set headers on a WebSocket, so it offers this subprotocol and `bearer.TOKEN`.
SUBPROTOCOL = "tracker"


def authorise(connection: HTTPConnection, tokens: TokenRegistry, roles: tuple[Role, ...]) -> Grant:
    """Return the caller's grant, if it has one of the roles and covers the sensor in the path.

    Otherwise log the refusal, and raise `UnauthorisedError` or `ForbiddenError`.
    """
    sensor = connection.path_params.get("sensor")
    grant = None
    try:
        grant = tokens.authenticate(_bearer_token(connection))
        if not any(role in roles for role in grant.roles):
            raise ForbiddenError(f"this needs a token with the role {' or '.join(reversed(roles))}")
        if sensor is not None and not grant.covers(sensor):
            raise ForbiddenError("the token is for other sensors")
    except TrackerError as error:
        # The log gets neither the token nor the URL, in which someone may have put a token.
        client, name = connection.client and connection.client.host, grant and grant.name
        details = {"event": "refused", "code": error.code, "client": client, "token": name}
        logger.info("Refused %s: %s", client, error, extra=details)
        raise
    return grant


def _bearer_token(connection: HTTPConnection) -> str | None:
    """Return the token in the Authorization header or among the WebSocket subprotocols."""
    scheme, _, token = connection.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return token.strip()
    for offered in connection.scope.get("subprotocols", ()):
        if offered.startswith("bearer."):
            return str(offered).removeprefix("bearer.")
    return None
