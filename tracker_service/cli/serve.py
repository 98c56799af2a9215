"""`tracker serve`."""

import logging
from pathlib import Path
from typing import Annotated

from platformdirs import user_data_path
from typer import BadParameter, Option

from tracker_service.cli.options import Host, Port

DEFAULT_DATA_DIR = user_data_path("tracker-service")
DAY, MEGABYTE = 86_400, 1_000_000


def _positive(value: float) -> float:
    if not 0 < value <= 1e7:
        raise BadParameter(f"should be above 0 and at most 10,000,000, got {value:g}")
    return value


def serve(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    data_dir: Annotated[
        Path, Option(envvar="TRACKER_DATA_DIR", help="Where the embedded store keeps its data.")
    ] = DEFAULT_DATA_DIR,
    redis_url: Annotated[
        str | None,
        Option(
            envvar="TRACKER_REDIS_URL", help="Use this Redis or Valkey, not the embedded store."
        ),
    ] = None,
    history_days: Annotated[
        float,
        Option(envvar="TRACKER_HISTORY_DAYS", callback=_positive, help="How long frames are kept."),
    ] = 7,
    history_megabytes: Annotated[
        float,
        Option(
            envvar="TRACKER_HISTORY_MEGABYTES",
            callback=_positive,
            help="How much history each sensor may hold.",
        ),
    ] = 256,
) -> None:
    """Run the tracking service."""
    from tracker_service.service import server
    from tracker_service.store.sessions import Retention

    for handler in logging.getLogger().handlers:
        handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    retention = Retention(history_days * DAY, round(history_megabytes * MEGABYTE))
    server.serve(server.Settings(host, port, data_dir, redis_url, retention))
