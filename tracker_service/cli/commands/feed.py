"""`tracker feed` sends the scans of a recording or of a live sensor to a server."""

import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain, repeat
from pathlib import Path
from typing import Annotated, Any

from typer import BadParameter, Option

from tracker_client import Client, ServiceError
from tracker_service.cli.options.common import FilterName, PresetName, SensorArgument, SourceName
from tracker_service.cli.options.config import load_request
from tracker_service.cli.options.server import ServerOptions
from tracker_service.cli.options.source import SourceOptions
from tracker_service.cli.scan_source import ScanSource
from tracker_service.cli.terminal.messages import say
from tracker_service.config.scan import ScanMessage, check_clock
from tracker_service.config.session import Config
from tracker_service.errors import ScanError, TimeInFutureError, TrackerError
from tracker_service.formats.input.base import ReadResult

# The session is polled for warnings at these intervals, in seconds. The first are short, so that
# a wait for the compiler is explained early.
FIRST_POLL_INTERVALS = 1, 2
POLL_INTERVAL = 5


def feed(
    sensor: SensorArgument,
    server: ServerOptions,
    source_name: SourceName,
    source_options: SourceOptions,
    config: Annotated[
        Path | None,
        Option(help="A JSON or TOML file from which to create the sensor, if it does not exist."),
    ] = None,
    preset: PresetName = None,
    filter_name: FilterName = None,
    speed: Annotated[
        float | None,
        Option(
            help="Replay the scans at this multiple of real time. "
            "By default, they go as fast as the server takes them."
        ),
    ] = None,
) -> None:
    """Send a recording or a live radar's scans to a server. No scan is ever applied twice."""
    if speed is not None and not speed > 0:
        raise BadParameter(f"should be above 0, got {speed:g}", param_hint="--speed")
    if filter_name and not (config or preset):
        raise BadParameter("needs --config or --preset", param_hint="--filter")
    settings = load_request(config, preset, filter_name) if config or preset else None
    source = ScanSource(source_name, source_options)
    with server.connect() as client:
        session_config = Config.read(settings or _open_session(client, sensor, None)["config"])
        with source.open(session_config) as results:
            # The sensor is created only now, so that an unreadable source creates none.
            if (first := next(results, None)) is not None:
                pacer = _ReplayPacer(speed, _open_session(client, sensor, settings)["time"])
                _send_scans(chain([first], results), pacer, client, sensor, source)
        # Every scan has been answered, so a failure to fetch the warnings does not fail the feed.
        with suppress(ServiceError):
            source.report_warnings(client.sensor(sensor)["warnings"])
    source.finish(f"sent to {sensor}", [])


class _ReplayPacer:
    """A timer that spaces scans by their own times, divided by `speed`. With None it never waits.

    `stored_until` is the time of the last scan that the server already has, if any.
    """

    def __init__(self, speed: float | None, stored_until: float | None) -> None:
        self._speed = speed
        self._stored_until = stored_until
        self._start: tuple[float, float] | None = None  # the first scan's time, and the clock's

    def wait_for(self, scan: ScanMessage) -> None:
        """Sleep until the scan is due, unless it is already stored or is dated in the future."""
        is_stored = self._stored_until is not None and scan.time <= self._stored_until
        if self._speed is None or is_stored:
            return
        with suppress(TimeInFutureError):
            check_clock(scan.time)
            self._start = self._start or (scan.time, time.monotonic())
            first_scan_time, clock_start = self._start
            due = clock_start + (scan.time - first_scan_time) / self._speed
            time.sleep(max(due - time.monotonic(), 0))


def _send_scans(
    results: Iterable[ReadResult],
    pacer: _ReplayPacer,
    client: Client,
    sensor: str,
    source: ScanSource,
) -> None:
    """Send each scan, and report those that the reader or the server refuses by their location."""
    # Replies come in the order of the scans, so the oldest location belongs to the next reply.
    unanswered_locations = deque[str]()

    def handle_reply(reply: dict[str, Any]) -> None:
        location = unanswered_locations.popleft()
        if reply["type"] == "error":
            source.report_refusal(location, reply["message"])

    with (
        _poll_session(client, sensor, source),
        client.feed(sensor, on_reply=handle_reply) as sender,
    ):
        try:
            for location, scan in results:
                if isinstance(scan, ScanError):
                    sender.flush()  # The server's refusals of earlier scans are reported first.
                    source.report_refusal(location, scan)
                    continue
                pacer.wait_for(scan)
                unanswered_locations.append(location)
                sender.send(scan.model_dump(exclude_none=True))
        except TrackerError:
            sender.flush()  # The scans that were read before the error are still delivered.
            raise
    source.accepted, source.duplicates = sender.accepted, sender.duplicates


def _open_session(client: Client, sensor: str, config: dict[str, Any] | None) -> dict[str, Any]:
    """Return the sensor's session. With a configuration, create it if it does not exist."""
    try:
        return client.create_sensor(sensor, config) if config else client.sensor(sensor)
    except ServiceError as error:
        if error.code == "unknown_sensor":
            raise TrackerError(
                f"there is no sensor {sensor!r}; give --config or --preset to create it"
            ) from None
        raise


@contextmanager
def _poll_session(client: Client, sensor: str, source: ScanSource) -> Iterator[None]:
    """Print the session's warnings, and any wait for the compiler, from a background thread.

    They cannot be left until the end, because a live feed may never end.
    """
    finished = threading.Event()

    def poll() -> None:
        has_reported_compiling = False
        for interval in chain(FIRST_POLL_INTERVALS, repeat(POLL_INTERVAL)):
            if finished.wait(interval):
                return
            with suppress(ServiceError):
                session = client.sensor(sensor)
                if session["compiling"] and not has_reported_compiling:
                    say("The server is compiling its kernels, which takes about half a minute.")
                    has_reported_compiling = True
                source.report_warnings(session["warnings"])

    poller = threading.Thread(target=poll, daemon=True)
    poller.start()
    try:
        yield
    finally:
        finished.set()
        poller.join(1)
