"""Working out from a table's headings what each column holds, and in which unit.

What a column holds is called its role, such as "time", "range" or "platform_x".
"""

import re
import reprlib
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple, Self

from tracker_service.errors import TrackerError
from tracker_service.formats.input.base import ReadContext
from tracker_service.formats.input.tables.units import (
    AMBIGUOUS_UNITS,
    ANGLE,
    LENGTH,
    SPEED,
    TIME,
    UnitScales,
)


def _platform_names(suffixes: str) -> str:
    """Return each suffix after each word for the platform: "platformx ownx ..." for "x"."""
    prefixes = "platform", "own", "ownship", "ship", "sensor", "radar"
    return " ".join(prefix + suffix for prefix in prefixes for suffix in suffixes.split())


# Each role has its units and its usual names, the latter as `normalise_name` spells them.
_ROLES: dict[str, tuple[UnitScales, str]] = {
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
    "heading": (ANGLE, f"heading hdg trueheading {_platform_names('heading hdg')}"),
    "platform_x": (LENGTH, _platform_names("x east")),
    "platform_y": (LENGTH, _platform_names("y north")),
    "platform_z": (LENGTH, _platform_names("z up")),
    "platform_vx": (SPEED, _platform_names("vx")),
    "platform_vy": (SPEED, _platform_names("vy")),
    "platform_vz": (SPEED, _platform_names("vz")),
    "platform_latitude": (ANGLE, _platform_names("lat latitude")),
    "platform_longitude": (ANGLE, _platform_names("lon long longitude")),
}
UNITS_BY_ROLE = {role: units for role, (units, _) in _ROLES.items()}
NAMES_BY_ROLE = {role: tuple(names.split()) for role, (_, names) in _ROLES.items()}
MEASUREMENT_ROLES = "x", "y", "range", "bearing", "range_rate", "elevation"
# A table has both roles of each pair, or neither.
PAIRED_ROLES = (
    ("platform_x", "platform_y"),
    ("platform_vx", "platform_vy"),
    ("platform_latitude", "platform_longitude"),
)
TRUE_BEARING_UNITS = "t", "true", "degtrue", "degt"
# A unit at the end of a heading has at most this many words, as in "range in nautical miles".
MAX_UNIT_WORDS = 3


def roles_for(sensor_columns: Sequence[str]) -> list[str]:
    """Return every role, except the measurements that this sensor does not make."""
    return [role for role in _ROLES if role not in MEASUREMENT_ROLES or role in sensor_columns]


def _split_words(heading: str) -> list[str]:
    """Return a heading's words in lower case. A capital within a word begins another word."""
    # The ordinal sign "º" is often typed for the degree sign, and would be normalised to "o".
    text = unicodedata.normalize("NFKC", heading.replace("º", "°"))
    text = text.replace("°", " deg ").replace("μ", "u")
    text = re.sub("(?<=[a-z])(?=[A-Z])", " ", text)
    return re.findall(r"[^\W_]+", text.casefold())


def normalise_name(heading: str) -> str:
    """Return the heading in lower case, without spaces or punctuation."""
    return "".join(_split_words(heading))


def _name_unit_splits(heading: str) -> Iterator[tuple[str, str, bool]]:
    """Yield each way to split a heading: a name, a unit, and whether the unit is in brackets."""
    if bracketed := re.fullmatch(r"(.+?)[(\[](.*)[)\]]\s*", heading):
        yield normalise_name(bracketed[1]), normalise_name(bracketed[2]), True
    words = _split_words(heading)
    shortest_name = max(len(words) - MAX_UNIT_WORDS, 1)
    for cut in reversed(range(shortest_name, len(words) + 1)):
        yield "".join(words[:cut]), "".join(words[cut:]).removeprefix("in"), False


