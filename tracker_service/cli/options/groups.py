"""Letting a command take a dataclass of options as one parameter, which Typer cannot do itself."""

import dataclasses
import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any


def expand_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Return a wrapper that has each dataclass parameter's fields as parameters of its own.

    Typer reads the wrapper's signature. The wrapper builds the dataclasses and calls `command`.
    """
    declared = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {
        parameter.name: parameter.annotation
        for parameter in declared
        if dataclasses.is_dataclass(parameter.annotation)
    }
    group_fields = {name: inspect.signature(group).parameters for name, group in groups.items()}
    parameters = [parameter for parameter in declared if parameter.name not in groups]
    for fields in group_fields.values():
        parameters += fields.values()

    @wraps(command)
    def wrapper(**options: Any) -> None:
        for name, group in groups.items():
            options[name] = group(**{field: options.pop(field) for field in group_fields[name]})
        command(**options)

    # Only keyword-only parameters may come in any order, with or without defaults.
    parameters = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters]
    vars(wrapper)["__signature__"] = inspect.Signature(parameters)
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper
