"""A session's configuration, from --config, --preset and --filter."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import typer

from tracker_service.cli.terminal.messages import say
from tracker_service.config.filters import SECTIONS, replaced_filter
from tracker_service.config.presets import PRESETS
from tracker_service.config.session import Config
from tracker_service.errors import ConfigError
from tracker_service.formats.input.config_file import read_config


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
