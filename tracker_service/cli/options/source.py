"""The options that say how to read a source of scans where its content is ambiguous."""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, tzinfo
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from typer import BadParameter, Option

from tracker_service.cli.options.common import parse_sac_sic
from tracker_service.cli.terminal.messages import say
from tracker_service.config.session import Config
from tracker_service.formats.input.base import ReadContext
from tracker_service.formats.input.tables.columns import roles_for

# By default, this many scans of a file are held back in case an earlier row follows. A live
# source holds none back, since that would delay its tracks.
DEFAULT_FILE_REORDER = 16


def _option(metavar: str, help_text: str, **more: Any) -> Any:
    return Option(metavar=metavar, help=help_text, rich_help_panel="Reading the source", **more)


@dataclass(frozen=True)
class SourceOptions:
    """The options of a command that reads scans."""

    column: Annotated[
        list[str] | None,
        _option(
            "ROLE=NAME",
            "The column that holds a quantity, such as range=Dist, or range=Dist:km with a unit. "
            "Repeat it for other columns.",
        ),
    ] = None
    scan_period: Annotated[
        float | None,
        _option(
            "SECONDS",
            "Group rows that each have their own time into scans of this many seconds. "
            "With 0, each time is a scan.",
        ),
    ] = None
    decimal: Annotated[
        str | None,
        _option("MARK", "The decimal mark, a point or a comma, if the numbers leave it unclear."),
    ] = None
    time_zone: Annotated[
        str | None,
        _option(
            "ZONE", "The time zone of dates that have none, such as UTC, +02:00 or Europe/Oslo."
        ),
    ] = None
    date: Annotated[
        str | None,
        _option("YYYY-MM-DD", "The first day's date, if the source has only times of day."),
    ] = None
    radar: Annotated[
        str | None, _option("SAC/SIC", "The radar to read, if the ASTERIX comes from several.")
    ] = None
    reorder: Annotated[
        int | None,
        _option(
            "SCANS",
            "How many scans to hold back in case rows are out of order. "
            f"By default, {DEFAULT_FILE_REORDER} for a file and 0 for a pipe.",
            min=0,
        ),
    ] = None

    def read_context(self, config: Config, is_file: bool) -> ReadContext:
        """Return the options, parsed. Raise `BadParameter` if one is invalid for this sensor."""
        if self.decimal not in (None, ".", ","):
            raise BadParameter("should be a point or a comma", param_hint="--decimal")
        if self.scan_period and not 1e-3 <= self.scan_period <= config.max_silence:
            message = f"should be 0, or from 0.001 to max_silence ({config.max_silence:g})"
            raise BadParameter(message, param_hint="--scan-period")
        default_reorder = DEFAULT_FILE_REORDER if is_file else 0
        return ReadContext(
            config,
            columns=_parse_columns(self.column or [], config),
            scan_period=self.scan_period,
            decimal_mark=self.decimal,
            time_zone=_parse_time_zone(self.time_zone) if self.time_zone else None,
            start_date=_parse_date(self.date) if self.date else None,
            radar=parse_sac_sic(self.radar, "--radar") if self.radar else None,
            reorder=default_reorder if self.reorder is None else self.reorder,
            notify=say,
        )


def _parse_columns(choices: list[str], config: Config) -> dict[str, str]:
    roles = roles_for(config.sensor.columns)
    columns = {}
    for choice in choices:
        role, equals, name = choice.partition("=")
        if not equals or role not in roles or role in columns:
            message = f"should be ROLE=NAME, once for each of {', '.join(roles)}; got {choice!r}"
            raise BadParameter(message, param_hint="--column")
        columns[role] = name
    return columns


def _parse_time_zone(name: str) -> tzinfo | None:
    try:
        if re.fullmatch(r"[-+]\d\d(:?\d\d)?", name):
            return datetime.fromisoformat(f"2000-01-01T00:00{name}").tzinfo
        return UTC if name.upper() in ("UTC", "Z") else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        message = f"should be like UTC, +02:00 or Europe/Oslo, got {name!r}"
        raise BadParameter(message, param_hint="--time-zone") from None


def _parse_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        message = f"should be like 2021-05-04, got {text!r}"
        raise BadParameter(message, param_hint="--date") from None
