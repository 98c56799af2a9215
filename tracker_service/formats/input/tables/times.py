"""Parsing dates and times of day into seconds, and refusing any that would need a guess."""

import re
from datetime import UTC, date, datetime, time, timedelta, tzinfo

from tracker_service.formats.units import DAY

TIME_OF_DAY = re.compile(
    r"(?P<hour>\d{1,2}):(?P<minute>\d\d):(?P<second>\d\d(?:[.,]\d+)?)"
    r" ?(?P<am_pm>[AP]M)? ?(?P<offset>Z|[-+]\d\d(?::?\d\d)?)?"
)
DATE = re.compile(
    r"(?P<first>\d{4}|\d{1,2})(?P<separator>[-/.])(?P<second>\d{1,2})"
    r"(?P=separator)(?P<third>\d{1,2}|\d{4})"
)
DATE_AND_TIME = re.compile(r"(?P<date>[^T ,]+),?[T ]+(?P<time>.*)")
COMPACT_ISO_8601 = re.compile(r"\d{8}T\d{6}")
# Plain seconds have passed midnight if they drop from within this many seconds of a day's end to
# within this many of 0. A wider margin would bridge longer gaps, but hide more rows out of order.
MIDNIGHT_MARGIN = 600
ISO_ADVICE = "write ISO 8601, such as 2021-05-04T07:54:53Z"


class TimeParser:
    """A parser of one source's times, which remembers the last one so as to follow midnight.

    Its methods return Unix times if a date is known, and otherwise seconds since the first
    midnight. They raise `ValueError` with a message that says what to change.

    Attributes:
        is_day_first: Whether 01/02/2021 is in February, or None until that is known.
    """

    def __init__(self, start_date: date | None, time_zone: tzinfo | None) -> None:
        self.is_day_first: bool | None = None
        self._start_date = start_date
        self._time_zone = time_zone
        self._previous: float | None = None

    def from_text(self, text: str, is_utc: bool) -> float:
        """Return the time of a date and time, or of a time of day alone.

        `is_utc` says that a text without a zone of its own is in UTC.
        """
        text = re.sub(r" ?(UTC|GMT)(?=[-+])", "", text.upper())
        text = re.sub(r" ?(UTC|GMT)$", "Z", text)
        parts = DATE_AND_TIME.fullmatch(text) if DATE.match(text) else None
        if clock := TIME_OF_DAY.fullmatch(parts["time"] if parts else text):
            time_of_day = _to_time_of_day(clock)
            if not parts:
                return self._from_time_of_day(time_of_day, is_utc)
            moment = datetime.combine(self._parse_date(parts["date"]), time_of_day)
            return self._to_unix_time(moment, is_utc)
        if not COMPACT_ISO_8601.match(text):
            raise ValueError(f"is not a number, nor a time with seconds; {ISO_ADVICE}")
        return self._to_unix_time(datetime.fromisoformat(text), is_utc)

    def from_seconds(self, seconds: float, date_text: str | None, is_utc: bool) -> float:
        """Return the time of a plain number, which is a time of day if it fits within one.

        Its day is `date_text`, the row's own date, or else follows from the start date.
        """
        if not 0 <= seconds <= DAY:
            return seconds
        if day := self._parse_date(date_text) if date_text else self._start_date:
            moment = datetime.combine(day, time()) + timedelta(seconds=seconds)
            seconds = self._to_unix_time(moment, is_utc)
            return seconds if date_text else self._shift_to_nearest_day(seconds)
        # Without any date, the numbers may be relative times, so only a clear wrap is followed.
        if self._previous is not None and self._previous > DAY - MIDNIGHT_MARGIN:
            has_passed_midnight = seconds < MIDNIGHT_MARGIN or self._previous > DAY
            if has_passed_midnight:
                return self._shift_to_nearest_day(seconds)
        self._previous = seconds
        return seconds

    def _from_time_of_day(self, time_of_day: time, is_utc: bool) -> float:
        moment = datetime.combine(self._start_date or date(1970, 1, 1), time_of_day)
        seconds = self._to_unix_time(moment, is_utc or not self._start_date)
        return self._shift_to_nearest_day(seconds)

    def _shift_to_nearest_day(self, seconds: float) -> float:
        """Return the time moved by whole days to be nearest the previous one, and remember it."""
        days = 0 if self._previous is None else round((self._previous - seconds) / DAY)
        self._previous = seconds + DAY * days
        return self._previous

    def _to_unix_time(self, moment: datetime, is_utc: bool) -> float:
        zone = moment.tzinfo or (UTC if is_utc else self._time_zone)
        if zone is None:
            raise ValueError("has no time zone; give --time-zone, such as UTC or Europe/Oslo")
        # The two folds differ in the hour that daylight saving time repeats or skips.
        early, late = (moment.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1))
        if early != late:
            raise ValueError("falls where the clocks change; give --time-zone as an offset")
        return early

    def _parse_date(self, text: str) -> date:
        match = DATE.fullmatch(text)
        if not match or 4 not in (len(match["first"]), len(match["third"])):
            raise ValueError(f"has no date with a year of four figures; {ISO_ADVICE}")
        first, second, third = map(int, match.group("first", "second", "third"))
        if len(match["first"]) == 4:
            return date(first, second, third)
        # A date with points has its day first. Otherwise a number above 12 shows which is the day.
        has_points = match["separator"] == "."
        if self.is_day_first is None and (has_points or max(first, second) > 12):
            self.is_day_first = has_points or first > 12
        if self.is_day_first is None and first != second:
            raise ValueError(f"could have its day or its month first; {ISO_ADVICE}")
        return date(third, second, first) if self.is_day_first else date(third, first, second)


def _to_time_of_day(match: re.Match[str]) -> time:
    """Return the time that `TIME_OF_DAY` has matched, on a clock of 12 or 24 hours."""
    hour = int(match["hour"])
    if match["am_pm"]:
        hour = hour % 12 + (12 if match["am_pm"] == "PM" else 0)
    offset = match["offset"] or ""
    return time.fromisoformat(f"{hour:02}:{match['minute']}:{match['second']}{offset}")
