"""Building a session's configuration from --config, --preset and --filter."""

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


def read_raw_config(path: Path | None, preset: str | None) -> dict[str, Any]:
    """Return the file's fields and the preset's name, not yet validated."""
    if preset is not None and preset not in PRESETS:
        raise typer.BadParameter(f"should be one of {', '.join(PRESETS)}", param_hint="--preset")
    if path is None and preset is None:
        raise typer.BadParameter("give it, or --preset, or both", param_hint="--config")
    return (read_config(path) if path else {}) | ({"preset": preset} if preset else {})


def load_config(path: Path | None, preset: str | None, filter_name: str | None) -> dict[str, Any]:
    """Return the validated configuration, with its defaults and with the filter that is named."""
    return _resolve(read_raw_config(path, preset), path or preset, filter_name)


def load_request(path: Path | None, preset: str | None, filter_name: str | None) -> dict[str, Any]:
    """Return the validated configuration for a server, which fills in its own defaults.

    Sent with this release's defaults, it would not be recognised after they had changed.
    """
    config = read_raw_config(path, preset)
    _resolve(config, path or preset, filter_name)
    return _with_filter(config, filter_name)


def configs_to_compare(
    config: Mapping[str, Any], origin: object, filter_names: Sequence[str] | None
) -> list[dict[str, Any]]:
    """Return a configuration for each filter named, or else for each that accepts `config`.

    `origin` is the file, preset or scenario that error messages name.
    """
    if filter_names:
        return [_resolve(config, origin, name) for name in dict.fromkeys(filter_names)]
    _resolve(config, origin, None)  # An error here is not the fault of any one filter.
    configs = []
    for name in SECTIONS:
        try:
            configs.append(_resolve(config, origin, name))
        except ConfigError as error:
            say(f"{name} is left out: {error}", "yellow")
    return configs


def _resolve(config: Mapping[str, Any], origin: object, filter_name: str | None) -> dict[str, Any]:
    """Validate the configuration and fill in its defaults, after any change of filter."""
    if "config" in config and "sensor" not in config:
        raise ConfigError(f"{origin} is not a configuration, but has one under `config`")
    try:
        return Config.read(_with_filter(config, filter_name)).model_dump(exclude_none=True)
    except ConfigError as error:
        where = "--filter" if filter_name and error.field == "filter.type" else origin
        raise ConfigError(f"{where}: {error}") from None


def _with_filter(config: Mapping[str, Any], filter_name: str | None) -> dict[str, Any]:
    """Return the configuration, changed to choose the filter if one is named."""
    if not filter_name:
        return dict(config)
    section = config.get("filter")
    preset = PRESETS.get(str(config.get("preset")), {})
    # A filter section that names no type holds settings for the preset's filter.
    if isinstance(section, Mapping) and preset:
        section = {"type": preset["filter"]["type"], **section}
    return {**config, "filter": replaced_filter(section, filter_name)}
