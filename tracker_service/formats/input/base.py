"""What the readers of scans share: their settings, their results, and a reorder buffer."""

import heapq
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, tzinfo
from typing import NamedTuple, Self

from tracker_service.config.scan import ScanMessage
from tracker_service.config.session import Config
from tracker_service.errors import ScanError


class ReadResult(NamedTuple):
    """A scan, or the error that one part of the source gave in place of a scan.

    Reading continues after such an error. A reader raises `TrackerError` when it cannot continue.
    """

    location: str  # This is the position in the source, such as "line 12" or "packet 7".
    scan: ScanMessage | ScanError

    @classmethod
    def validate(cls, location: str, scan: object) -> Self:
        """Return the scan if it is valid under the protocol, and otherwise its error."""
        try:
            return cls(location, ScanMessage.read(scan))
        except ScanError as error:
            return cls(location, error)


@dataclass
class ReadContext:
    """The settings with which a source is read, and the means to report on it.

    Attributes:
        config: The configuration of the sensor that the scans come from.
        columns: The user's choice of column for a role, as "NAME" or "NAME:UNIT". An empty name
            leaves the role out.
        scan_period: The seconds that one scan covers, for rows that each have their own time.
            With 0 or None, each distinct time is a scan; None also checks that this is plausible.
        decimal_mark: "." or ",". With None, it is detected.
        time_zone: The zone of dates and times that name none.
        start_date: The first day, for a source that has only times of day.
        radar: The SAC and SIC of the radar to read from ASTERIX that has several.
        reorder: How many scans are held back in case an earlier one follows.
        notify: A function that is called with each message for the user.
        skipped: Counts of what was passed over without an error. Each key is a plural phrase,
            such as "repeated blocks".
    """

    config: Config
    columns: Mapping[str, str] = field(default_factory=dict)
    scan_period: float | None = None
    decimal_mark: str | None = None
    time_zone: tzinfo | None = None
    start_date: date | None = None
    radar: tuple[int, int] | None = None
    reorder: int = 0
    notify: Callable[[str], object] = lambda message: None
    skipped: Counter[str] = field(default_factory=Counter)

    @property
    def required_roles(self) -> tuple[str, ...]:
        """The column roles that a row with a detection must fill."""
        return "time", *self.config.sensor.columns


def reorder_by_time(results: Iterable[ReadResult], buffer_size: int) -> Iterator[ReadResult]:
    """Sort scans by time as far as a buffer of `buffer_size` scans allows. Errors pass at once."""
    heap: list[tuple[float, int, ReadResult]] = []
    for index, result in enumerate(results):
        if isinstance(result.scan, ScanError):
            yield result
            continue
        heapq.heappush(heap, (result.scan.time, index, result))
        if len(heap) > buffer_size:
            yield heapq.heappop(heap)[2]
    yield from (result for _, _, result in sorted(heap))
