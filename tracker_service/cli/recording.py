"""What `feed` and `run` share: reading a recording, with progress, and accounting for its scans."""

import os
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import typer
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from tracker_service.cli.terminal import console, plural, say
from tracker_service.config.session import Config
from tracker_service.errors import ConfigError, TrackerError
from tracker_service.formats.config_file import read_config
from tracker_service.formats.jsonl import Entry, read_scans
from tracker_service.formats.text import open_text

REFUSALS_SHOWN = 10
# Seconds between lines of progress where there is no terminal to draw a bar on.
LOG_INTERVAL = 10.0


def load_config(path: Path, filter_name: str | None) -> dict[str, Any]:
    config = read_config(path)
    section = config.get("filter")
    # Another filter's parameters would mean nothing to this one.
    if filter_name and not (isinstance(section, dict) and section.get("type") == filter_name):
        transform = section.get("transform") if isinstance(section, dict) else None
        config["filter"] = {"type": filter_name} | ({"transform": transform} if transform else {})
    try:
        return Config.read(config).model_dump(exclude_none=True)
    except ConfigError as error:
        where = "--filter" if filter_name and error.field == "filter.type" else path
        raise ConfigError(f"{where}: {error}") from None


@dataclass
class Tally:
    source: Path
    accepted: int = 0
    duplicates: int = 0
    refused: int = 0

    def refuse(self, line: int, reason: object) -> None:
        self.refused += 1
        if self.refused <= REFUSALS_SHOWN:
            say(f"{self.source}, line {line}: {reason}", "red")
        elif self.refused == REFUSALS_SHOWN + 1:
            say("Further refusals are only counted.", "red")

    def finish(self, outcome: str, warnings: Iterable[Mapping[str, str]]) -> None:
        """Sum up, and fail the command if any scan was left out."""
        if not self.accepted + self.duplicates + self.refused:
            raise TrackerError(f"{self.source} holds no scans")
        for warning in warnings:
            say(f"warning: {warning['message']}", "yellow")
        parts = [f"{plural(self.accepted, 'scan')} {outcome}"]
        parts += [plural(self.duplicates, "duplicate")] if self.duplicates else []
        parts += [f"{self.refused:,} refused"] if self.refused else []
        say("; ".join(parts))
        if self.refused:
            raise typer.Exit(1)


@contextmanager
def open_recording(source: Path, draw: bool = True) -> Iterator[Iterator[Entry]]:
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    progress = Progress(
        *columns,
        TimeRemainingColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not (draw and console.is_terminal),
    )
    with open_text(source) as file, progress:
        size = os.fstat(file.fileno()).st_size if file.seekable() else None
        task = progress.add_task(source.name, total=size)

        def entries() -> Iterator[Entry]:
            logged = time.monotonic()
            for count, entry in enumerate(read_scans(file), start=1):
                done = os.lseek(file.fileno(), 0, os.SEEK_CUR) if size else 0
                progress.update(task, completed=done, description=plural(count, "scan"))
                if progress.disable and done != size and time.monotonic() - logged > LOG_INTERVAL:
                    logged = time.monotonic()
                    say(f"{plural(count, 'scan')} read" + (f" ({done / size:.0%})" if size else ""))
                yield entry
                if count == 1:
                    logged = time.monotonic()  # any compiling has announced itself

        yield entries()
