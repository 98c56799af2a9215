"""The arguments and options that several commands share, as annotated types for Typer."""

import re
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, BadParameter, Option

from tracker_service.config.presets import PRESETS
from tracker_service.config.validation import LARGEST


def _check_distance(value: float) -> float:
    if not 1 / LARGEST <= value <= LARGEST:
        raise BadParameter(f"should be a distance above 0, got {value:g}")
    return value


def parse_sac_sic(text: str, option: str) -> tuple[int, int]:
    """Return the system area code (SAC) and system identification code (SIC) of ASTERIX."""
    match = re.fullmatch(r"(\d{1,3})/(\d{1,3})", text)
    if not match or max(map(int, match.groups())) > 255:
        raise BadParameter(f"should be SAC/SIC, such as 25/13, got {text!r}", param_hint=option)
    return int(match[1]), int(match[2])


Host = Annotated[str, Option(envvar="TRACKER_HOST", help="The address to listen on.")]
Port = Annotated[
    int,
    Option(
        envvar="TRACKER_PORT", min=0, max=65535, help="The port to listen on; 0 picks a free one."
    ),
]
NoAuth = Annotated[
    bool,
    Option(
        "--no-auth",
        envvar="TRACKER_NO_AUTH",
        rich_help_panel="Access",
        help="Allow listening on an address other than loopback without requiring tokens.",
    ),
]
SensorArgument = Annotated[str, Argument(metavar="SENSOR", help="The sensor's id.")]
SourceName = Annotated[
    str,
    Argument(
        metavar="SOURCE",
        help="A CSV, JSON, ASTERIX or pcap file; - for standard input; or udp://HOST:PORT.",
    ),
]
FilterName = Annotated[
    str | None,
    Option("--filter", metavar="NAME", help="Use this filter instead of the configured one."),
]
FilterNames = Annotated[
    list[str] | None,
    Option(
        "--filter",
        metavar="NAME",
        help="A filter to compare. Repeat it for several. By default, all are compared.",
    ),
]
ConfigFile = Annotated[Path | None, Option(help="The configuration file, in JSON or TOML.")]
PresetName = Annotated[
    str | None,
    Option(
        "--preset",
        metavar="NAME",
        help=f"A preset for the settings that --config omits: {', '.join(PRESETS)}.",
    ),
]
PlotFile = Annotated[Path | None, Option(help="Draw the detections and tracks to this PNG file.")]
Cutoff = Annotated[
    float,
    Option(
        callback=_check_distance,
        help="The distance beyond which a track is not matched to a target, "
        "in metres (degrees for tracks in bearing alone).",
    ),
]
ResultFormat = Annotated[
    Literal["table", "json"], Option("--format", help="Print the results as a table or as JSON.")
]
Seed = Annotated[
    int, Option(min=0, max=2**53, help="The random seed. The same seed gives the same scans.")
]
