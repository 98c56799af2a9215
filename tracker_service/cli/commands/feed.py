"""`tracker feed`."""

import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain, islice, repeat
from pathlib import Path
from typing import Annotated, Any

from typer import BadParameter, Option

from tracker_client import Client, ServiceError
from tracker_service.cli.options.common import FilterName, PresetName, Sensor, Source
from tracker_service.cli.options.config import load_config
from tracker_service.cli.options.connection import Remote
from tracker_service.cli.options.source import SourceOptions
from tracker_service.cli.scan_source import Recording
from tracker_service.cli.terminal.messages import say
from tracker_service.config.scan import ScanMessage, check_clock
from tracker_service.config.session import Config
from tracker_service.errors import ScanError, TimeInFutureError, TrackerError
from tracker_service.formats.input.base import Entry

SECONDS_BETWEEN_LOOKS = 5


def feed(
    sensor: Sensor,
    remote: Remote,
    source: Source,
    source_options: SourceOptions,
    config: Annotated[
        Path | None, Option(help="JSON or TOML to create the sensor from, if it does not exist.")
    ] = None,
    preset: PresetName = None,
    filter_name: FilterName = None,
    speed: Annotated[
        float | None,
        Option(help="Keep to the scans' times, at this many times real time, not flat out."),
    ] = None,
) -> None:
    """Send a recording or a live radar to a server. No scan is ever applied twice."""
    if speed is not None and not speed > 0:
        raise BadParameter(f"should be above 0, got {speed:g}", param_hint="--speed")
    if filter_name and not (config or preset):
        raise BadParameter("needs --config or --preset", param_hint="--filter")
    settings = load_config(config, preset, filter_name) if config or preset else None
    recording = Recording(source, source_options)
    with remote.client() as client:
        expected = Config.read(settings or _session(client, sensor, None)["config"])
        with recording.open(expected) as entries:
            # A source that cannot be read at all creates no sensor.
            for first in islice(entries, 1):
                pace = _Pace(speed, _session(client, sensor, settings)["time"])
                _send(chain([first], entries), pace, client, sensor, recording)
        with suppress(ServiceError):  # every scan has been answered, so the feed has succeeded
            recording.warn(client.sensor(sensor)["warnings"])
    recording.finish(f"sent to {sensor}", [])


def _send(
    entries: Iterable[Entry], pace: "_Pace", client: Client, sensor: str, recording: Recording
) -> None:
    places = deque[str]()

    def name_the_place(reply: dict[str, Any]) -> None:
        place = places.popleft()
        if reply["type"] == "error":
            recording.refuse(place, reply["message"])

    with (
        _noting_trouble(client, sensor, recording),
        client.feed(sensor, on_reply=name_the_place) as sender,
    ):
        try:
            for place, scan in entries:
                if isinstance(scan, ScanError):
                    sender.flush()  # keeps the refusals in order
                    recording.refuse(place, scan)
                    continue
                pace.wait_for(scan)
                places.append(place)
                sender.send(scan.model_dump(exclude_none=True))
        except TrackerError:
            sender.flush()  # what was read before the fault is not left half sent
            raise
    recording.accepted, recording.duplicates = sender.accepted, sender.duplicates


def _session(client: Client, sensor: str, config: dict[str, Any] | None) -> dict[str, Any]:
    try:
        return client.create_sensor(sensor, config) if config else client.sensor(sensor)
    except ServiceError as error:
        if error.code == "unknown_sensor":
            raise TrackerError(
                f"there is no sensor {sensor!r}; give --config or --preset to create it"
            ) from None
        raise


class _Pace:
    def __init__(self, speed: float | None, stored_until: float | None) -> None:
        self._speed, self._stored_until = speed, stored_until
        self._origin: tuple[float, float] | None = None  # the first scan's time, and the clock's

    def wait_for(self, scan: ScanMessage) -> None:
        """Not for one that the server has already, nor one so far ahead that it will refuse it."""
        is_stored = self._stored_until is not None and scan.time <= self._stored_until
        if self._speed is None or is_stored:
            return
        with suppress(TimeInFutureError):
            check_clock(scan.time)
            self._origin = self._origin or (scan.time, time.monotonic())
            first, began = self._origin
            time.sleep(max(began + (scan.time - first) / self._speed - time.monotonic(), 0))


@contextmanager
def _noting_trouble(client: Client, sensor: str, recording: Recording) -> Iterator[None]:
    """Explain a wait for the compiler, and pass on warnings: a live feed may never end."""
    finished = threading.Event()

    def look() -> None:
        explained = False
        for pause in chain((1, 2), repeat(SECONDS_BETWEEN_LOOKS)):
            if finished.wait(pause):
                return
            with suppress(ServiceError):
                session = client.sensor(sensor)
                if session["compiling"] and not explained:
                    say("The server is compiling its kernels, which takes about half a minute.")
                    explained = True
                recording.warn(session["warnings"])

    looker = threading.Thread(target=look, daemon=True)
    looker.start()
    try:
        yield
    finally:
        finished.set()
        looker.join(1)
