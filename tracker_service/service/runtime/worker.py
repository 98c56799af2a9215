"""A worker process: uvicorn serving the application, with a graceful shutdown."""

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
from tracker_service.service.container import Services, open_services
from tracker_service.service.settings import Settings
from tracker_service.store import health_checks
from tracker_service.store.connection import connect

if sys.platform == "win32":
    from asyncio import run as run_loop
else:
    from uvloop import run as run_loop

logger = logging.getLogger(__name__)

# At shutdown, the scans that have already arrived get this many seconds to be answered.
DRAIN_TIMEOUT = 5.0
# Peers then get this many seconds to read what was sent to them, before they are dropped.
FLUSH_TIMEOUT = 0.5
# Other requests get this many seconds to finish, before they are cancelled.
SHUTDOWN_TIMEOUT = 3
# An idle HTTP connection is kept for this many seconds. That must be longer than clients and
# proxies keep theirs, or the server could close one just as a request was sent on it.
KEEP_ALIVE_TIMEOUT = 75
# A thread that is tracking may hold the GIL for this many seconds while the event loop waits. It
# is far below Python's 0.005, which trades more thread switches for less delay to other sensors.
GIL_SWITCH_INTERVAL = 0.0002
# These are the garbage collector's thresholds, youngest generation first. A collection pauses
# every sensor for about a microsecond an object, and each socket has hundreds of objects: with
# thousands of sockets, one collection could take 0.8 s. So the middle generation is kept small and
# the oldest is seldom collected. The youngest has room for a scan's short-lived lists.
GC_THRESHOLDS = 10_000, 0, 300

# A companion is a coroutine that runs beside the server and is given its URL, as the demo's
# simulated sensors are.
Companion = Callable[[str], Coroutine[Any, Any, None]]


class _GracefulServer(uvicorn.Server):
    """A uvicorn server that answers the scans it has received before it closes their sockets.

    It relies on parts of uvicorn that are not documented: `shutdown`, `handle_exit`, `servers`,
    `server_state.connections` and their transports, the two exit flags, and the wording of one log
    message. That is why pyproject.toml gives uvicorn an upper bound.
    """

    def __init__(self, config: uvicorn.Config, services: Services) -> None:
        super().__init__(config)
        self._services = services
        self._companion: asyncio.Task[None] | None = None

    async def serve_with_companion(
        self, listener: socket.socket, companion: asyncio.Task[None]
    ) -> None:
        """Serve while the companion runs. Whichever ends first ends the other."""
        self._companion = companion
        companion.add_done_callback(lambda _: setattr(self, "should_exit", True))
        await self.serve([listener])
        companion.cancel()
        with suppress(asyncio.CancelledError):
            await companion

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        logging.getLogger("uvicorn.error").addFilter(_is_not_a_cancellation)
        # The companion is stopped while its sockets are open, or it would report losing them.
        if self._companion is not None and self._companion.cancel():
            await asyncio.wait([self._companion])
        for server in self.servers:
            server.close()
        # Scans that are waiting for the compiler fail at once, or they would delay the shutdown.
        await self._services.warmup.close()
        # uvicorn would close the feeds' sockets at once, with their last scans unanswered.
        with suppress(TimeoutError):
            async with asyncio.timeout(DRAIN_TIMEOUT):
                await self._services.feeds.drain()
        asyncio.get_running_loop().call_later(FLUSH_TIMEOUT, self._drop_stalled_peers)
        await super().shutdown(sockets)

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """Begin a graceful shutdown at the first signal, and force the exit at the second.

        uvicorn's own handler raises the signal again afterwards, which would skip the clean-up.
        """
        self.force_exit = self.should_exit
        self.should_exit = True

    def _drop_stalled_peers(self) -> None:
        for connection in list(self.server_state.connections):
            if connection.transport.is_closing() or connection.transport.get_write_buffer_size():
                connection.transport.abort()


def _is_not_a_cancellation(record: logging.LogRecord) -> bool:
    """Filter out the errors that uvicorn logs for the requests that it cancels at shutdown.

    They are no fault, because a client sends again whatever was not acknowledged.
    """
    cancelled = record.exc_info and record.exc_info[0] is asyncio.CancelledError
    return not (cancelled or "timeout graceful shutdown" in str(record.msg))


def check_store(settings: Settings) -> None:
    """Raise if the store is unreachable or incompatible, and warn if it could lose data."""

    async def check() -> None:
        async with connect(str(settings.redis_url), settings.wait_replicas) as connection:
            await health_checks.check_compatible(connection)
            await health_checks.warn_of_unsafe_settings(connection)

    run_loop(check())


def run_worker(settings: Settings, listener: socket.socket, companion: Companion | None) -> None:
    """Serve on the listening socket, in this process, until a signal or the companion ends it."""
    sys.setswitchinterval(GIL_SWITCH_INTERVAL)
    run_loop(_serve(settings, listener, companion))


async def _serve(settings: Settings, listener: socket.socket, companion: Companion | None) -> None:
    url = _url_of(listener, has_tls=bool(settings.tls_cert))
    async with open_services(settings) as services:
        config = uvicorn.Config(
            create_app(services, settings),
            lifespan="off",
            log_config=None,
            access_log=False,
            server_header=False,
            ssl_certfile=settings.tls_cert,
            ssl_keyfile=settings.tls_key,
            ws_max_size=settings.limits.message_bytes,
            # A feed's socket may be left unread while kernels compile, and its pongs with it.
            ws_ping_timeout=60,
            # Compression costs each subscriber more time than tracking costs the sensor.
            ws_per_message_deflate=False,
            timeout_keep_alive=KEEP_ALIVE_TIMEOUT,
            timeout_graceful_shutdown=SHUTDOWN_TIMEOUT,
        )
        # The objects loaded so far are permanent, and would make each full collection slow.
        gc.freeze()
        gc.set_threshold(*GC_THRESHOLDS)
        logger.info("Listening on %s", url, extra={"event": "listening"})
        server = _GracefulServer(config, services)
        if companion is None:
            await server.serve([listener])
        else:
            await server.serve_with_companion(listener, asyncio.create_task(companion(url)))


def _url_of(listener: socket.socket, has_tls: bool) -> str:
    host, port = listener.getsockname()[:2]
    scheme = "https" if has_tls else "http"
    return f"{scheme}://[{host}]:{port}" if ":" in host else f"{scheme}://{host}:{port}"
