"""HTTP requests and WebSockets to whichever of several equivalent servers answers."""

import ssl
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import httpx
from websockets.asyncio.client import connect

from tracker_client.protocol import RETRYABLE_CODES, ServiceError, error_from, unreachable

DEFAULT_URL = "http://127.0.0.1:8000"
# Seconds to wait for the reply to a request that has a body, or that has no other server to go to.
# It is long enough for a first scan to wait while the server compiles its kernels.
LONG_TIMEOUT = 120.0
# Seconds without a sign of life after which a server counts as failed. It is shorter when there are
# several servers, since moving to another costs little.
SINGLE_SERVER_SILENCE_TIMEOUT = 20.0
FAILOVER_SILENCE_TIMEOUT = 3.0
# The errors that mean that an open connection was cut.
DISCONNECTIONS = httpx.ReadError, httpx.WriteError, httpx.RemoteProtocolError


class ServerPool:
    """The servers of one store, with the credentials and the HTTP connections for them.

    Attributes:
        urls: Every server's URL, without repeats.
        url: The one that is tried first.
        silence_timeout: The seconds without a sign of life after which a server counts as failed.
    """

    def __init__(self, urls: str | Sequence[str], token: str | None, ca_file: str | None) -> None:
        given = [urls] if isinstance(urls, str) else urls
        self.urls = list(dict.fromkeys(each.rstrip("/") for each in given))
        # An empty list is refused as an empty URL would be.
        hosts = list(map(_host, self.urls or [""]))
        if token is not None and not (token.isascii() and token.isprintable()):
            raise ServiceError("unauthorised", "the token has characters that none can have")
        self._headers = {"Authorization": f"Bearer {token.strip()}"} if token else {}
        self._tls = (
            _tls_context(ca_file) if any(each.startswith("https") for each in self.urls) else None
        )
        # A proxy in the environment is not meant for this machine's own server.
        self._uses_proxy = not set(hosts) <= {"localhost", "127.0.0.1", "::1"}
        self._http = httpx.AsyncClient(
            headers=self._headers,
            trust_env=self._uses_proxy,
            verify=self._tls or ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT),
        )
        self.silence_timeout = (
            SINGLE_SERVER_SILENCE_TIMEOUT if len(self.urls) == 1 else FAILOVER_SILENCE_TIMEOUT
        )
        self.url = self.urls[0]

    async def close(self) -> None:
        await self._http.aclose()

    def fail_over(self, url: str) -> str:
        """Record that a server has failed, and return the one after it.

        `self.url` moves on only if it is still the failed one, so several callers that report the
        same failure do not skip a healthy server.
        """
        following = self.urls[(self.urls.index(url) + 1) % len(self.urls)]
        if url == self.url:
            self.url = following
        return following

    async def request(
        self, method: str, path: str, body: bytes | None, query: Mapping[str, Any]
    ) -> bytes:
        """Try each server in turn, and return the body of the first successful response.

        Every request in the protocol is safe to repeat. An error that is not retryable is raised at
        once, and otherwise the last server's is.
        """
        first = self.urls.index(self.url)
        *others, last = self.urls[first:] + self.urls[:first]
        seconds = LONG_TIMEOUT if body else self.silence_timeout
        for url in others:
            try:
                return await self._request_from(
                    url, method, path, body, query, seconds, url != others[0]
                )
            except ServiceError as error:
                if error.code not in RETRYABLE_CODES:
                    raise
                self.fail_over(url)
        return await self._request_from(last, method, path, body, query, LONG_TIMEOUT, bool(others))

    def open_socket(self, url: str, path: str, query: Mapping[str, Any]) -> connect:
        """Return a WebSocket connection to one server, which opens when awaited or entered."""
        return connect(
            str(httpx.URL(f"ws{url[len('http') :]}/v1/{path}", params=query)),
            additional_headers=self._headers,
            ssl=self._tls if url.startswith("https") else None,
            max_size=None,
            compression=None,
            open_timeout=self.silence_timeout,
            # The library's keepalive accepts only a pong as a sign of life. `Reconnector.receive`
            # sends the pings instead, and accepts any message.
            ping_interval=None,
            close_timeout=1,
            proxy=True if self._uses_proxy else None,
        )

    async def _request_from(
        self,
        url: str,
        method: str,
        path: str,
        body: bytes | None,
        query: Mapping[str, Any],
        seconds: float,
        is_repeat: bool,
    ) -> bytes:
        """Make a request of one server. `is_repeat` says that another may have carried it out."""
        timeout = httpx.Timeout(seconds, connect=self.silence_timeout)
        send = partial(
            self._http.request,
            method,
            f"{url}/v1/{path}",
            content=body,
            params=query,
            timeout=timeout,
        )
        try:
            try:
                response = await send()
            except DISCONNECTIONS:
                # A proxy may close an idle connection just as it is used again, so try once more.
                response, is_repeat = await send(), True
        except httpx.TransportError as failure:
            raise unreachable(url, failure) from failure
        # If a repeated DELETE finds nothing, an earlier attempt may have succeeded unseen.
        if response.is_success or (is_repeat and (method, response.status_code) == ("DELETE", 404)):
            return response.content
        try:
            error = error_from(response.json())
        except (ValueError, KeyError, TypeError):
            error = unreachable(url, ValueError(f"HTTP status {response.status_code}"))
        raise error


def _host(url: str) -> str:
    """Return a URL's host. Raise `ServiceError` unless it is an http or https URL."""
    try:
        parts = httpx.URL(f"{url}/v1/")
    except httpx.InvalidURL:
        parts = httpx.URL()
    if parts.scheme not in ("http", "https") or not parts.host:
        raise ServiceError("invalid_request", f"expected a URL like {DEFAULT_URL}, got {url!r}")
    return parts.host


def _tls_context(ca_file: str | None) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=ca_file) if ca_file else httpx.create_ssl_context()
    except OSError as error:
        raise ServiceError("invalid_request", f"cannot use {ca_file}: {error.strerror}") from None
