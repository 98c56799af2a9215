"""`tracker serve` runs the tracking service. Each option is also an environment variable."""

import re
from dataclasses import asdict, dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from platformdirs import user_data_path
from typer import BadParameter, Option

from tracker_service.cli.options.common import Host, NoAuth, Port
from tracker_service.config.validation import LARGEST
from tracker_service.formats.units import DAY
from tracker_service.service.limits import MEGABYTE, Limits

DEFAULT_DATA_DIR = user_data_path("tracker-service")
DEFAULT_LIMITS = Limits()


class LogFormat(StrEnum):
    """The formats in which the server can write its log."""

    TEXT = "text"
    JSON = "json"


def _option(panel: str, name: str, help_text: str, *bounds: float) -> Any:
    """Return the option --NAME, which the environment variable TRACKER_NAME also sets.

    `panel` is its heading in the help. `bounds`, if given, are its minimum and maximum.
    """

    def check(value: float) -> float:
        if not bounds[0] <= value <= bounds[1]:
            raise BadParameter(f"should be from {bounds[0]:,} to {bounds[1]:,}, got {value:g}")
        return value

    flag, variable = f"--{name}", f"TRACKER_{name.upper().replace('-', '_')}"
    return Option(
        flag,
        envvar=variable,
        help=help_text,
        rich_help_panel=panel,
        callback=check if bounds else None,
    )


def _limit_option(name: str, help_text: str, minimum: float, maximum: float = 10**9) -> Any:
    return _option("Limits", f"max-{name}", help_text, minimum, maximum)


@dataclass(frozen=True)
class StoreOptions:
    """The options that choose the store, and how much history it keeps."""

    data_dir: Annotated[
        Path, _option("Store", "data-dir", "The folder in which the embedded store keeps its data.")
    ] = DEFAULT_DATA_DIR
    redis_url: Annotated[
        str | None,
        _option(
            "Store",
            "redis-url",
            "Use the Redis or Valkey at this URL instead of the embedded store.",
        ),
    ] = None
    wait_replicas: Annotated[
        int,
        _option(
            "Store",
            "wait-replicas",
            "How many replicas must have a scan before it is acknowledged.",
            0,
            100,
        ),
    ] = 0
    history_days: Annotated[
        float, _option("Store", "history-days", "How many days frames are kept.", 1e-6, 10**7)
    ] = 7
    history_megabytes: Annotated[
        float,
        _option(
            "Store",
            "history-megabytes",
            "How many megabytes of history each sensor may hold.",
            1e-6,
            10**7,
        ),
    ] = 256


@dataclass(frozen=True)
class AccessOptions:
    """The options for authentication, allowed origins and hosts, and TLS."""

    tokens: Annotated[
        Path | None,
        _option("Access", "tokens", "Require every client to have a token from this file."),
    ] = None
    no_auth: NoAuth = False
    allow_origin: Annotated[
        list[str] | None,
        _option(
            "Access",
            "allow-origin",
            "Let web pages from this origin, such as https://ops.example, use the server. "
            "Repeat it for several.",
        ),
    ] = None
    allow_host: Annotated[
        list[str] | None,
        _option(
            "Access",
            "allow-host",
            "Another host name to answer to when no tokens are required. Repeat it for several.",
        ),
    ] = None
    tls_cert: Annotated[
        Path | None, _option("Access", "tls-cert", "Serve HTTPS with this certificate chain.")
    ] = None
    tls_key: Annotated[
        Path | None, _option("Access", "tls-key", "The certificate's private key.")
    ] = None


