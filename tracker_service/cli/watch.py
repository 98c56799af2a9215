"""`tracker watch`."""

import sys
from collections.abc import Iterable, Iterator
from enum import StrEnum
from itertools import islice
from typing import Annotated, Any

import orjson
from rich.console import Console
from rich.live import Live
from rich.text import Text
from typer import Option

from tracker_client import Client, ServiceError
from tracker_client.asynchronous import DEFAULT_URL
from tracker_service.cli.options import Sensor, Url
from tracker_service.cli.table import frame_table
from tracker_service.cli.terminal import console, say
from tracker_service.errors import TrackerError

Frames = Iterable[dict[str, Any]]


class Format(StrEnum):
    TABLE = "table"
    JSONL = "jsonl"


def watch(
    sensor: Sensor,
    url: Url = DEFAULT_URL,
    output_format: Annotated[Format, Option("--format", help="How to show frames.")] = Format.TABLE,
    after: Annotated[
        int | None, Option(min=0, help="Begin after this frame, not at the latest; 0 replays all.")
    ] = None,
    count: Annotated[int | None, Option(min=1, help="Stop after this many frames.")] = None,
) -> None:
    """Show a sensor's tracks as they change."""
    with Client(url) as client:
        frames = islice(_frames(client, sensor, after), count)
        if output_format is Format.JSONL:
            for frame in frames:
                sys.stdout.buffer.write(orjson.dumps(frame, option=orjson.OPT_APPEND_NEWLINE))
                sys.stdout.buffer.flush()
        elif sys.stdout.isatty() and console.is_terminal:
            _redraw(frames)
        else:
            output = Console(width=120)
            for frame in frames:
                output.print(frame_table(frame))


def _frames(client: Client, sensor: str, after: int | None) -> Iterator[dict[str, Any]]:
    try:
        for message in client.subscribe(sensor, after=after):
            if message["type"] == "gap":
                first, last = message["first_frame"], message["last_frame"]
                say(f"Frames {first} to {last} are no longer held.")
            else:
                yield message
    except ServiceError as error:
        if error.code != "unknown_sensor":
            raise
        known = ", ".join(session["id"] for session in islice(client.sensors(), 20)) or "none"
        raise TrackerError(f"there is no sensor {sensor!r}; the server has: {known}") from None


def _redraw(frames: Frames) -> None:
    with Live(Text("Waiting for the first frame."), console=console) as screen:
        for frame in frames:
            screen.update(frame_table(frame, rows=max(console.height - 5, 1)))
