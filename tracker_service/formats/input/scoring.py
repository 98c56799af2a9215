"""Reading frames and ground truth from JSON Lines, keeping only the fields that scoring needs."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, tee
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from tracker_service.config.validation import (
    Count,
    Number,
    Time,
    Vector,
    parse_json,
    refusal,
    validated,
)
from tracker_service.errors import TrackerError
from tracker_service.formats.transport.text import numbered_lines, open_text

# Two files may round the time of one scan differently, by up to this many seconds.
TIME_TOLERANCE = 1e-3
# A velocity is not derived across a gap of more seconds than this, in which a target may have
# turned. It is twice the period of a slow long-range radar.
MAX_DIFFERENCE_INTERVAL = 30.0


class _LenientModel(BaseModel):
    """A model that ignores unknown fields, so that other trackers' files can be scored."""

    model_config = ConfigDict(allow_inf_nan=False)


def _id_to_text(name: object) -> str:
    """Return an id as text, so that 7, 7.0 and "7" are all the same id."""
    if isinstance(name, float) and name.is_integer():
        name = int(name)
    if isinstance(name, bool) or not isinstance(name, int | str):
        raise refusal(f"should be a whole number or a name, got {name!r}")
    return str(name)


def _none_if_invalid(value: object, validate: ValidatorFunctionWrapHandler) -> object:
    """Ignore a field that another tracker uses differently, such as a speed named `velocity`."""
    try:
        return validate(value)
    except ValidationError:
        return None


def _require_square(rows: list[list[float]]) -> list[list[float]]:
    if any(len(row) != len(rows) for row in rows):
        raise refusal("should be a square matrix")
    return rows


_IGNORED_IF_INVALID = WrapValidator(_none_if_invalid)
_Matrix = Annotated[
    list[list[Annotated[float, Field(strict=True)]]], AfterValidator(_require_square)
]


class _TargetState(_LenientModel):
    """The id of a track or of a true target, its position or bearing, and how fast that changes."""

    id: Annotated[str, BeforeValidator(_id_to_text)]
    position: Vector | None = None
    bearing: Number | None = None
    velocity: Annotated[Vector | None, _IGNORED_IF_INVALID] = None
    bearing_rate: Annotated[Number | None, _IGNORED_IF_INVALID] = None
    covariance: Annotated[_Matrix | None, _IGNORED_IF_INVALID] = None

    @model_validator(mode="after")
    def _require_position_or_bearing(self) -> Self:
        if self.position is None and self.bearing is None:
            raise refusal("is required, unless there is a bearing", "position")
        return self


def _require_unique_ids(targets: list[_TargetState]) -> list[_TargetState]:
    for name, count in Counter(target.id for target in targets).most_common(1):
        if count > 1:
            raise refusal(f"the id {name!r} is there {count} times")
    return targets


_UniqueTargets = Annotated[list[_TargetState], AfterValidator(_require_unique_ids)]


class _CardinalityEstimate(_LenientModel):
    """The part of a frame's `cardinality` that is scored."""

    estimate: Annotated[Count, Field(ge=0, le=10**9)]


class _FrameLine(_LenientModel):
    """One line of a file of frames."""

    time: Time
    tracks: _UniqueTargets
    cardinality: _CardinalityEstimate | None = None


class _TruthLine(_LenientModel):
    """One line of a file of ground truth."""

    time: Time
    targets: _UniqueTargets


def _read_validated_lines(
    path: Path, model: type[_FrameLine | _TruthLine]
) -> Iterator[tuple[int, dict[str, Any]]]:
    with open_text(path) as file:
        for number, text in numbered_lines(file):
            try:
                line = validated(model, parse_json(text, TrackerError), TrackerError)
            except TrackerError as error:
                raise TrackerError(f"{path}, line {number}: {error}") from None
            yield number, line.model_dump(exclude_none=True)


def read_frames(path: Path) -> Iterator[dict[str, Any]]:
    """Yield each frame. One without a `cardinality` is given the number of its tracks."""
    for _, frame in _read_validated_lines(path, _FrameLine):
        yield {"cardinality": {"estimate": len(frame["tracks"])}} | frame


def with_derived_velocities(lines: Iterable[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """Yield lines of truth in which a target that lacks a velocity has one from its positions.

    It is the slope of the parabola through the target's positions in this line and in the two
    beside it, so a target that is absent from either gets none. Bearings give a bearing rate.
    """
    before, line = None, None
    for after in chain(lines, [None]):
        if before and line and after:
            yield _with_slopes(before, line, after)
        elif line:
            yield line
        before, line = line, after


def _with_slopes(
    before: dict[str, Any], line: dict[str, Any], after: dict[str, Any]
) -> dict[str, Any]:
    back, ahead = line["time"] - before["time"], after["time"] - line["time"]
    if not all(TIME_TOLERANCE <= each <= MAX_DIFFERENCE_INTERVAL for each in (back, ahead)):
        return line

    def slope(first_step: float, second_step: float) -> float:
        return float((first_step * ahead / back + second_step * back / ahead) / (back + ahead))

    earlier, later = ({each["id"]: each for each in side["targets"]} for side in (before, after))
    targets = []
    for target in line["targets"]:
        states = earlier.get(target["id"], {}), target, later.get(target["id"], {})
        derived: dict[str, Any] = {}
        if all("position" in state for state in states):
            axes = zip(*(state["position"] for state in states), strict=False)
            derived["velocity"] = [slope(now - past, future - now) for past, now, future in axes]
        if all("bearing" in state for state in states):
            past, now, future = (state["bearing"] for state in states)
            derived["bearing_rate"] = slope(
                math.remainder(now - past, 360), math.remainder(future - now, 360)
            )
        targets.append(derived | target)
    return line | {"targets": targets}


class TruthReader:
    """A reader of a ground-truth file, which advances in step with the frames being scored.

    With `derive_velocities`, its lines pass through `with_derived_velocities`.
    """

    def __init__(self, path: Path, derive_velocities: bool = False) -> None:
        self.path = path
        self._lines = _read_validated_lines(path, _TruthLine)
        if derive_velocities:
            first, second = tee(self._lines)
            lines = with_derived_velocities(line for _, line in second)
            self._lines = zip((number for number, _ in first), lines, strict=True)
        self._skipped = 0

    def targets_at(self, time: float) -> list[dict[str, Any]]:
        """Return the true targets at `time`, skipping earlier lines.

        Times must be asked for in order. Raise `TrackerError` if the file has no line for this one.
        """
        for number, line in self._lines:
            if abs(line["time"] - time) <= TIME_TOLERANCE:
                targets: list[dict[str, Any]] = line["targets"]
                return targets
            if line["time"] > time:
                raise TrackerError(
                    f"{self.path}, line {number}: its time is {line['time']!r}, and no line has "
                    f"come for the frame at {time!r}; each frame needs one, in the same order"
                )
            self._skipped += 1
        raise TrackerError(f"{self.path} ends before the frame at time {time!r}")

    def count_unused_lines(self) -> int:
        """Read to the end of the file, and return how many of its lines matched no frame."""
        return self._skipped + sum(1 for _ in self._lines)
