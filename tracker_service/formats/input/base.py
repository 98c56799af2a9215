"""What every reader of scans is given, and what it gives."""

import heapq
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, tzinfo
from typing import NamedTuple

from tracker_service.config.scan import ScanMessage
from tracker_service.config.session import Config
from tracker_service.errors import ScanError


class Entry(NamedTuple):
    """A scan, or why a part of the source gave none. The rest still follow."""

    place: str  # such as "line 12"
    scan: ScanMessage | ScanError

    @classmethod
    def of(cls, place: str, scan: object) -> "Entry":
        try:
            return cls(place, ScanMessage.read(scan))
        except ScanError as error:
            return cls(place, error)


@dataclass
class ReadContext:
    """The sensor that a source is from, the user's answers to what it leaves open, and a log."""

    config: Config
    columns: Mapping[str, str] = field(default_factory=dict)  # from a role to a heading
    scan_period: float | None = None
    decimal: str | None = None
    zone: tzinfo | None = None
    day: date | None = None
    radar: tuple[int, int] | None = None
    reorder: int = 0  # how many scans are held back, in case an earlier one follows
    note: Callable[[str], object] = lambda message: None
    skipped: Counter[str] = field(default_factory=Counter)  # by what they are, in the plural

    @property
    def needed(self) -> tuple[str, ...]:
        """The roles that a row with a detection must fill."""
        return "time", *self.config.sensor.columns


def in_order(entries: Iterable[Entry], held: int) -> Iterator[Entry]:
    """Sorted by time, as far as holding back so many scans allows."""
    waiting: list[tuple[float, int, Entry]] = []
    for number, entry in enumerate(entries):
        if isinstance(entry.scan, ScanError):
            yield entry
            continue
        heapq.heappush(waiting, (entry.scan.time, number, entry))
        if len(waiting) > held:
            yield heapq.heappop(waiting)[2]
    yield from (entry for _, _, entry in sorted(waiting))
