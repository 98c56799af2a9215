"""Options that several commands share."""

import re
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, BadParameter, Option

from tracker_service.config.presets import PRESETS
from tracker_service.config.validation import LARGEST


def _distance(value: float) -> float:
    if not 1 / LARGEST <= value <= LARGEST:
        raise BadParameter(f"should be a distance above 0, got {value:g}")
    return value


def station(text: str, option: str) -> tuple[int, int]:
    """An ASTERIX system's area and identification codes."""
    match = re.fullmatch(r"(\d{1,3})/(\d{1,3})", text)
    if not match or max(map(int, match.groups())) > 255:
        raise BadParameter(f"should be SAC/SIC, such as 25/13, got {text!r}", param_hint=option)
    return int(match[1]), int(match[2])


Host = Annotated[str, Option(envvar="TRACKER_HOST", help="Address to listen on.")]
Port = Annotated[
    int, Option(envvar="TRACKER_PORT", min=0, max=65535, help="Port to listen on; 0 picks one.")
]
NoAuth = Annotated[
    bool,
    Option(
        "--no-auth",
        envvar="TRACKER_NO_AUTH",
        rich_help_panel="Access",
        help="Listen beyond loopback without tokens.",
    ),
]
Sensor = Annotated[str, Argument(metavar="SENSOR", help="The sensor's id.")]
Source = Annotated[
    str,
    Argument(
        metavar="SOURCE",
        help="A file of CSV, JSON, ASTERIX or pcap; - for standard input; or udp://HOST:PORT.",
    ),
]
FilterName = Annotated[
    str | None,
    Option("--filter", metavar="NAME", help="Use this filter, not the configuration's."),
]
FilterNames = Annotated[
    list[str] | None,
    Option("--filter", metavar="NAME", help="A filter to compare; repeat it. By default, all."),
]
ConfigFile = Annotated[Path | None, Option(help="The configuration, as JSON or TOML.")]
PresetName = Annotated[
    str | None,
    Option(
        "--preset", metavar="NAME", help=f"Supplies what --config does not: {', '.join(PRESETS)}."
    ),
]
Plot = Annotated[Path | None, Option(help="Draw the detections and tracks to this PNG file.")]
Cutoff = Annotated[
    float,
    Option(
        callback=_distance,
        help="Metres, or degrees for bearings, beyond which a track is not on a target.",
    ),
]
FigureFormat = Annotated[
    Literal["table", "json"], Option("--format", help="For people, or for programs.")
]
Seed = Annotated[int, Option(min=0, max=2**53, help="The same seed gives the same scans.")]
