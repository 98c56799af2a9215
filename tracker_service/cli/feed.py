"""`tracker feed`."""

import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain, repeat
from pathlib import Path
from typing import Annotated, Any

from typer import BadParameter, Option

from tracker_client import Client, ServiceError
from tracker_client.asynchronous import DEFAULT_URL
from tracker_service.cli.options import FilterName, PresetName, Sensor, Source, Url
from tracker_service.cli.recording import Tally, load_config, open_recording
from tracker_service.cli.terminal import say
from tracker_service.errors import ScanError, TimeInFutureError, TrackerError

SECONDS_BETWEEN_LOOKS = 5


def feed(
    sensor: Sensor,
    source: Source,
    config: Annotated[
        Path | None, Option(help="JSON or TOML to create the sensor from, if it does not exist.")
    ] = None,
    preset: PresetName = None,
    filter_name: FilterName = None,
    url: Url = DEFAULT_URL,
    speed: Annotated[
        float | None,
        Option(help="Keep to the scans' times, at this many times real time, not flat out."),
    ] = None,
) -> None:
    """Send a recording to a server. Safe to repeat: scans that it has are not applied again."""
    if speed is not None and not speed > 0:
        raise BadParameter(f"should be above 0, got {speed:g}", param_hint="--speed")
    if filter_name and not (config or preset):
        raise BadParameter("needs --config or --preset", param_hint="--filter")
    settings = load_config(config, preset, filter_name) if config or preset else None
    tally, lines, pace = Tally(source), deque[int](), _Pace(speed)

    def name_the_line(reply: dict[str, Any]) -> None:
        line = lines.popleft()
        if reply["type"] == "error":
            tally.refuse(line, reply["message"])

    with Client(url) as client:
        with open_recording(source) as entries:
            session = _session(client, sensor, settings)
            with (
                _noting_trouble(client, sensor, tally),
                client.feed(sensor, on_reply=name_the_line) as out,
            ):
                for line, scan in entries:
                    if isinstance(scan, ScanError):
                        out.flush()  # keeps the refusals in order of line
                        tally.refuse(line, scan)
                        continue
                    # The server refuses a time far ahead, and has the scans up to its own.
                    with suppress(TimeInFutureError):
                        scan.check_clock()
                        if session["time"] is None or scan.time > session["time"]:
                            pace.wait_for(scan.time)
                    lines.append(line)
                    out.send(scan.model_dump(exclude_none=True))
        with suppress(ServiceError):  # every scan has been answered, so the feed has succeeded
            session = client.sensor(sensor)
    tally.accepted, tally.duplicates = out.accepted, out.duplicates
    tally.finish(f"sent to {sensor}", session["warnings"])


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
    def __init__(self, speed: float | None) -> None:
        self._speed = speed
        self._origin: tuple[float, float] | None = None

    def wait_for(self, scan_time: float) -> None:
        if self._speed is not None:
            self._origin = first, began = self._origin or (scan_time, time.monotonic())
            time.sleep(max(began + (scan_time - first) / self._speed - time.monotonic(), 0))


@contextmanager
def _noting_trouble(client: Client, sensor: str, tally: Tally) -> Iterator[None]:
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
                tally.warn(session["warnings"])

    looker = threading.Thread(target=look, daemon=True)
    looker.start()
    try:
        yield
    finally:
        finished.set()
        looker.join(1)