@dataclass(frozen=True)
class LimitOptions:
    """The options that limit what clients may send and ask for: one for each field of `Limits`."""

    max_message_megabytes: Annotated[
        float,
        _limit_option(
            "message-megabytes", "The largest scan or configuration, in megabytes.", 0.001, 400
        ),
    ] = DEFAULT_LIMITS.max_message_megabytes
    max_snapshot_megabytes: Annotated[
        float,
        _limit_option(
            "snapshot-megabytes", "The largest uploaded snapshot, in megabytes.", 0.001, 500
        ),
    ] = DEFAULT_LIMITS.max_snapshot_megabytes
    max_detections: Annotated[
        int, _limit_option("detections", "The most detections in a scan.", 1)
    ] = DEFAULT_LIMITS.max_detections
    max_coordinate: Annotated[
        float,
        _limit_option(
            "coordinate",
            "The largest absolute value in a detection or in the platform's position, "
            "in its own unit (such as metres or degrees).",
            360,
            LARGEST,
        ),
    ] = DEFAULT_LIMITS.max_coordinate
    max_components: Annotated[
        int, _limit_option("components", "The most components in a filter's mixture.", 1)
    ] = DEFAULT_LIMITS.max_components
    max_particles: Annotated[
        int, _limit_option("particles", "The most particles in a filter's step.", 1_000)
    ] = DEFAULT_LIMITS.max_particles
    max_sensors: Annotated[int, _limit_option("sensors", "The most sensors in the store.", 1)] = (
        DEFAULT_LIMITS.max_sensors
    )
    max_connections: Annotated[
        int,
        _limit_option(
            "connections", "The most WebSockets and requests open at once in each worker.", 1
        ),
    ] = DEFAULT_LIMITS.max_connections
    max_queued_scans: Annotated[
        int,
        _limit_option(
            "queued-scans", "The most scans waiting on one WebSocket, or by POST for one sensor.", 1
        ),
    ] = DEFAULT_LIMITS.max_queued_scans
    max_page_size: Annotated[
        int, _limit_option("page-size", "The most items in one page of a list.", 1_000)
    ] = DEFAULT_LIMITS.max_page_size


def serve(
    store: StoreOptions,
    access: AccessOptions,
    limits: LimitOptions,
    host: Host = "127.0.0.1",
    port: Port = 8000,
    workers: Annotated[
        int,
        _option(
            "Options",
            "workers",
            "The number of worker processes. One for each core is usual.",
            1,
            256,
        ),
    ] = 1,
    log_format: Annotated[
        LogFormat,
        _option("Options", "log-format", "The log's format. With json, each line is one object."),
    ] = LogFormat.TEXT,
) -> None:
    """Run the tracking service."""
    from tracker_service.service.observability import logs
    from tracker_service.service.runtime import server
    from tracker_service.service.settings import Settings
    from tracker_service.store.sessions import Retention

    if store.wait_replicas and not store.redis_url:
        raise BadParameter(
            "needs --redis-url; the embedded store has none", param_hint="--wait-replicas"
        )
    if access.tokens and access.no_auth:
        raise BadParameter("cannot go with --tokens", param_hint="--no-auth")
    settings = Settings(
        host,
        port,
        store.data_dir,
        Retention(store.history_days * DAY, round(store.history_megabytes * MEGABYTE)),
        redis_url=store.redis_url,
        wait_replicas=store.wait_replicas,
        workers=workers,
        tokens=access.tokens,
        no_auth=access.no_auth,
        origins=tuple(map(_normalise_origin, access.allow_origin or ())),
        hosts=tuple(name.lower() for name in access.allow_host or ()),
        tls_cert=access.tls_cert,
        tls_key=access.tls_key,
        json_logs=log_format is LogFormat.JSON,
        limits=Limits(**asdict(limits)),
    )
    logs.configure(settings.json_logs)
    server.serve(settings)


def _normalise_origin(text: str) -> str:
    """Return the origin as a browser sends it: in lower case, and without a default port."""
    if not re.fullmatch(r"https?://[^/*\s]+/?", text, re.IGNORECASE):
        raise BadParameter(
            f"should be like https://ops.example, got {text!r}", param_hint="--allow-origin"
        )
    origin = text.lower().removesuffix("/")
    return origin.removesuffix(":443" if origin.startswith("https") else ":80")
