"""The options that settle what a source of scans leaves open."""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, tzinfo
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from typer import BadParameter, Option

from tracker_service.cli.options.common import station
from tracker_service.cli.terminal.messages import say
from tracker_service.config.session import Config
from tracker_service.formats.input.base import ReadContext
from tracker_service.formats.input.tables.columns import roles_for

REORDER_IN_A_FILE = 16


def _option(metavar: str, text: str, **more: Any) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel="Reading the source", **more)


@dataclass(frozen=True)
class SourceOptions:
    column: Annotated[
        list[str] | None,
        _option("ROLE=NAME", "Such as range=Dist, or with a unit range=Dist:km. Repeat it."),
    ] = None
    scan_period: Annotated[
        float | None, _option("SECONDS", "Group rows that each have their own time.")
    ] = None
    decimal: Annotated[
        str | None,
        _option("MARK", "A point or a comma, if that is unclear."),
    ] = None
    time_zone: Annotated[
        str | None, _option("ZONE", "For dates without one: UTC, +02:00 or Europe/Oslo.")
    ] = None
    date: Annotated[
        str | None, _option("YYYY-MM-DD", "The first day, for a source with only times of day.")
    ] = None
    radar: Annotated[str | None, _option("SAC/SIC", "Which radar, in ASTERIX of several.")] = None
    reorder: Annotated[
        int | None,
        _option("SCANS", "How far rows may be out of order: 16 in a file, 0 in a pipe.", min=0),
    ] = None

    def reading(self, config: Config, is_file: bool) -> ReadContext:
        if self.decimal not in (None, ".", ","):
            raise BadParameter("should be a point or a comma", param_hint="--decimal")
        if self.scan_period and not 1e-3 <= self.scan_period <= config.max_silence:
            bounds = f"should be 0, or from 0.001 to max_silence ({config.max_silence:g})"
            raise BadParameter(bounds, param_hint="--scan-period")
        usual_reorder = REORDER_IN_A_FILE if is_file else 0
        return ReadContext(
            config,
            columns=_columns(self.column or [], config),
            scan_period=self.scan_period,
            decimal=self.decimal,
            zone=_zone(self.time_zone) if self.time_zone else None,
            day=_day(self.date) if self.date else None,
            radar=station(self.radar, "--radar") if self.radar else None,
            reorder=usual_reorder if self.reorder is None else self.reorder,
            note=say,
        )


def _columns(choices: list[str], config: Config) -> dict[str, str]:
    roles = roles_for(config.sensor.columns)
    columns = {}
    for choice in choices:
        role, equals, name = choice.partition("=")
        if not equals or role not in roles or role in columns:
            wanted = f"should be ROLE=NAME, once for each of {', '.join(roles)}; got {choice!r}"
            raise BadParameter(wanted, param_hint="--column")
        columns[role] = name
    return columns


def _zone(name: str) -> tzinfo | None:
    try:
        if re.fullmatch(r"[-+]\d\d(:?\d\d)?", name):
            return datetime.fromisoformat(f"2000-01-01T00:00{name}").tzinfo
        return UTC if name.upper() in ("UTC", "Z") else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        wanted = f"should be like UTC, +02:00 or Europe/Oslo, got {name!r}"
        raise BadParameter(wanted, param_hint="--time-zone") from None


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        wanted = f"should be like 2021-05-04, got {text!r}"
        raise BadParameter(wanted, param_hint="--date") from None
