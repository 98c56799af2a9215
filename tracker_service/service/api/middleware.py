"""The admission middleware, which checks each request before it is routed."""

import ipaddress
from collections.abc import Sequence
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from tracker_service.errors import ForbiddenError, OverloadedError, TrackerError
from tracker_service.service.api.errors import error_response

SAFE_METHODS = "GET", "HEAD", "OPTIONS"
# The health probes skip the checks, so that a server which is merely full is not taken for dead.
PROBE_PATHS = "/healthz", "/readyz"


class AdmissionMiddleware:
    """Refuses DNS rebinding, cross-site requests, and connections beyond the limit.

    Args:
        app: The application that it wraps.
        origins: The other origins whose pages may write, and open WebSockets.
        hosts: The host names allowed besides localhost and IP addresses, or None to allow any.
        max_connections: The most requests and WebSockets that may be open at once.
    """

    def __init__(
        self,
        app: ASGIApp,
        origins: Sequence[str],
        hosts: Sequence[str] | None,
        max_connections: int,
    ) -> None:
        self._app = app
        self._origins = origins
        self._hosts = hosts
        self._max_connections = max_connections
        self._connections = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            if scope["path"] not in PROBE_PATHS:
                self._check(scope)
        except TrackerError as error:
            return await error_response(error)(scope, receive, send)
        self._connections += 1
        try:
            await self._app(scope, receive, send)
        finally:
            self._connections -= 1

    def _check(self, scope: Scope) -> None:
        headers = Headers(scope=scope)
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        if self._hosts is not None and not _is_trusted_host(host, self._hosts):
            raise ForbiddenError(
                "a server without tokens answers only to localhost, to addresses and to the names "
                "in its --allow-host"
            )
        # CORS keeps a foreign page from reading a response, but not from sending a POST or opening
        # a WebSocket. Those are refused here. A WebSocket's scope has no method.
        is_cross_origin = origin is not None and origin.lower().partition("://")[2] != host
        is_safe_method = scope.get("method") in SAFE_METHODS
        if is_cross_origin and not is_safe_method and origin not in self._origins:
            raise ForbiddenError("a page from another origin needs the server's --allow-origin")
        if self._connections >= self._max_connections:
            message = f"{self._max_connections:,} connections are open"
            raise OverloadedError(message, "--max-connections")


def _is_trusted_host(host: str, allowed: Sequence[str]) -> bool:
    """Return whether a Host header is localhost, an IP address or an allowed name.

    Any other name could be an attacker's that has been made to resolve to this machine, so that a
    browser takes this server for the attacker's own origin. That is DNS rebinding.
    """
    try:
        name = urlsplit(f"//{host}").hostname or "localhost"
        return name in ("localhost", *allowed) or ipaddress.ip_address(name) is not None
    except ValueError:
        return False
