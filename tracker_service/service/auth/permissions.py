"""Who may use a route, by the roles in its contract."""

import logging

from starlette.requests import HTTPConnection

from tracker_service.errors import ForbiddenError, TrackerError
from tracker_service.service.auth.tokens import Grant, Role, Tokens

logger = logging.getLogger(__name__)

ANYONE: tuple[Role, ...] = ()
ADMIN, READ, FEED = (Role.ADMIN,), (Role.ADMIN, Role.READ), (Role.ADMIN, Role.FEED)
READ_OR_FEED = tuple(Role)

# A browser can set no header on a socket, so it offers this subprotocol and `bearer.TOKEN`.
SUBPROTOCOL = "tracker"


def admit(connection: HTTPConnection, tokens: Tokens) -> Grant:
    """Raises unless its token has one of the route's roles, and covers the route's sensor."""
    roles = connection.scope["route"].endpoint.contract.roles
    sensor = connection.path_params.get("sensor")
    grant = None
    try:
        grant = tokens.grant(_token(connection))
        if not any(role in roles for role in grant.roles):
            raise ForbiddenError(f"this needs a token with the role {' or '.join(reversed(roles))}")
        if sensor is not None and not grant.covers(sensor):
            raise ForbiddenError("the token is for other sensors")
    except TrackerError as error:
        # Neither the token nor the address asked for, where someone may have put one.
        client, name = connection.client and connection.client.host, grant and grant.name
        about = {"event": "refused", "code": error.code, "client": client, "token": name}
        logger.info("Refused %s: %s", client, error, extra=about)
        raise
    return grant


def _token(connection: HTTPConnection) -> str | None:
    scheme, _, token = connection.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return token.strip()
    for offered in connection.scope.get("subprotocols", ()):
        if offered.startswith("bearer."):
            return str(offered).removeprefix("bearer.")
    return None
