"""A configuration from a JSON or TOML file."""

import json
import tomllib
from pathlib import Path
from typing import Any

from tracker_service.errors import ConfigError
from tracker_service.formats.transport.text import open_text


def read_config(path: Path) -> dict[str, Any]:
    with open_text(path) as file:
        text = file.read()
    is_json = text.lstrip().startswith("{") or path.suffix.lower() == ".json"
    try:
        config = json.loads(text, object_pairs_hook=_once_each) if is_json else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise ConfigError(f"{path} is not valid {'JSON' if is_json else 'TOML'}: {error}") from None
    if not isinstance(config, dict):
        raise ConfigError(f"{path} should hold an object of named fields")
    return config


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON readers usually let the last of two settings win, unnoticed."""
    fields = {}
    for name, value in pairs:
        if name in fields:
            raise ValueError(f"{name!r} is given twice")
        fields[name] = value
    return fields
