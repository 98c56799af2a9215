"""Reading a recording, with progress, and accounting for its scans."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import typer

from tracker_service.cli.progress import progress
from tracker_service.cli.terminal import plural, say
from tracker_service.config.filters import SECTIONS, replaced_filter
from tracker_service.config.presets import PRESETS
from tracker_service.config.session import Config
from tracker_service.errors import ConfigError, TrackerError
from tracker_service.formats.config_file import read_config
from tracker_service.formats.jsonl import Entry, read_scans
from tracker_service.formats.text import open_text

REFUSALS_SHOWN = 10


def given_config(path: Path | None, preset: str | None) -> dict[str, Any]:
    if preset is not None and preset not in PRESETS:
        raise typer.BadParameter(f"should be one of {', '.join(PRESETS)}", param_hint="--preset")
    if path is None and preset is None:
        raise typer.BadParameter("give it, or --preset, or both", param_hint="--config")
    return (read_config(path) if path else {}) | ({"preset": preset} if preset else {})


def load_config(path: Path | None, preset: str | None, filter_name: str | None) -> dict[str, Any]:
    return _resolved(given_config(path, preset), path or preset, filter_name)


def configs_to_compare(
    config: Mapping[str, Any], origin: object, filter_names: Sequence[str] | None
) -> list[dict[str, Any]]:
    """One for each filter named. With no names, one for each filter that can take `config`."""
    if filter_names:
        return [_resolved(config, origin, name) for name in dict.fromkeys(filter_names)]
    _resolved(config, origin, None)
    configs = []
    for name in SECTIONS:
        try:
            configs.append(_resolved(config, origin, name))
        except ConfigError as error:
            say(f"{name} is left out: {error}", "yellow")
    return configs


def _resolved(config: Mapping[str, Any], origin: object, filter_name: str | None) -> dict[str, Any]:
    if "config" in config and "sensor" not in config:
        raise ConfigError(f"{origin} is not a configuration, but has one under `config`")
    if filter_name:
        section, usual = config.get("filter"), PRESETS.get(str(config.get("preset")), {})
        if isinstance(section, Mapping) and usual:
            section = {"type": usual["filter"]["type"], **section}
        config = {**config, "filter": replaced_filter(section, filter_name)}
    try:
        return Config.read(config).model_dump(exclude_none=True)
    except ConfigError as error:
        where = "--filter" if filter_name and error.field == "filter.type" else origin
        raise ConfigError(f"{where}: {error}") from None


@dataclass
class Tally:
    source: Path
    accepted: int = 0
    duplicates: int = 0
    refused: int = 0
    warned: set[str] = field(default_factory=set)

    def warn(self, warnings: Iterable[Mapping[str, str]]) -> None:
        """Each kind once."""
        for warning in warnings:
            if warning["code"] not in self.warned:
                self.warned.add(warning["code"])
                say(f"warning: {warning['message']}", "yellow")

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
        self.warn(warnings)
        parts = [f"{plural(self.accepted, 'scan')} {outcome}"]
        parts += [plural(self.duplicates, "duplicate")] if self.duplicates else []
        parts += [f"{self.refused:,} refused"] if self.refused else []
        say("; ".join(parts))
        if self.refused:
            raise typer.Exit(1)


@contextmanager
def open_recording(source: Path, draw: bool = True) -> Iterator[Iterator[Entry]]:
    with open_text(source) as file:
        size = os.fstat(file.fileno()).st_size if file.seekable() else None
        with progress(source.name, size, draw) as report:

            def entries() -> Iterator[Entry]:
                for count, entry in enumerate(read_scans(file), start=1):
                    yield entry
                    done = os.lseek(file.fileno(), 0, os.SEEK_CUR) if size else 0
                    report(done, f"{plural(count, 'scan')} read")

            yield entries()
