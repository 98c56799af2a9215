"""`tracker run`."""

import sys
from contextlib import nullcontext
from typing import Annotated

from rich.console import Console
from typer import BadParameter, Option

from tracker_service.cli.files import check_output
from tracker_service.cli.options.common import ConfigFile, Plot, PresetName, Source
from tracker_service.cli.options.config import load_config
from tracker_service.cli.options.destination import Destination
from tracker_service.cli.options.source import SourceOptions
from tracker_service.cli.scan_source import Recording
from tracker_service.cli.terminal.frame_table import frame_table
from tracker_service.cli.terminal.messages import plural
from tracker_service.formats.output.writers import Format


def run(
    source: Source,
    source_options: SourceOptions,
    destination: Destination,
    config: ConfigFile = None,
    preset: PresetName = None,
    filter_names: Annotated[
        list[str] | None,
        Option("--filter", metavar="NAME", help="Use this filter, not the configuration's."),
    ] = None,
    plot: Plot = None,
) -> None:
    """Track a recording or a live radar here, with no server."""
    if filter_names and len(filter_names) > 1:
        raise BadParameter("give one; `tracker compare` takes several", param_hint="--filter")
    settings = load_config(config, preset, filter_names[0] if filter_names else None)
    recording = Recording(source, source_options)
    check_output("--output", destination.path, recording.path, config)
    check_output("--plot", plot, recording.path, config, destination.path)
    form = destination.chosen(Format.TABLE if sys.stdout.isatty() else Format.JSONL)

    from tracker_service.cli.offline import Bench  # only now, so that a mistake is told at once

    bench = Bench(recording, [settings], plot)
    sink = nullcontext(None) if form is Format.TABLE else destination.open(form, bench.config)
    frame, tracks = None, 0
    with sink as write, recording.open(bench.config) as entries:
        for scan, frames, _ in bench.track(entries):
            (frame,) = frames.values()
            tracks = max([tracks, *(each["id"] for each in frame["tracks"])])
            if write:
                write(frame | scan.model_dump(include={"platform"}, exclude_none=True))
    if frame is not None and (form is Format.TABLE or (destination.output and sys.stdout.isatty())):
        Console().print(frame_table(frame))
    bench.finish(f"gave {plural(tracks, 'track')}")
