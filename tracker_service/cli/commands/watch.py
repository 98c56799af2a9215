"""`tracker watch` subscribes to a sensor's frames, and shows them or writes them out."""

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
from tracker_service.cli.options.common import SensorArgument
from tracker_service.cli.options.output import DISPLAY_FORMATS, OutputOptions
from tracker_service.cli.options.server import ServerOptions
from tracker_service.cli.terminal.frame_table import frame_table
from tracker_service.cli.terminal.messages import console, say
from tracker_service.config.session import Config
from tracker_service.errors import TrackerError
from tracker_service.formats.output.writers import Format

Messages = Iterable[dict[str, Any]]


def watch(
    sensor: SensorArgument,
    server: ServerOptions,
    output_options: OutputOptions,
    after: Annotated[
        int | None,
        Option(
            min=0,
            help="Start after this frame number instead of at the latest frame. "
            "With 0, every stored frame is replayed.",
        ),
    ] = None,
    count: Annotated[int | None, Option(min=1, help="Stop after this many frames.")] = None,
) -> None:
    """Show a sensor's tracks as they change, or send them to a file or a display."""
    output_format = output_options.choose_format(Format.TABLE)
    check_output("--output", output_options.path)
    with server.connect() as client:
        config = _fetch_config(client, sensor)
        # Display formats need the platform's position, which comes only with the frame's scan.
        messages = client.subscribe(
            sensor, after=after, detections=output_format in DISPLAY_FORMATS
        )
        frames = islice(_report_gaps(messages), count)
        if output_format is not Format.TABLE:
            with output_options.open(output_format, config) as write:
                for frame in frames:
                    write(frame)
        elif sys.stdout.isatty() and console.is_terminal:
            _show_live_table(frames)
        else:
            output = Console(width=120)
            for frame in frames:
                output.print(frame_table(frame))


def _report_gaps(messages: Messages) -> Iterator[dict[str, Any]]:
    """Yield the frames among the messages, and print a notice for each gap."""
    for message in messages:
        if message["type"] == "gap":
            say(f"Frames {message['first_frame']} to {message['last_frame']} are no longer held.")
        else:
            yield message


def _fetch_config(client: Client, sensor: str) -> Config:
    """Return the sensor's configuration. If it is unknown, the error lists some that exist."""
    try:
        return Config.read(client.sensor(sensor)["config"])
    except ServiceError as error:
        if error.code != "unknown_sensor":
            raise
        known = ", ".join(session["id"] for session in islice(client.sensors(), 20)) or "none"
        raise TrackerError(f"there is no sensor {sensor!r}; the server has: {known}") from None


def _show_live_table(frames: Messages) -> None:
    with Live(Text("Waiting for the first frame."), console=console) as screen:
        for frame in frames:
            # The heading, the column titles and the footer need room too.
            screen.update(frame_table(frame, max_tracks=max(console.height - 5, 1)))
