"""From a table's headings to what each column is, and in which unit."""

import re
import reprlib
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple, Self

from tracker_service.errors import TrackerError
from tracker_service.formats.input.base import ReadContext
from tracker_service.formats.input.tables.units import ANGLE, LENGTH, SPEED, TIME, UNCLEAR, Units


def _own(parts: str) -> str:
    owners = "platform", "own", "ownship", "ship", "sensor", "radar"
    return " ".join(owner + part for owner in owners for part in parts.split())


# What a column can be: its units, and its usual names without case, spaces or punctuation.
_ROLES: dict[str, tuple[Units, str]] = {
    "time": (
        TIME,
        "time timestamp t ts datetime utc epoch scantime unixtime epochtime utctime tod",
    ),
    "date": (TIME, "date"),
    "detection_time": (TIME, "detectiontime plottime"),
    "x": (LENGTH, "x east easting posx xpos"),
    "y": (LENGTH, "y north northing posy ypos"),
    "range": (LENGTH, "range rng r rho distance dist slantrange"),
    "bearing": (ANGLE, "bearing brg azimuth azim az theta relativebearing relbearing truebearing"),
    "range_rate": (SPEED, "rangerate doppler radialvelocity radialspeed rdot"),
    "elevation": (ANGLE, "elevation elev el"),
    "heading": (ANGLE, f"heading hdg trueheading {_own('heading hdg')}"),
    "platform_x": (LENGTH, _own("x east")),
    "platform_y": (LENGTH, _own("y north")),
    "platform_z": (LENGTH, _own("z up")),
    "platform_vx": (SPEED, _own("vx")),
    "platform_vy": (SPEED, _own("vy")),
    "platform_vz": (SPEED, _own("vz")),
    "platform_latitude": (ANGLE, _own("lat latitude")),
    "platform_longitude": (ANGLE, _own("lon long longitude")),
}
UNITS = {role: units for role, (units, _) in _ROLES.items()}
SPELLINGS = {role: tuple(names.split()) for role, (_, names) in _ROLES.items()}
DETECTION = "x", "y", "range", "bearing", "range_rate", "elevation"
PAIRS = (
    ("platform_x", "platform_y"),
    ("platform_vx", "platform_vy"),
    ("platform_latitude", "platform_longitude"),
)
FROM_NORTH = "t", "true", "degtrue", "degt"


def roles_for(sensor_columns: Sequence[str]) -> list[str]:
    """All but the parts of a detection that this sensor does not measure."""
    return [role for role in _ROLES if role not in DETECTION or role in sensor_columns]


def _words(heading: str) -> list[str]:
    text = unicodedata.normalize("NFKC", heading.replace("º", "°"))
    text = re.sub("(?<=[a-z])(?=[A-Z])", " ", text.replace("°", " deg ").replace("μ", "u"))
    return re.findall(r"[^\W_]+", text.casefold())


def plain_name(heading: str) -> str:
    return "".join(_words(heading))


def _readings(heading: str) -> Iterator[tuple[str, str, bool]]:
    """Each way to part a heading into a name and a unit, and whether brackets say so."""
    if bracketed := re.fullmatch(r"(.+?)[(\[](.*)[)\]]\s*", heading):
        yield plain_name(bracketed[1]), plain_name(bracketed[2]), True
    words = _words(heading)
    for cut in range(len(words), max(len(words) - 4, 0), -1):
        yield "".join(words[:cut]), "".join(words[cut:]).removeprefix("in"), False


class Column(NamedTuple):
    number: int  # from 0
    heading: str
    unit: str  # as `units` spells it; empty if none is named
    scale: Decimal

    @classmethod
    def of(cls, index: int, heading: str, role: str, unit: str) -> Self:
        units = UNITS[role]
        if unit and unit not in units:
            usual = {size: name for name, size in reversed(units.items())}
            raise TrackerError(
                f"{heading!r} is in {unit!r}, which is not a unit of {role} that is known here; "
                f"give one of {', '.join(reversed(usual.values()))}, as in "
                f"--column {f'{role}={heading}:{next(iter(units))}'!r}"
            )
        return cls(index, heading, unit, units.get(unit, Decimal(1)))


class MissingColumnError(TrackerError):
    def __init__(self, missing: Sequence[str], headings: Sequence[str]) -> None:
        self.count = len(missing)
        listed = ", ".join(map(reprlib.repr, headings[:12]))
        super().__init__(
            f"nothing among {listed} is known as the {' or the '.join(missing)}; "
            f"name it with --column {missing[0]}=NAME, or check sensor.type"
        )


