"""The base of every validated model, and the wording of what it refuses."""

import reprlib
from codecs import BOM_UTF8
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Annotated, Any, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic_core import PydanticCustomError, from_json

from tracker_service.errors import TrackerError

# Far beyond any sensor's reach, and small enough that products of variances stay finite.
LARGEST = 1e9
PROBLEMS_SHOWN = 5

Number = Annotated[float, Field(strict=True, ge=-LARGEST, le=LARGEST)]
Positive = Annotated[float, Field(strict=True, ge=1 / LARGEST, le=LARGEST)]
NonNegative = Annotated[float, Field(strict=True, ge=0, le=LARGEST)]
Probability = Annotated[float, Field(strict=True, ge=1 / LARGEST, le=1)]
Count = Annotated[int, Field(strict=True, ge=1)]
Pair = Annotated[list[Number], Field(min_length=2, max_length=2)]
# East, north and, where that counts, up.
Vector = Annotated[list[Number], Field(min_length=2, max_length=3)]


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


Model = TypeVar("Model", bound=BaseModel)


def by_type(sections: object) -> dict[str, Any]:
    """The models of a union, by the `type` that chooses each."""
    return {each.model_fields["type"].default: each for each in get_args(sections)}


def refusal(message: str, *path: str | int) -> PydanticCustomError:
    """An error for a validator to raise about the field at `path` below its own model."""
    return PydanticCustomError("refused", "{message}", {"message": message, "path": path})


def seconds(value: object) -> object:
    """Turn an ISO 8601 string or a datetime into Unix seconds; leave anything else to be judged."""
    if isinstance(value, str):
        try:
            value = datetime.fromisoformat(value)
        except ValueError:
            raise refusal(
                "should be a number of seconds or an ISO 8601 time such as "
                f"2021-05-04T07:54:53Z, got {reprlib.repr(value)}"
            ) from None
    if not isinstance(value, datetime):
        return value
    if value.tzinfo is None:
        raise refusal(f"{value.isoformat()} has no UTC offset; add Z or one such as +02:00")
    return value.timestamp()


Time = Annotated[
    float, Field(strict=True), BeforeValidator(seconds, json_schema_input_type=float | datetime)
]


def parse_json(text: str | bytes, error: type[TrackerError]) -> object:
    """NaN and Infinity are let through, so that validation can say which field holds them."""
    try:
        return from_json(text.removeprefix(BOM_UTF8) if isinstance(text, bytes) else text)
    except ValueError as failure:
        raise error(f"not valid JSON: {failure}") from None


def validated(model: type[Model], value: object, error: type[TrackerError]) -> Model:
    try:
        return model.model_validate(value)
    except ValidationError as failure:
        raise explain(failure.errors(include_url=False), error, model) from None


def explain(
    problems: Sequence[Mapping[str, Any]], error: type[TrackerError], model: type[BaseModel] | None
) -> TrackerError:
    """One error for pydantic's problems. A misspelt name comes first: it often causes the rest."""
    shown = sorted(problems, key=lambda problem: problem["type"] != "extra_forbidden")
    described = [_describe(problem, model) for problem in shown[:PROBLEMS_SHOWN]]
    field, message = described[0]
    message += "".join(f"; {path}: {text}" for path, text in described[1:])
    if len(problems) > PROBLEMS_SHOWN:
        message += f"; and {len(problems) - PROBLEMS_SHOWN} more"
    return error(message, field or None)


def _describe(problem: Mapping[str, Any], model: type[BaseModel] | None) -> tuple[str, str]:
    context = problem.get("ctx", {})
    path, siblings = _follow(problem["loc"], model)
    path = "".join([path, *map(_step, context.get("path", ()))]).removeprefix(".")
    given = reprlib.repr(problem["input"])
    match problem["type"]:
        case "refused":
            return path, context["message"]
        case "missing":
            return path, "is required"
        case "extra_forbidden":
            known = f"; the fields here are {', '.join(siblings)}" if siblings else ""
            return path, f"is not a known field{known}"
        case "union_tag_invalid":
            tag = reprlib.repr(context["tag"])
            return f"{path}.type", f"should be one of {context['expected_tags']}, got {tag}"
        case "union_tag_not_found":
            return f"{path}.type", "is required"
        case "model_type" | "model_attributes_type":
            return path, f"should be an object of named fields, got {given}"
        case "too_short":
            return path, f"should have at least {context['min_length']} entries, got {given}"
        case "too_long":
            return path, f"should have at most {context['max_length']} entries, got {given}"
        case "greater_than_equal" if context["ge"] == 1 / LARGEST:
            return path, f"should be above 0 (at least {1 / LARGEST:g}), got {given}"
    return path, f"{problem['msg'].removeprefix('Input ')}, got {given}"


def _follow(location: Sequence[str | int], model: type[BaseModel] | None) -> tuple[str, list[str]]:
    """The path as the user wrote it, and the names that are allowed at its last step.

    Pydantic puts a section's `type` into the location as though it were a field.
    """
    path, siblings = "", list[str]()
    choices = [model] if model else []
    for step in location:
        if isinstance(step, int):
            path += _step(step)
        elif len(choices) > 1:
            choices = [each for each in choices if each.model_fields["type"].default == step]
        else:
            fields = choices[0].model_fields if choices else {}
            path += _step(step)
            siblings = list(fields)
            choices = _models_in(fields[step].annotation) if step in fields else []
    return path, siblings


def _step(step: str | int) -> str:
    if isinstance(step, int):
        return f"[{step}]"
    return f".{step}" if step.isidentifier() else f".{reprlib.repr(step)}"


def _models_in(annotation: object) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for part in getattr(annotation, "__args__", ()) for model in _models_in(part)]
