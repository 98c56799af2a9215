"""Starting the service: its socket, its store and its processes."""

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
from tracker_service.service.auth.tokens import Tokens
from tracker_service.service.observability import logs
from tracker_service.service.runtime import supervisor as workers
from tracker_service.service.runtime.worker import Companion, check_store, work
from tracker_service.service.settings import Settings
from tracker_service.store.embedded import embedded_store

logger = logging.getLogger(__name__)

BACKLOG = 2_048
# Seconds for which a peer may take nothing of what is sent to it. uvicorn's own keepalive only
# closes a socket once its buffer has emptied, which a stalled viewer's never does.
LONGEST_STALL = 90


def serve(settings: Settings, companion: Companion | None = None) -> None:
    """Serve until SIGINT, SIGTERM or SIGHUP."""
    _end_on_signals()
    Tokens(settings.tokens)
    _check_tls(settings)
    _allow_files(settings.limits.max_connections)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        listener = stack.enter_context(_listen(settings))
        if settings.redis_url is None:
            settings = replace(
                settings, redis_url=stack.enter_context(embedded_store(settings.data_dir))
            )
            logger.info("Keeping data in %s", settings.data_dir)
        check_store(settings)
        if settings.workers == 1:
            work(settings, listener, companion)
        else:
            workers.supervise(settings.workers, partial(_work_alone, settings, listener))


def _work_alone(settings: Settings, listener: socket.socket) -> None:
    logs.configure(settings.json_logs)
    _end_on_signals()
    try:
        with suppress(KeyboardInterrupt):
            work(settings, listener, None)
    except TrackerError as error:
        logger.error("%s", error)
        sys.exit(1)


def _end_on_signals() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # not nohup
        signal.signal(signal.SIGHUP, lambda *_: signal.raise_signal(signal.SIGTERM))


def _listen(settings: Settings) -> socket.socket:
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
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, 1000 * LONGEST_STALL)
    return listener


def _check_exposure(address: str, settings: Settings) -> None:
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


def _allow_files(connections: int) -> None:
    """The usual soft limit on open files is 1,024."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = 2 * connections + 1_024
        with suppress(OSError, ValueError):
            most = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, most), hard))
