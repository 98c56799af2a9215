"""Frames and truth from JSON Lines, with no more of each than scoring needs."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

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

# Seconds by which two files may differ on the time of one scan, having been rounded differently.
SAME_TIME = 1e-3


class Lenient(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


def _as_text(name: object) -> str:
    if isinstance(name, float) and name.is_integer():
        name = int(name)
    if isinstance(name, bool) or not isinstance(name, int | str):
        raise refusal(f"should be a whole number or a name, got {name!r}")
    return str(name)


class Thing(Lenient):
    id: Annotated[str, BeforeValidator(_as_text)]
    position: Vector | None = None
    bearing: Number | None = None

    @model_validator(mode="after")
    def _be_somewhere(self) -> Self:
        if self.position is None and self.bearing is None:
            raise refusal("is required, unless there is a bearing", "position")
        return self


def _distinct(things: list[Thing]) -> list[Thing]:
    for name, count in Counter(each.id for each in things).most_common(1):
        if count > 1:
            raise refusal(f"the id {name!r} is there {count} times")
    return things


Distinct = Annotated[list[Thing], AfterValidator(_distinct)]


class Counted(Lenient):
    estimate: Annotated[Count, Field(ge=0, le=10**9)]


class FrameLine(Lenient):
    time: Time
    tracks: Distinct
    cardinality: Counted | None = None


class TruthLine(Lenient):
    time: Time
    targets: Distinct


def _read(path: Path, model: type[FrameLine | TruthLine]) -> Iterator[tuple[int, dict[str, Any]]]:
    with open_text(path) as file:
        for number, text in numbered_lines(file):
            try:
                line = validated(model, parse_json(text, TrackerError), TrackerError)
            except TrackerError as error:
                raise TrackerError(f"{path}, line {number}: {error}") from None
            yield number, line.model_dump(exclude_none=True)


def read_frames(path: Path) -> Iterator[dict[str, Any]]:
    """Another tracker's frames may have no `cardinality`; their tracks are then counted."""
    for _, frame in _read(path, FrameLine):
        yield {"cardinality": {"estimate": len(frame["tracks"])}} | frame


class Truth:
    """A file of true targets, read in step with the frames. Each must have a line for its time."""

    def __init__(self, path: Path) -> None:
        self.path, self._lines, self._skipped = path, _read(path, TruthLine), 0

    def at(self, time: float) -> list[dict[str, Any]]:
        for number, line in self._lines:
            if abs(line["time"] - time) <= SAME_TIME:
                targets: list[dict[str, Any]] = line["targets"]
                return targets
            if line["time"] > time:
                raise TrackerError(
                    f"{self.path}, line {number}: its time is {line['time']!r}, and no line has "
                    f"come for the frame at {time!r}; each frame needs one, in the same order"
                )
            self._skipped += 1
        raise TrackerError(f"{self.path} ends before the frame at time {time!r}")

    def unused(self) -> int:
        """After the last frame, how many lines had none."""
        return self._skipped + sum(1 for _ in self._lines)
