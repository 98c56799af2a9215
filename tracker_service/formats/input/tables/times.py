"""Dates and times of day, as far as they can be read without a guess."""

import re
from datetime import UTC, date, datetime, time, timedelta, tzinfo

from tracker_service.formats.units import DAY

CLOCK = re.compile(r"(\d{1,2}):(\d\d):(\d\d(?:[.,]\d+)?) ?([AP]M)? ?(Z|[-+]\d\d(?::?\d\d)?)?")
DATE = re.compile(r"(\d{4}|\d{1,2})([-/.])(\d{1,2})\2(\d{1,2}|\d{4})")
# Seconds that fall back from within this of a day's end to within this of 0 have passed midnight.
AROUND_MIDNIGHT = 600
ISO = "write ISO 8601, such as 2021-05-04T07:54:53Z"


class Calendar:
    """Its methods raise `ValueError`, with what would be right."""

    def __init__(self, day: date | None, zone: tzinfo | None) -> None:
        self._day, self._zone = day, zone
        self._last: float | None = None
        self.is_day_first: bool | None = None  # in a date such as 01/02/2021, once that is known

    def seconds(self, text: str, is_utc: bool) -> float:
        text = re.sub(r" ?(UTC|GMT)(?=[-+])", "", text.upper())
        text = re.sub(r" ?(UTC|GMT)$", "Z", text)
        dated = DATE.match(text + " ") and re.fullmatch(r"([^T ,]+),?[T ]+(.*)", text)
        if clock := CLOCK.fullmatch(dated[2] if dated else text):
            hour = int(clock[1]) % 12 + 12 * (clock[4] == "PM") if clock[4] else int(clock[1])
            of_day = time.fromisoformat(f"{hour:02}:{clock[2]}:{clock[3]}{clock[5] or ''}")
            if not dated:
                return self._running(of_day, is_utc)
            return self._placed(datetime.combine(self._date(dated[1]), of_day), is_utc)
        if not re.match(r"\d{8}T\d{6}", text):
            raise ValueError(f"is not a number, nor a time with seconds; {ISO}")
        return self._placed(datetime.fromisoformat(text), is_utc)

    def counted(self, seconds: float, day: str | None, is_utc: bool) -> float:
        """For a number of seconds, which is a time of day if it is small and there is a day."""
        if not 0 <= seconds <= DAY:
            return seconds
        if known := self._date(day) if day else self._day:
            start = datetime.combine(known, time())
            seconds = self._placed(start + timedelta(seconds=seconds), is_utc)
            return seconds if day else self._near_the_last(seconds)
        if self._last is not None and self._last > DAY - AROUND_MIDNIGHT:
            is_past = seconds < AROUND_MIDNIGHT or self._last > DAY
            return self._near_the_last(seconds) if is_past else self._noted(seconds)
        return self._noted(seconds)

    def _running(self, of_day: time, is_utc: bool) -> float:
        """A time of day runs on through midnight. With no date, it counts from the first one."""
        moment = datetime.combine(self._day or date(1970, 1, 1), of_day)
        return self._near_the_last(self._placed(moment, is_utc or not self._day))

    def _near_the_last(self, seconds: float) -> float:
        days = 0 if self._last is None else round((self._last - seconds) / DAY)
        return self._noted(seconds + DAY * days)

    def _noted(self, seconds: float) -> float:
        self._last = seconds
        return seconds

    def _placed(self, moment: datetime, is_utc: bool) -> float:
        zone = moment.tzinfo or (UTC if is_utc else self._zone)
        if zone is None:
            raise ValueError("has no time zone; give --time-zone, such as UTC or Europe/Oslo")
        early, late = (moment.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1))
        if early != late:
            raise ValueError("falls where the clocks change; give --time-zone as an offset")
        return early

    def _date(self, text: str) -> date:
        if not (match := DATE.fullmatch(text)) or 4 not in (len(match[1]), len(match[4])):
            raise ValueError(f"has no date with a year of four figures; {ISO}")
        first, second, third = int(match[1]), int(match[3]), int(match[4])
        if len(match[1]) == 4:
            return date(first, second, third)
        if self.is_day_first is None and (match[2] == "." or max(first, second) > 12):
            self.is_day_first = match[2] == "." or first > 12
        if self.is_day_first is None and first != second:
            raise ValueError(f"could have its day or its month first; {ISO}")
        return date(third, second, first) if self.is_day_first else date(third, first, second)
