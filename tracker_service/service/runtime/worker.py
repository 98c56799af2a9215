"""One process that serves, and its clean end."""

import asyncio
import gc
import logging
import socket
import sys
from collections.abc import Callable, Coroutine
from contextlib import suppress
from types import FrameType
from typing import Any

import uvicorn

from tracker_service.service.api.app import create_app
from tracker_service.service.container import Service, open_service
from tracker_service.service.settings import Settings
from tracker_service.store import health_checks
from tracker_service.store.connection import connect

if sys.platform == "win32":
    from asyncio import run as run_loop
else:
    from uvloop import run as run_loop

logger = logging.getLogger(__name__)

# Seconds at the end: for feeds to be answered, for peers to take that, and for other requests.
DRAIN_WAIT, FLUSH_WAIT, SHUTDOWN_WAIT = 5.0, 0.5, 3
# Longer than clients and proxies keep an idle connection, or one would close as it was used again.
KEEP_ALIVE = 75
# How long a heavy step's thread may keep the interpreter from the event loop; usually 0.005 s.
SWITCH_INTERVAL = 0.0002
# The collector stops every sensor for about a microsecond an object, and a socket has hundreds. So
# the middle generation is kept small, and the oldest is seldom looked over. The youngest has room
# for a scan's lists, which die at once.
COLLECTION_THRESHOLDS = 10_000, 0, 300

# Runs beside the server, given its URL, and ends with it.
Companion = Callable[[str], Coroutine[Any, Any, None]]


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, service: Service) -> None:
        super().__init__(config)
        self._service = service
        self._companion: asyncio.Task[None] | None = None

    async def serve_beside(self, listener: socket.socket, companion: asyncio.Task[None]) -> None:
        """Whichever ends first ends the other."""
        self._companion = companion
        companion.add_done_callback(lambda _: setattr(self, "should_exit", True))
        await self.serve([listener])
        companion.cancel()
        with suppress(asyncio.CancelledError):
            await companion

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        logging.getLogger("uvicorn.error").addFilter(_is_not_about_cancelling)
        # The companion goes while its sockets are still good, or it would report losing them.
        if self._companion is not None and self._companion.cancel():
            await asyncio.wait([self._companion])
        for server in self.servers:
            server.close()
        # Scans that wait for the compiler are let go, or they would hold up the end.
        await self._service.sessions.kernels.close()
        # uvicorn would close the feeds' sockets at once, with their last scans unanswered.
        with suppress(TimeoutError):
            async with asyncio.timeout(DRAIN_WAIT):
                await self._service.feeds.drain()
        asyncio.get_running_loop().call_later(FLUSH_WAIT, self._drop_stalled_peers)
        await super().shutdown(sockets)

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """uvicorn's own raises the signal again afterwards, which would skip our clean-up."""
        self.force_exit, self.should_exit = self.should_exit, True

    def _drop_stalled_peers(self) -> None:
        for connection in list(self.server_state.connections):
            if connection.transport.is_closing() or connection.transport.get_write_buffer_size():
                connection.transport.abort()


def _is_not_about_cancelling(record: logging.LogRecord) -> bool:
    """Cutting work short at the end is no fault: what was not acknowledged is sent again."""
    cancelled = record.exc_info and record.exc_info[0] is asyncio.CancelledError
    return not (cancelled or "timeout graceful shutdown" in str(record.msg))


def check_store(settings: Settings) -> None:
    async def check() -> None:
        async with connect(str(settings.redis_url), settings.wait_replicas) as connection:
            await health_checks.check_compatible(connection)
            await health_checks.warn_of_unsafe_settings(connection)

    run_loop(check())


def work(settings: Settings, listener: socket.socket, companion: Companion | None) -> None:
    sys.setswitchinterval(SWITCH_INTERVAL)
    run_loop(_work(settings, listener, companion))


async def _work(settings: Settings, listener: socket.socket, companion: Companion | None) -> None:
    host, port = listener.getsockname()[:2]
    url = f"http{'s' * bool(settings.tls_cert)}://{f'[{host}]' if ':' in host else host}:{port}"
    async with open_service(settings) as service:
        config = uvicorn.Config(
            create_app(service, settings),
            lifespan="off",
            log_config=None,
            access_log=False,
            server_header=False,
            ssl_certfile=settings.tls_cert,
            ssl_keyfile=settings.tls_key,
            ws_max_size=settings.limits.message_bytes,
            # Long enough for a sender whose socket is left unread while kernels compile.
            ws_ping_timeout=60,
            # Compression costs each subscriber more time than tracking costs the sensor.
            ws_per_message_deflate=False,
            timeout_keep_alive=KEEP_ALIVE,
            timeout_graceful_shutdown=SHUTDOWN_WAIT,
        )
        # What has been loaded so far lasts, and would make each full collection a long pause.
        gc.freeze()
        gc.set_threshold(*COLLECTION_THRESHOLDS)
        logger.info("Listening on %s", url, extra={"event": "listening"})
        server = _Server(config, service)
        if companion is None:
            await server.serve([listener])
        else:
            await server.serve_beside(listener, asyncio.create_task(companion(url)))