@dataclass(frozen=True)
class Layout:
    headings: Sequence[str]
    columns: dict[str, Column]  # by role

    @classmethod
    def of(
        cls,
        headings: Sequence[str],
        needed: Sequence[str],
        reading: ReadContext,
        is_whole: bool = True,
    ) -> Self:
        """Unless it `is_whole`, a column that the user has named may be in another layout."""
        roles, chosen = roles_for(reading.config.sensor.columns), reading.columns
        picked = {role: _named(headings, role, chosen[role]) for role in roles if chosen.get(role)}
        taken = {column.number for column in picked.values() if column}
        free = [(index, each) for index, each in enumerate(headings) if index not in taken]
        matches = {role: _matches(free, role) for role in roles if role not in chosen}
        if not matches.get("time") and "time" not in chosen and matches.get("date"):
            matches["time"] = matches.pop("date")

        found = {role for role, each in (matches | picked).items() if each}
        wanted = dict.fromkeys([*needed, *(picked if is_whole else ())])
        if missing := [role for role in wanted if role not in found]:
            raise MissingColumnError(missing, headings)
        columns = {role: column for role, column in picked.items() if column}
        for role, candidates in matches.items():
            if len(candidates) > 1:
                names = " and ".join(repr(heading) for _, heading, _ in candidates[:4])
                raise TrackerError(
                    f"{names} could each be the {role}; choose with --column {role}=NAME"
                )
            for index, heading, unit in candidates:
                columns[role] = Column.of(index, heading, role, unit)
        return cls(headings, columns)._checked(reading)

    def _checked(self, reading: ReadContext) -> Self:
        for pair in PAIRS:
            missing = [role for role in pair if role not in self.columns]
            if len(missing) == 1:
                raise MissingColumnError(missing, self.headings)
        if "platform_latitude" in self.columns:
            if "platform_x" in self.columns:
                del self.columns["platform_latitude"], self.columns["platform_longitude"]
            elif reading.config.site is None:
                raise TrackerError(
                    f"{self.columns['platform_latitude'].heading!r} is the platform's latitude, "
                    "so the configuration needs a site"
                )
        return self

    def with_units(self, cells: Sequence[str]) -> Self | None:
        """If these cells, below the headings, are a row of units."""
        units = [*map(plain_name, cells), *[""] * len(self.headings)]
        named = {role: each for role, each in self.columns.items() if units[each.number]}
        has_figure = any(re.match(r"\s*[-+.,]?\d", cells[each.number]) for each in named.values())
        if has_figure or not named:
            return None
        found = {
            role: Column.of(each.number, each.heading, role, units[each.number])
            for role, each in named.items()
        }
        for role, each in named.items():
            if each.unit and each.scale != found[role].scale:
                raise TrackerError(f"{each.heading!r} is said to be in {found[role].unit} too")
        return type(self)(self.headings, self.columns | found)

    @property
    def is_from_north(self) -> bool:
        """Whether the bearings are said to be true ones, to which no heading must be added."""
        column = self.columns.get("bearing")
        return bool(column and (column.unit in FROM_NORTH or "true" in plain_name(column.heading)))

    @property
    def platform_parts(self) -> tuple[str, ...]:
        """What a scan's platform must have, for its detections to be placed."""
        parts = []
        if self.columns.keys() & {"platform_x", "platform_latitude"}:
            parts.append("position")
        if self.columns.keys() >= {"bearing", "heading"} and not self.is_from_north:
            parts.append("heading")
        return tuple(parts)

    def __str__(self) -> str:
        used = sorted(self.columns.items(), key=lambda item: item[1].number)
        parts = (
            f"{role} from {column.heading!r}" + (f" in {column.unit}" if column.scale != 1 else "")
            for role, column in used
        )
        indices = {column.number for _, column in used}
        others = [repr(each) for i, each in enumerate(self.headings) if each and i not in indices]
        ignored = f"; ignoring {', '.join(others[:20])}" if others else ""
        return f"Reading {', '.join(parts)}{ignored}."


def has_column(headings: Sequence[str], role: str, reading: ReadContext) -> bool:
    if chosen := reading.columns.get(role):
        return _named(headings, role, chosen) is not None
    return bool(_matches(list(enumerate(headings)), role))


def _matches(headings: Sequence[tuple[int, str]], role: str) -> list[tuple[int, str, str]]:
    """The headings that have one of the role's usual names, with their units."""
    found = []
    for index, heading in headings:
        for name, unit, is_bracketed in _readings(heading):
            is_unit = not unit or is_bracketed or unit in UNITS[role]
            if name in SPELLINGS[role] and is_unit:
                found.append((index, heading, unit))
                break
    return found


def _named(headings: Sequence[str], role: str, choice: str) -> Column | None:
    """The column that a user chose as NAME or NAME:UNIT."""
    name, _, stated = choice.rpartition(":")
    for wanted, unit in ((choice, ""), (name, plain_name(stated))):
        alike = [i for i, each in enumerate(headings) if each.lower() == wanted.lower()]
        indices = [i for i in alike if headings[i] == wanted] or alike
        if wanted and len(indices) > 1:
            raise TrackerError(f"{len(indices)} columns are named {wanted!r}; rename all but one")
        if wanted and indices:
            heading = headings[indices[0]]
            units = [u for _, u, bracketed in _readings(heading) if bracketed or u in UNITS[role]]
            units += (w for w in _words(heading)[1:] if w in UNITS[role] or w in UNCLEAR)
            return Column.of(indices[0], heading, role, unit or next(iter(units), ""))
    return None
