"""`tracker run`."""

import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

from rich.console import Console
from typer import BadParameter, Option

from tracker_service.cli.options import ConfigFile, Plot, PresetName, Source
from tracker_service.cli.output import check_output, json_line, writing
from tracker_service.cli.recording import load_config, open_recording
from tracker_service.cli.table import frame_table
from tracker_service.cli.terminal import plural


def run(
    source: Source,
    config: ConfigFile = None,
    preset: PresetName = None,
    filter_names: Annotated[
        list[str] | None,
        Option("--filter", metavar="NAME", help="Use this filter, not the configuration's."),
    ] = None,
    output: Annotated[
        Path | None,
        Option(help="Write frames here as JSON Lines. By default they go to a piped output."),
    ] = None,
    plot: Plot = None,
) -> None:
    """Track a recording here, with no server."""
    from tracker_service.cli.offline import Bench

    if filter_names and len(filter_names) > 1:
        raise BadParameter("give one; `tracker compare` takes several", param_hint="--filter")
    settings = load_config(config, preset, filter_names[0] if filter_names else None)
    bench = Bench(source, [settings], plot)
    check_output("--output", output, source, config)
    check_output("--plot", plot, source, config, output)
    frame, sink, tracks = None, None, 0
    with open_recording(source) as entries, ExitStack() as files:
        for frames, _ in bench.track(entries):
            (frame,) = frames.values()
            tracks = max([tracks, *(each["id"] for each in frame["tracks"])])
            if output is not None or not sys.stdout.isatty():
                # Opened only now, so that a useless source leaves an earlier output alone.
                sink = sink or files.enter_context(writing(output))
                sink.write(json_line(frame))
    if frame is not None and sys.stdout.isatty():
        Console().print(frame_table(frame))
    bench.finish(f"gave {plural(tracks, 'track')}")
