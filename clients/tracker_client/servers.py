"""Reaching whichever of a store's servers answers."""

import ssl
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import httpx
from websockets.asyncio.client import connect

from tracker_client.wire import RETRYABLE, ServiceError, error_from, unreachable

DEFAULT_URL = "http://127.0.0.1:8000"
# Long enough for a first scan to wait while the server compiles.
LONG_WAIT = 120.0
# Seconds without a sign of life after which a server is left: if it is the only one, and if not.
SILENCE_ALONE, SILENCE_AMONG_OTHERS = 20.0, 3.0
CUT = httpx.ReadError, httpx.WriteError, httpx.RemoteProtocolError


class Servers:
    def __init__(self, urls: str | Sequence[str], token: str | None, ca_file: str | None) -> None:
        given = [urls] if isinstance(urls, str) else urls
        self.urls = list(dict.fromkeys(each.rstrip("/") for each in given))
        hosts = list(map(_host, self.urls or [""]))
        if token is not None and not (token.isascii() and token.isprintable()):
            raise ServiceError("unauthorised", "the token has characters that none can have")
        self._headers = {"Authorization": f"Bearer {token.strip()}"} if token else {}
        self._tls = _trust(ca_file) if any(each.startswith("https") for each in self.urls) else None
        # A proxy in the environment is not meant for this machine's own server.
        self._proxied = not set(hosts) <= {"localhost", "127.0.0.1", "::1"}
        self._http = httpx.AsyncClient(
            headers=self._headers,
            trust_env=self._proxied,
            verify=self._tls or ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT),
        )
        self.silence = SILENCE_ALONE if len(self.urls) == 1 else SILENCE_AMONG_OTHERS
        self.url = self.urls[0]

    async def close(self) -> None:
        await self._http.aclose()

    def leave(self, url: str) -> str:
        """That one has failed; returns the next. Others who find the same do not move us on."""
        following = self.urls[(self.urls.index(url) + 1) % len(self.urls)]
        if url == self.url:
            self.url = following
        return following

    async def request(
        self, method: str, path: str, body: bytes | None, query: Mapping[str, Any]
    ) -> bytes:
        """From each server in turn. Any request is safe to repeat."""
        first = self.urls.index(self.url)
        *others, last = self.urls[first:] + self.urls[:first]
        wait = LONG_WAIT if body else self.silence
        for url in others:
            try:
                return await self._request(url, method, path, body, query, wait, url != others[0])
            except ServiceError as error:
                if error.code not in RETRYABLE:
                    raise
                self.leave(url)
        return await self._request(last, method, path, body, query, LONG_WAIT, bool(others))

    def dial(self, url: str, path: str, query: Mapping[str, Any]) -> connect:
        return connect(
            str(httpx.URL(f"ws{url[len('http') :]}/v1/{path}", params=query)),
            additional_headers=self._headers,
            ssl=self._tls if url.startswith("https") else None,
            max_size=None,
            compression=None,
            open_timeout=self.silence,
            ping_interval=None,  # which would take no other message for a sign of life
            close_timeout=1,
            proxy=True if self._proxied else None,
        )

    async def _request(
        self,
        url: str,
        method: str,
        path: str,
        body: bytes | None,
        query: Mapping[str, Any],
        wait: float,
        is_repeat: bool,
    ) -> bytes:
        timeout = httpx.Timeout(wait, connect=self.silence)
        ask = partial(
            self._http.request,
            method,
            f"{url}/v1/{path}",
            content=body,
            params=query,
            timeout=timeout,
        )
        try:
            try:
                response = await ask()
            except CUT:  # as when a proxy closes an idle connection just as it is used again
                response, is_repeat = await ask(), True
        except httpx.TransportError as failure:
            raise unreachable(url, failure) from failure
        # An earlier attempt may have done the deleting.
        if response.is_success or (is_repeat and (method, response.status_code) == ("DELETE", 404)):
            return response.content
        try:
            error = error_from(response.json())
        except (ValueError, KeyError, TypeError):
            error = unreachable(url, ValueError(f"HTTP status {response.status_code}"))
        raise error


def _host(url: str) -> str:
    try:
        parts = httpx.URL(f"{url}/v1/")
    except httpx.InvalidURL:
        parts = httpx.URL()
    if parts.scheme not in ("http", "https") or not parts.host:
        raise ServiceError("invalid_request", f"expected a URL like {DEFAULT_URL}, got {url!r}")
    return parts.host


def _trust(ca_file: str | None) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=ca_file) if ca_file else httpx.create_ssl_context()
    except OSError as error:
        raise ServiceError("invalid_request", f"cannot use {ca_file}: {error.strerror}") from None