class TableColumn(NamedTuple):
    """One column of a table, with the unit of its values."""

    position: int  # The first column is at 0.
    heading: str
    unit: str  # This is spelt as in the `units` module, and is empty if no unit is named.
    scale: Decimal  # This factor converts a value to metres, seconds or degrees.

    @classmethod
    def for_role(cls, position: int, heading: str, role: str, unit: str) -> Self:
        """Return the column. Raise `TrackerError` if the role has no such unit."""
        scales = UNITS_BY_ROLE[role]
        if unit and unit not in scales:
            # The message offers only the first spelling of each unit.
            names_by_scale = {scale: name for name, scale in reversed(scales.items())}
            example = f"{role}={heading}:{next(iter(scales))}"
            raise TrackerError(
                f"{heading!r} is in {unit!r}, which is not a unit of {role} that is known here; "
                f"give one of {', '.join(reversed(names_by_scale.values()))}, as in "
                f"--column {example!r}"
            )
        return cls(position, heading, unit, scales.get(unit, Decimal(1)))


class MissingColumnError(TrackerError):
    """The headings have no column for one or more of the roles that are required."""

    def __init__(self, missing: Sequence[str], headings: Sequence[str]) -> None:
        self.missing_count = len(missing)
        listed = ", ".join(map(reprlib.repr, headings[:12]))
        super().__init__(
            f"nothing among {listed} is known as the {' or the '.join(missing)}; "
            f"name it with --column {missing[0]}=NAME, or check sensor.type"
        )


@dataclass(frozen=True)
class ColumnMapping:
    """A table's headings, and the column that fills each role."""

    headings: Sequence[str]
    columns: dict[str, TableColumn]

    @classmethod
    def from_headings(
        cls,
        headings: Sequence[str],
        required_roles: Sequence[str],
        context: ReadContext,
        require_chosen: bool = True,
    ) -> Self:
        """Give each role the column that the user chose, or else one with a usual name for it.

        With `require_chosen`, every column that the user chose must be among the headings. That
        does not suit JSON, in which a scan and its detections each have only some of the fields.

        Raise `MissingColumnError` if a required column is absent, and `TrackerError` if a column
        or its unit is ambiguous.
        """
        roles, choices = roles_for(context.config.sensor.columns), context.columns
        chosen = {
            role: _find_chosen_column(headings, role, choices[role])
            for role in roles
            if choices.get(role)
        }
        columns = {role: column for role, column in chosen.items() if column}
        taken = {column.position for column in columns.values()}
        free = [(position, text) for position, text in enumerate(headings) if position not in taken]
        matches = {role: _match_usual_names(free, role) for role in roles if role not in choices}
        # Where there is no time column, a column called "date" must hold the whole time.
        if not matches.get("time") and "time" not in choices and matches.get("date"):
            matches["time"] = matches.pop("date")

        wanted = dict.fromkeys([*required_roles, *(chosen if require_chosen else ())])
        if missing := [role for role in wanted if role not in columns and not matches.get(role)]:
            raise MissingColumnError(missing, headings)
        for role, candidates in matches.items():
            if len(candidates) > 1:
                names = " and ".join(repr(heading) for _, heading, _ in candidates[:4])
                raise TrackerError(
                    f"{names} could each be the {role}; choose with --column {role}=NAME"
                )
            for position, heading, unit in candidates:
                columns[role] = TableColumn.for_role(position, heading, role, unit)
        _resolve_platform_columns(columns, headings, context)
        return cls(headings, columns)

    def with_unit_row(self, cells: Sequence[str]) -> Self | None:
        """Return the mapping with the units in `cells`, or None if they are not a row of units.

        Raise `TrackerError` if a unit is unknown, or contradicts the one in its heading.
        """
        units = [normalise_name(cell) for cell in cells] + [""] * len(self.headings)
        labelled = {role: column for role, column in self.columns.items() if units[column.position]}
        has_number = any(
            re.match(r"\s*[-+.,]?\d", cells[column.position]) for column in labelled.values()
        )
        if has_number or not labelled:
            return None
        updated = {
            role: TableColumn.for_role(
                column.position, column.heading, role, units[column.position]
            )
            for role, column in labelled.items()
        }
        for role, column in labelled.items():
            if column.unit and column.scale != updated[role].scale:
                raise TrackerError(f"{column.heading!r} is said to be in {updated[role].unit} too")
        return type(self)(self.headings, self.columns | updated)

    @property
    def has_true_bearings(self) -> bool:
        """Whether bearings are marked as from true north, so that no heading must be added."""
        column = self.columns.get("bearing")
        if column is None:
            return False
        return column.unit in TRUE_BEARING_UNITS or "true" in normalise_name(column.heading)

    @property
    def required_platform_fields(self) -> tuple[str, ...]:
        """The fields of the platform without which this table's detections cannot be located."""
        fields = []
        if self.columns.keys() & {"platform_x", "platform_latitude"}:
            fields.append("position")
        if self.columns.keys() >= {"bearing", "heading"} and not self.has_true_bearings:
            fields.append("heading")
        return tuple(fields)

    def describe(self) -> str:
        """Return a sentence that tells the user which columns are read and which are ignored."""
        used = sorted(self.columns.items(), key=lambda item: item[1].position)
        phrases = (
            f"{role} from {column.heading!r}" + (f" in {column.unit}" if column.scale != 1 else "")
            for role, column in used
        )
        used_positions = {column.position for _, column in used}
        unused = [
            repr(heading)
            for position, heading in enumerate(self.headings)
            if heading and position not in used_positions
        ]
        ignoring = f"; ignoring {', '.join(unused[:20])}" if unused else ""
        return f"Reading {', '.join(phrases)}{ignoring}."


