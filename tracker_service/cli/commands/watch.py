"""`tracker watch`."""

import sys
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Annotated, Any

from rich.console import Console
from rich.live import Live
from rich.text import Text
from typer import Option

from tracker_client import Client, ServiceError
from tracker_service.cli.files import check_output
from tracker_service.cli.options.common import Sensor
from tracker_service.cli.options.connection import Remote
from tracker_service.cli.options.destination import FOR_DISPLAYS, Destination
from tracker_service.cli.terminal.frame_table import frame_table
from tracker_service.cli.terminal.messages import console, say
from tracker_service.config.session import Config
from tracker_service.errors import TrackerError
from tracker_service.formats.output.writers import Format

Frames = Iterable[dict[str, Any]]


def watch(
    sensor: Sensor,
    remote: Remote,
    destination: Destination,
    after: Annotated[
        int | None, Option(min=0, help="Begin after this frame, not at the latest; 0 replays all.")
    ] = None,
    count: Annotated[int | None, Option(min=1, help="Stop after this many frames.")] = None,
) -> None:
    """Show a sensor's tracks as they change, or pass them on to a display."""
    form = destination.chosen(Format.TABLE)
    check_output("--output", destination.path)
    with remote.client() as client:
        config = _config(client, sensor)
        # A display is told of tracks as the platform sees them, and its place is in the scan.
        messages = client.subscribe(sensor, after=after, detections=form in FOR_DISPLAYS)
        frames = islice(_frames(messages), count)
        if form is not Format.TABLE:
            with destination.open(form, config) as write:
                for frame in frames:
                    write(frame)
        elif sys.stdout.isatty() and console.is_terminal:
            _redraw(frames)
        else:
            output = Console(width=120)
            for frame in frames:
                output.print(frame_table(frame))


def _frames(messages: Frames) -> Iterator[dict[str, Any]]:
    for message in messages:
        if message["type"] == "gap":
            say(f"Frames {message['first_frame']} to {message['last_frame']} are no longer held.")
        else:
            yield message


def _config(client: Client, sensor: str) -> Config:
    try:
        return Config.read(client.sensor(sensor)["config"])
    except ServiceError as error:
        if error.code != "unknown_sensor":
            raise
        known = ", ".join(session["id"] for session in islice(client.sensors(), 20)) or "none"
        raise TrackerError(f"there is no sensor {sensor!r}; the server has: {known}") from None


def _redraw(frames: Frames) -> None:
    with Live(Text("Waiting for the first frame."), console=console) as screen:
        for frame in frames:
            screen.update(frame_table(frame, rows=max(console.height - 5, 1)))
