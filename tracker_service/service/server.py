"""Running the service: its socket, its store, and a clean end."""

import asyncio
import ipaddress
import logging
import signal
import socket
import sys
from collections.abc import Callable, Coroutine
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from types import FrameType
from typing import Any

import uvicorn

from tracker_service.errors import TrackerError
from tracker_service.service.app import create_app
from tracker_service.service.kernels import Kernels
from tracker_service.service.parts import open_service
from tracker_service.store.embedded import embedded_store
from tracker_service.store.sessions import Retention

if sys.platform == "win32":
    from asyncio import run as run_loop
else:
    from uvloop import run as run_loop

logger = logging.getLogger(__name__)

MAX_MESSAGE_BYTES = 16 * 2**20
# A stalled peer would otherwise hold up the end for ever.
SHUTDOWN_WAIT = 3

# Runs beside the server, given its URL, and ends with it.
Companion = Callable[[str], Coroutine[Any, Any, None]]


@dataclass(frozen=True)
class Settings:
    host: str
    port: int
    data_dir: Path
    redis_url: str | None
    retention: Retention


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, kernels: Kernels) -> None:
        super().__init__(config)
        self._kernels = kernels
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
        # Scans that wait for the compiler are let go, or uvicorn would wait for them.
        await self._kernels.close()
        await super().shutdown(sockets)

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """uvicorn's own raises the signal again afterwards, which would skip our clean-up."""
        self.force_exit, self.should_exit = self.should_exit, True


def _is_not_about_cancelling(record: logging.LogRecord) -> bool:
    """Cutting work short at the end is no fault: what was not acknowledged is sent again."""
    cancelled = record.exc_info and record.exc_info[0] is asyncio.CancelledError
    return not (cancelled or "timeout graceful shutdown" in str(record.msg))


def serve(settings: Settings, companion: Companion | None = None) -> None:
    """Serve until SIGINT, SIGTERM or SIGHUP."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # not nohup
        signal.signal(signal.SIGHUP, lambda *_: signal.raise_signal(signal.SIGTERM))
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        listener = stack.enter_context(_listen(settings.host, settings.port))
        redis_url = settings.redis_url
        if redis_url is None:
            redis_url = stack.enter_context(embedded_store(settings.data_dir))
            logger.info("Keeping data in %s", settings.data_dir)
        run_loop(_serve(listener, redis_url, settings.retention, companion))


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except OSError as error:
        reason = str(error.strerror).partition(" (while")[0]
        raise TrackerError(
            f"cannot listen on {host} port {port}: {reason}; try another --host or --port"
        ) from None


async def _serve(
    listener: socket.socket, redis_url: str, retention: Retention, companion: Companion | None
) -> None:
    host, port = listener.getsockname()[:2]
    url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
    if not ipaddress.ip_address(host).is_loopback:
        logger.warning("Anyone who can reach %s can read, feed and delete every sensor", url)
    async with open_service(redis_url, retention) as service:
        config = uvicorn.Config(
            create_app(service),
            lifespan="off",
            log_config=None,
            access_log=False,
            ws_max_size=MAX_MESSAGE_BYTES,
            # Long enough for a sender whose socket is left unread while kernels compile.
            ws_ping_timeout=60,
            # Compression costs each subscriber more time than tracking costs the sensor.
            ws_per_message_deflate=False,
            timeout_graceful_shutdown=SHUTDOWN_WAIT,
        )
        logger.info("Listening on %s", url)
        server = _Server(config, service.sessions.kernels)
        if companion is None:
            await server.serve([listener])
        else:
            await server.serve_beside(listener, asyncio.create_task(companion(url)))
