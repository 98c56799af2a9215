"""What every request passes first: its host, its origin, and the count of connections."""

import ipaddress
from collections.abc import Sequence
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from tracker_service.errors import ForbiddenError, OverloadedError, TrackerError
from tracker_service.service.api.common import refusal_reply

HARMLESS = "GET", "HEAD", "OPTIONS"
PROBES = "/healthz", "/readyz"


class Gate:
    def __init__(
        self, app: ASGIApp, origins: Sequence[str], hosts: Sequence[str] | None, most: int
    ) -> None:
        """`hosts` are the names allowed beside localhost and addresses; None allows any."""
        self._app, self._origins, self._hosts, self._most = app, origins, hosts, most
        self._open = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            if scope["path"] not in PROBES:
                self._check(scope)
        except TrackerError as error:
            return await refusal_reply(error)(scope, receive, send)
        self._open += 1
        try:
            await self._app(scope, receive, send)
        finally:
            self._open -= 1

    def _check(self, scope: Scope) -> None:
        headers = Headers(scope=scope)
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        if self._hosts is not None and not _is_safe(host, self._hosts):
            raise ForbiddenError(
                "a server without tokens answers only to localhost, to addresses and to the names "
                "in its --allow-host"
            )
        # A browser lets any page send these, though it may not let the page read the answer.
        is_foreign = origin is not None and origin.lower().partition("://")[2] != host
        if is_foreign and scope.get("method") not in HARMLESS and origin not in self._origins:
            raise ForbiddenError("a page from another origin needs the server's --allow-origin")
        if self._open >= self._most:
            raise OverloadedError(f"{self._most:,} connections are open", "--max-connections")


def _is_safe(host: str, allowed: Sequence[str]) -> bool:
    """Any other name may be a stranger's, which has been made to resolve to this machine."""
    try:
        name = urlsplit(f"//{host}").hostname or "localhost"
        return name in ("localhost", *allowed) or ipaddress.ip_address(name) is not None
    except ValueError:
        return False
