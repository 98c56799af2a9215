"""`tracker run`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, BinaryIO

import orjson
from rich.console import Console
from typer import Option

from tracker_service.cli.options import FilterName, Source
from tracker_service.cli.recording import Tally, load_config, open_recording
from tracker_service.cli.table import frame_table
from tracker_service.cli.terminal import plural
from tracker_service.errors import ScanError, TrackerError


def run(
    source: Source,
    config: Annotated[Path, Option(help="The configuration, as JSON or TOML.")],
    filter_name: FilterName = None,
    output: Annotated[
        Path | None,
        Option(help="Write frames here as JSON Lines. By default they go to a piped output."),
    ] = None,
) -> None:
    """Track a recording here, with no server."""
    from tracker_service.tracking.tracker import Tracker

    tracker, tally = Tracker(load_config(config, filter_name)), Tally(source)
    frame = previous = None
    tracks = 0
    with open_recording(source) as entries, _frame_sink(output, source, config) as sink:
        for line, scan in entries:
            try:
                if isinstance(scan, ScanError):
                    raise scan
                if scan == previous:
                    tally.duplicates += 1
                    continue
                scan.check_clock()
                frame, previous = tracker.update(**dict(scan)).to_dict(), scan
            except ScanError as error:
                tally.refuse(line, error)
                continue
            tally.accepted += 1
            tracks = max([tracks, *tracker.active[-1:]])
            if sink is not None:
                sink.write(orjson.dumps(frame, option=orjson.OPT_APPEND_NEWLINE))
    if frame is not None and sys.stdout.isatty():
        Console().print(frame_table(frame))
    tally.finish(f"gave {plural(tracks, 'track')}", tracker.warnings)


@contextmanager
def _frame_sink(output: Path | None, *inputs: Path) -> Iterator[BinaryIO | None]:
    if output is not None and output.exists() and any(map(output.samefile, inputs)):
        raise TrackerError(f"--output {output} would overwrite an input")
    if output is None and sys.stdout.isatty():
        yield None
        return
    try:
        with open(output or sys.stdout.fileno(), "wb", closefd=output is not None) as file:
            yield file
    except BrokenPipeError:
        raise  # the reader has had enough, and typer ends quietly
    except OSError as error:
        raise TrackerError(f"cannot write {output or 'the output'}: {error.strerror}") from None
