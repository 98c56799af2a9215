"""The base class and field types of the validated models, and their error messages."""

import reprlib
from codecs import BOM_UTF8
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Annotated, Any, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic_core import PydanticCustomError, from_json

from tracker_service.errors import TrackerError

# The largest magnitude of any number. It is far beyond any sensor's range, and small enough that
# products of variances stay finite.
LARGEST = 1e9
# One error message lists at most this many problems, and counts the rest.
PROBLEMS_SHOWN = 5

Number = Annotated[float, Field(strict=True, ge=-LARGEST, le=LARGEST)]
Positive = Annotated[float, Field(strict=True, ge=1 / LARGEST, le=LARGEST)]
NonNegative = Annotated[float, Field(strict=True, ge=0, le=LARGEST)]
Probability = Annotated[float, Field(strict=True, ge=1 / LARGEST, le=1)]
Count = Annotated[int, Field(strict=True, ge=1)]
Pair = Annotated[list[Number], Field(min_length=2, max_length=2)]
# East, north and optionally up.
Vector = Annotated[list[Number], Field(min_length=2, max_length=3)]


class Strict(BaseModel):
    """An immutable model that refuses unknown fields, NaN and infinity."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


Model = TypeVar("Model", bound=BaseModel)


def by_type(sections: object) -> dict[str, Any]:
    """Return the models of a union, keyed by the `type` that chooses each."""
    return {each.model_fields["type"].default: each for each in get_args(sections)}


def refusal(message: str, *path: str | int) -> PydanticCustomError:
    """Return an error for a validator to raise about the field at `path` below its model."""
    return PydanticCustomError("refused", "{message}", {"message": message, "path": path})


def seconds(value: object) -> object:
    """Convert an ISO 8601 string or a datetime to Unix seconds. Return anything else as it is."""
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


# A time in seconds, which may also be given as an ISO 8601 string or a datetime with an offset.
Time = Annotated[
    float, Field(strict=True), BeforeValidator(seconds, json_schema_input_type=float | datetime)
]


def parse_json(text: str | bytes, error: type[TrackerError]) -> object:
    """Parse JSON, which may begin with a byte-order mark, or raise `error`.

    NaN and Infinity are let through, so that validation can say which field holds them.
    """
    try:
        return from_json(text.removeprefix(BOM_UTF8) if isinstance(text, bytes) else text)
    except ValueError as failure:
        raise error(f"not valid JSON: {failure}") from None


def validated(model: type[Model], value: object, error: type[TrackerError]) -> Model:
    """Return `value` as an instance of `model`, or raise `error` to say what is wrong with it."""
    try:
        return model.model_validate(value)
    except ValidationError as failure:
        raise explain(failure.errors(include_url=False), error, model) from None


def explain(
    problems: Sequence[Mapping[str, Any]], error: type[TrackerError], model: type[BaseModel] | None
) -> TrackerError:
    """Return one `error` that describes the problems that Pydantic found in validating `model`.

    Unknown fields come first, since a misspelt name often causes the other problems.
    """
    shown = sorted(problems, key=lambda problem: problem["type"] != "extra_forbidden")
    described = [_describe(problem, model) for problem in shown[:PROBLEMS_SHOWN]]
    field, message = described[0]
    message += "".join(f"; {path}: {text}" for path, text in described[1:])
    if len(problems) > PROBLEMS_SHOWN:
        message += f"; and {len(problems) - PROBLEMS_SHOWN} more"
    return error(message, field or None)


def _describe(problem: Mapping[str, Any], model: type[BaseModel] | None) -> tuple[str, str]:
    """Return the path of the field at fault in one problem, and a message about it."""
    context = problem.get("ctx", {})
    path, siblings = _resolve_location(problem["loc"], model)
    path = "".join([path, *map(_format_step, context.get("path", ()))]).removeprefix(".")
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


def _resolve_location(
    location: Sequence[str | int], model: type[BaseModel] | None
) -> tuple[str, list[str]]:
    """Return a location as the user would write it, and the field names allowed at its last step.

    Pydantic puts a section's `type` into the location as though it were a field.
    """
    path, siblings = "", list[str]()
    choices = [model] if model else []
    for step in location:
        if isinstance(step, int):
            path += _format_step(step)
        elif len(choices) > 1:
            # The step is the `type` that chose one model of a union, and is left out of the path.
            choices = [each for each in choices if each.model_fields["type"].default == step]
        else:
            fields = choices[0].model_fields if choices else {}
            path += _format_step(step)
            siblings = list(fields)
            choices = _models_in(fields[step].annotation) if step in fields else []
    return path, siblings


def _format_step(step: str | int) -> str:
    if isinstance(step, int):
        return f"[{step}]"
    return f".{step}" if step.isidentifier() else f".{reprlib.repr(step)}"


def _models_in(annotation: object) -> list[type[BaseModel]]:
    """Return the models in a type annotation, looking inside unions, lists and `Annotated`."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for part in getattr(annotation, "__args__", ()) for model in _models_in(part)]
