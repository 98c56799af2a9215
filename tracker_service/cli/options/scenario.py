"""Finding the scenario that an argument of `simulate` or `study` names."""

from collections.abc import Mapping
from pathlib import Path

from tracker_service.config.scenario import Scenario
from tracker_service.errors import ConfigError, TrackerError
from tracker_service.evaluation.scenarios import NAMES, built_in
from tracker_service.formats.input.config_file import read_config


def find_scenario(name: str, other_choices: Mapping[str, str]) -> Scenario:
    """Return the built-in scenario of this name, or else the one in the file at this path.

    If there is neither, the error lists `other_choices`, which maps names to descriptions, and
    then the built-in scenarios.
    """
    if name in NAMES:
        return built_in(name)
    path = Path(name)
    if not path.exists():
        choices = {**other_choices, **{choice: built_in(choice).description for choice in NAMES}}
        listed = "".join(f"\n  {choice:24} {text}" for choice, text in choices.items())
        raise TrackerError(f"{name!r} is neither a file nor one of these:{listed}")
    fields = read_config(path)
    if "sensor" in fields and "config" not in fields:
        raise ConfigError(f"{path} is a configuration; a scenario has that under `config`")
    try:
        return Scenario.read(fields)
    except ConfigError as error:
        raise ConfigError(f"{path}: {error}") from None
