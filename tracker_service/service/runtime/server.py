"""The start of a server: its checks, its listening socket, its store and its workers."""

import ipaddress
import logging
import signal
import socket
import ssl
import sys
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial

from tracker_service.errors import TrackerError
from tracker_service.service.auth.tokens import TokenRegistry
from tracker_service.service.observability import logs
from tracker_service.service.runtime import supervisor
from tracker_service.service.runtime.worker import Companion, check_store, run_worker
from tracker_service.service.settings import Settings
from tracker_service.store.embedded import embedded_store

logger = logging.getLogger(__name__)

# This many connections may wait to be accepted, which is also uvicorn's default.
BACKLOG = 2_048
# The kernel drops a peer that accepts no data for this many seconds. uvicorn's own keepalive
# closes a socket only once its send buffer has emptied, which a stalled subscriber's never does.
STALLED_PEER_TIMEOUT = 90


def serve(settings: Settings, companion: Companion | None = None) -> None:
    """Serve until SIGINT, SIGTERM or SIGHUP.

    `companion` is a coroutine function, such as the demo's simulated sensors, that is given the
    server's URL and runs in its event loop. It is ignored if there are several workers.
    """
    _exit_on_signals()
    TokenRegistry(settings.tokens)  # A bad token file should fail before anything starts.
    _check_tls(settings)
    _raise_open_file_limit(settings.limits.max_connections)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        listener = stack.enter_context(_listen(settings))
        if settings.redis_url is None:
            settings = replace(
                settings, redis_url=stack.enter_context(embedded_store(settings.data_dir))
            )
            logger.info("Keeping data in %s", settings.data_dir)
        check_store(settings)
        if settings.workers == 1:
            run_worker(settings, listener, companion)
        else:
            supervisor.supervise(settings.workers, partial(_run_spawned_worker, settings, listener))


def _run_spawned_worker(settings: Settings, listener: socket.socket) -> None:
    """Run a worker in a spawned process, which inherits no logging set-up or signal handlers."""
    logs.configure(settings.json_logs)
    _exit_on_signals()
    try:
        with suppress(KeyboardInterrupt):
            run_worker(settings, listener, None)
    except TrackerError as error:
        logger.error("%s", error)
        sys.exit(1)


def _exit_on_signals() -> None:
    """Make SIGTERM and SIGHUP act like Ctrl-C, unless `nohup` has set SIGHUP to be ignored."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, lambda *_: signal.raise_signal(signal.SIGTERM))


def _listen(settings: Settings) -> socket.socket:
    """Return the listening socket, which all the workers share."""
    host, port = settings.host, settings.port
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        address = socket.getaddrinfo(host or None, port, family, flags=socket.AI_PASSIVE)[0][4]
        _check_exposure(str(address[0]), settings)
        listener = socket.create_server(address, family=family, backlog=BACKLOG)
    except OSError as error:
        reason = str(error.strerror).partition(" (while")[0]
        raise TrackerError(
            f"cannot listen on {host} port {port}: {reason}; try another --host or --port"
        ) from None
    if hasattr(socket, "TCP_USER_TIMEOUT"):
        listener.setsockopt(
            socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, 1000 * STALLED_PEER_TIMEOUT
        )
    return listener


def _check_exposure(address: str, settings: Settings) -> None:
    """Require --tokens or --no-auth unless the address is loopback, and warn of any risk."""
    if ipaddress.ip_address(address.partition("%")[0]).is_loopback:
        return
    danger = f"Anyone who can reach {address} can read, feed and delete every sensor"
    if not settings.tokens and not settings.no_auth:
        raise TrackerError(f"{danger}. Give --tokens, or --no-auth to allow that")
    if not settings.tokens:
        logger.warning(danger)
    elif not settings.tls_cert:
        logger.warning("Without --tls-cert, or a proxy that has TLS, tokens travel in the clear")


def _check_tls(settings: Settings) -> None:
    """Raise if the certificate and key cannot be loaded, before any worker tries to."""
    if settings.tls_key and not settings.tls_cert:
        raise TrackerError("--tls-key needs --tls-cert")
    try:
        if settings.tls_cert:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(settings.tls_cert, settings.tls_key, password="")
    except OSError as error:
        raise TrackerError(
            f"cannot use --tls-cert and --tls-key, which should be a matching pair in PEM without "
            f"a passphrase: {error.strerror}"
        ) from None


def _raise_open_file_limit(connections: int) -> None:
    """Make room for that many connections, since the usual soft limit is only 1,024 files."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = 2 * connections + 1_024
        with suppress(OSError, ValueError):
            allowed = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, allowed), hard))
