"""Which turn of the antenna each plot belongs to.

A plot is compared with the latest one so far, in azimuth and in time. That needs no period, and
is not misled by plots that come late. A north marker counts as a plot at azimuth 0, so turns are
the same without them, wherever there is traffic to show the turning.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

from tracker_service.formats.input.asterix.reports import Plot

# The seconds that a turn may take.
QUICKEST, SLOWEST = 0.8, 16.0
# How far a plot's time and azimuth may stray from the antenna's, in seconds and degrees.
TIME_JITTER, AZIMUTH_JITTER = 0.5, 5.0
# A turn waits for late plots until a plot is this far into the next one, or any other report the
# longer time: service messages overtake plots by up to two seconds.
PLOT_GRACE, LONGEST_GRACE = 0.5, 3.0


@dataclass
class Turn:
    place: str
    began: float  # the time of its first report
    azimuth: float = 0.0  # of that
    plots: list[tuple[float, Plot]] = field(default_factory=list)  # each after its full time
    marker: float | None = None  # the time of the north marker that ends it


class Antenna:
    def __init__(self) -> None:
        self.time = self._azimuth = 0.0
        self.late = 0
        self._turn: Turn | None = None
        self._previous: Turn | None = None
        self._finished: list[Turn] = []

    @property
    def has_begun(self) -> bool:
        return self._turn is not None

    def add(self, place: str, time: float, plot: Plot) -> None:
        turn = self._turn_at(place, time, plot.azimuth)
        if turn is None:
            self.late += 1
            return
        turn.plots.append((time, plot))
        if self._previous and turn is self._turn and time > turn.began + PLOT_GRACE:
            self._finish_previous()

    def mark_north(self, place: str, time: float) -> None:
        if self._turn_at(place, time, 0.0) is self._turn and self._previous:
            self._previous.marker = time

    def wait_until(self, time: float) -> None:
        """No plot has come by then."""
        if self._turn and time > self._turn.began + LONGEST_GRACE:
            self._finish_previous()
        if self._turn and self._turn.plots and time > self.time + SLOWEST:
            self._finished.append(self._turn)
            self._turn = Turn(self._turn.place, self.time)

    def finished(self) -> Iterator[Turn]:
        while self._finished:
            turn = self._finished.pop(0)
            if turn.plots or turn.marker is not None:
                yield turn

    def _finish_previous(self) -> None:
        if self._previous:
            self._finished.append(self._previous)
            self._previous = None

    def _turn_at(self, place: str, time: float, azimuth: float) -> Turn | None:
        elapsed, turned = time - self.time, azimuth - self._azimuth
        if elapsed > TIME_JITTER:
            is_next = elapsed > (turned + AZIMUTH_JITTER) / 360 * SLOWEST
        else:
            is_next = turned < -180 and elapsed > -TIME_JITTER
        if self._turn and elapsed < -LONGEST_GRACE:
            return None
        if self._turn is None or is_next:
            self._finish_previous()
            self._previous, self._turn = self._turn, Turn(place, time, azimuth)
            self.time, self._azimuth = time, azimuth
            return self._turn
        is_too_soon = turned > 180 and elapsed < (turned - AZIMUTH_JITTER) / 360 * QUICKEST
        lead = (self._turn.azimuth - azimuth + AZIMUTH_JITTER) / 360 * SLOWEST
        if is_too_soon or time < self._turn.began - max(lead, TIME_JITTER):
            return self._previous
        if elapsed >= 0:
            self.time, self._azimuth = time, azimuth
        return self._turn
