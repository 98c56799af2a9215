"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Host = Annotated[str, Option(envvar="TRACKER_HOST", help="Address to listen on.")]
Port = Annotated[
    int, Option(envvar="TRACKER_PORT", min=0, max=65535, help="Port to listen on; 0 picks one.")
]
Url = Annotated[str, Option(envvar="TRACKER_URL", help="The server.")]
Sensor = Annotated[str, Argument(metavar="SENSOR", help="The sensor's id.")]
Source = Annotated[Path, Argument(metavar="SOURCE", help="A JSON Lines file, with a scan a line.")]
FilterName = Annotated[
    str | None,
    Option("--filter", metavar="NAME", help="Use this filter, not the configuration's."),
]