def has_column(headings: Sequence[str], role: str, context: ReadContext) -> bool:
    """Return whether any of the headings would fill the role."""
    if choice := context.columns.get(role):
        return _find_chosen_column(headings, role, choice) is not None
    return bool(_match_usual_names(list(enumerate(headings)), role))


def _resolve_platform_columns(
    columns: dict[str, TableColumn], headings: Sequence[str], context: ReadContext
) -> None:
    """Check the platform's columns, and drop its latitude and longitude if it has x and y too."""
    for pair in PAIRED_ROLES:
        missing = [role for role in pair if role not in columns]
        if len(missing) == 1:
            raise MissingColumnError(missing, headings)
    if "platform_latitude" in columns:
        if "platform_x" in columns:
            del columns["platform_latitude"], columns["platform_longitude"]
        elif context.config.site is None:
            raise TrackerError(
                f"{columns['platform_latitude'].heading!r} is the platform's latitude, "
                "so the configuration needs a site"
            )


def _match_usual_names(
    headings: Sequence[tuple[int, str]], role: str
) -> list[tuple[int, str, str]]:
    """Return the position, text and unit of each heading that has a usual name for the role."""
    matches = []
    for position, heading in headings:
        for name, unit, is_bracketed in _name_unit_splits(heading):
            # Without brackets an unknown word is no unit: "range_error" is not the range.
            is_unit = not unit or is_bracketed or unit in UNITS_BY_ROLE[role]
            if name in NAMES_BY_ROLE[role] and is_unit:
                matches.append((position, heading, unit))
                break
    return matches


def _find_chosen_column(headings: Sequence[str], role: str, choice: str) -> TableColumn | None:
    """Return the column that the user chose as NAME or NAME:UNIT, or None if it is absent."""
    before_colon, _, after_colon = choice.rpartition(":")
    # A heading may itself contain a colon, so the whole choice is tried as a name first.
    for name, unit in ((choice, ""), (before_colon, normalise_name(after_colon))):
        if not name:
            continue
        in_any_case = [i for i, heading in enumerate(headings) if heading.lower() == name.lower()]
        positions = [i for i in in_any_case if headings[i] == name] or in_any_case
        if len(positions) > 1:
            raise TrackerError(f"{len(positions)} columns are named {name!r}; rename all but one")
        if positions:
            heading = headings[positions[0]]
            return TableColumn.for_role(
                positions[0], heading, role, unit or _find_unit(heading, role)
            )
    return None


def _find_unit(heading: str, role: str) -> str:
    """Return the unit at the end of a heading, or else anywhere after its first word, or ""."""
    scales = UNITS_BY_ROLE[role]
    for _, unit, is_bracketed in _name_unit_splits(heading):
        if is_bracketed or unit in scales:
            return unit
    later_words = _split_words(heading)[1:]
    return next((word for word in later_words if word in scales or word in AMBIGUOUS_UNITS), "")
