"""A dataclass of options as one parameter of a command, which Typer has no way to say."""

import dataclasses
import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """The command with the fields of each dataclass among its parameters in that one's place."""
    given = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {
        each.name: each.annotation for each in given if dataclasses.is_dataclass(each.annotation)
    }
    fields = {name: inspect.signature(group).parameters for name, group in groups.items()}
    parameters = [each for each in given if each.name not in groups]
    parameters += [each for group in fields.values() for each in group.values()]

    @wraps(command)
    def gathered(**options: Any) -> None:
        for name, group in groups.items():
            options[name] = group(**{field: options.pop(field) for field in fields[name]})
        command(**options)

    named = [each.replace(kind=each.KEYWORD_ONLY) for each in parameters]
    vars(gathered)["__signature__"] = inspect.Signature(named)
    gathered.__annotations__ = {each.name: each.annotation for each in named}
    return gathered
