"""`tracker run` tracks a recording or a live sensor in this process, without a server."""

import sys
from contextlib import nullcontext
from typing import Annotated

from rich.console import Console
from typer import BadParameter, Option

from tracker_service.cli.files import check_output
from tracker_service.cli.options.common import ConfigFile, PlotFile, PresetName, SourceName
from tracker_service.cli.options.config import load_config
from tracker_service.cli.options.output import OutputOptions
from tracker_service.cli.options.source import SourceOptions
from tracker_service.cli.scan_source import ScanSource
from tracker_service.cli.terminal.frame_table import frame_table
from tracker_service.cli.terminal.messages import plural
from tracker_service.formats.output.writers import Format


def run(
    source_name: SourceName,
    source_options: SourceOptions,
    output_options: OutputOptions,
    config: ConfigFile = None,
    preset: PresetName = None,
    # This is a list so that a second --filter is refused, and does not silently win.
    filter_names: Annotated[
        list[str] | None,
        Option("--filter", metavar="NAME", help="Use this filter instead of the configured one."),
    ] = None,
    plot: PlotFile = None,
) -> None:
    """Track a recording or a live radar in this process, without a server."""
    if filter_names and len(filter_names) > 1:
        raise BadParameter("give one; `tracker compare` takes several", param_hint="--filter")
    settings = load_config(config, preset, filter_names[0] if filter_names else None)
    source = ScanSource(source_name, source_options)
    check_output("--output", output_options.path, source.path, config)
    check_output("--plot", plot, source.path, config, output_options.path)
    output_format = output_options.choose_format(
        Format.TABLE if sys.stdout.isatty() else Format.JSONL
    )

    # Importing the tracker is slow, so it waits until the arguments have been checked.
    from tracker_service.cli.offline import OfflineRunner

    runner = OfflineRunner(source, [settings], plot)
    is_table = output_format is Format.TABLE
    output = nullcontext(None) if is_table else output_options.open(output_format, runner.config)
    frame = None
    highest_id = 0  # Ids are given out in order from 1, so this is also the number of tracks.
    with output as write, source.open(runner.config) as results:
        for scan, frames, _ in runner.track(results):
            (frame,) = frames.values()
            highest_id = max([highest_id, *(track["id"] for track in frame["tracks"])])
            if write:
                write(frame | scan.model_dump(include={"platform"}, exclude_none=True))
    # A terminal is also shown the last frame when the tracks themselves went elsewhere.
    if frame is not None and (is_table or (output_options.output and sys.stdout.isatty())):
        Console().print(frame_table(frame))
    runner.finish(f"gave {plural(highest_id, 'track')}")
