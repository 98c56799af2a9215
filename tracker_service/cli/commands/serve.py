"""`tracker serve`."""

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
USUAL = Limits()


class LogFormat(StrEnum):
    TEXT = "text"
    JSON = "json"


def _option(panel: str, name: str, text: str, *bounds: float) -> Any:
    """One that is also the environment variable TRACKER_NAME."""

    def check(value: float) -> float:
        if not bounds[0] <= value <= bounds[1]:
            raise BadParameter(f"should be from {bounds[0]:,} to {bounds[1]:,}, got {value:g}")
        return value

    flag, variable = f"--{name}", f"TRACKER_{name.upper().replace('-', '_')}"
    return Option(
        flag, envvar=variable, help=text, rich_help_panel=panel, callback=check if bounds else None
    )


def _limit(name: str, text: str, least: float, most: float = 10**9) -> Any:
    return _option("Limits", f"max-{name}", text, least, most)


@dataclass(frozen=True)
class StoreOptions:
    data_dir: Annotated[
        Path, _option("Store", "data-dir", "Where the embedded store keeps its data.")
    ] = DEFAULT_DATA_DIR
    redis_url: Annotated[
        str | None,
        _option("Store", "redis-url", "Use this Redis or Valkey, not the embedded store."),
    ] = None
    wait_replicas: Annotated[
        int,
        _option("Store", "wait-replicas", "Acknowledge only what so many replicas have.", 0, 100),
    ] = 0
    history_days: Annotated[
        float, _option("Store", "history-days", "How long frames are kept.", 1e-6, 10**7)
    ] = 7
    history_megabytes: Annotated[
        float,
        _option(
            "Store", "history-megabytes", "How much history each sensor may hold.", 1e-6, 10**7
        ),
    ] = 256


@dataclass(frozen=True)
class AccessOptions:
    tokens: Annotated[
        Path | None, _option("Access", "tokens", "Require a token from this file.")
    ] = None
    no_auth: NoAuth = False
    allow_origin: Annotated[
        list[str] | None,
        _option("Access", "allow-origin", "Such as https://ops.example. Repeat it."),
    ] = None
    allow_host: Annotated[
        list[str] | None,
        _option("Access", "allow-host", "Without tokens, a name to answer to. Repeat it."),
    ] = None
    tls_cert: Annotated[
        Path | None, _option("Access", "tls-cert", "Serve HTTPS with this certificate chain.")
    ] = None
    tls_key: Annotated[Path | None, _option("Access", "tls-key", "Its private key.")] = None


@dataclass(frozen=True)
class LimitOptions:
    max_message_megabytes: Annotated[
        float, _limit("message-megabytes", "Of a scan or a configuration.", 0.001, 400)
    ] = USUAL.max_message_megabytes
    max_snapshot_megabytes: Annotated[
        float, _limit("snapshot-megabytes", "Of one that is uploaded.", 0.001, 500)
    ] = USUAL.max_snapshot_megabytes
    max_detections: Annotated[int, _limit("detections", "In a scan.", 1)] = USUAL.max_detections
    max_coordinate: Annotated[
        float, _limit("coordinate", "Of a detection or a platform.", 360, LARGEST)
    ] = USUAL.max_coordinate
    max_components: Annotated[int, _limit("components", "In a filter's mixture.", 1)] = (
        USUAL.max_components
    )
    max_particles: Annotated[int, _limit("particles", "In a filter's step.", 1_000)] = (
        USUAL.max_particles
    )
    max_sensors: Annotated[int, _limit("sensors", "In the store.", 1)] = USUAL.max_sensors
    max_connections: Annotated[
        int, _limit("connections", "Sockets and requests at once, in a worker.", 1)
    ] = USUAL.max_connections
    max_queued_scans: Annotated[
        int, _limit("queued-scans", "For a socket, or by POST for a sensor.", 1)
    ] = USUAL.max_queued_scans
    max_page_size: Annotated[int, _limit("page-size", "Items in a page of a list.", 1_000)] = (
        USUAL.max_page_size
    )


def serve(
    store: StoreOptions,
    access: AccessOptions,
    limits: LimitOptions,
    host: Host = "127.0.0.1",
    port: Port = 8000,
    workers: Annotated[
        int, _option("Options", "workers", "Processes; one for each core is usual.", 1, 256)
    ] = 1,
    log_format: Annotated[
        LogFormat, _option("Options", "log-format", "JSON is an object a line.")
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
        origins=tuple(map(_origin, access.allow_origin or ())),
        hosts=tuple(name.lower() for name in access.allow_host or ()),
        tls_cert=access.tls_cert,
        tls_key=access.tls_key,
        json_logs=log_format is LogFormat.JSON,
        limits=Limits(**asdict(limits)),
    )
    logs.configure(settings.json_logs)
    server.serve(settings)


def _origin(text: str) -> str:
    """As a browser sends it: in lower case, and without its scheme's usual port."""
    if not re.fullmatch(r"https?://[^/*\s]+/?", text, re.IGNORECASE):
        raise BadParameter(
            f"should be like https://ops.example, got {text!r}", param_hint="--allow-origin"
        )
    origin = text.lower().removesuffix("/")
    return origin.removesuffix(":443" if origin.startswith("https") else ":80")
