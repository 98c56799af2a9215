"""Reading a configuration or a scenario from a JSON or TOML file."""

import json
import tomllib
from pathlib import Path
from typing import Any

from tracker_service.errors import ConfigError
from tracker_service.formats.transport.text import open_text


def read_config(path: Path) -> dict[str, Any]:
    """Return the file's fields, not yet validated. Raise `ConfigError` if it cannot be parsed."""
    with open_text(path) as file:
        text = file.read()
    is_json = text.lstrip().startswith("{") or path.suffix.lower() == ".json"
    try:
        if is_json:
            config = json.loads(text, object_pairs_hook=_reject_duplicate_keys)
        else:
            config = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise ConfigError(f"{path} is not valid {'JSON' if is_json else 'TOML'}: {error}") from None
    if not isinstance(config, dict):
        raise ConfigError(f"{path} should hold an object of named fields")
    return config


def _reject_duplicate_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Return the pairs as a dict. By default `json` would silently keep the last of two values."""
    fields = {}
    for name, value in pairs:
        if name in fields:
            raise ValueError(f"{name!r} is given twice")
        fields[name] = value
    return fields
