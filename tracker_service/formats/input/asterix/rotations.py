"""Deciding which rotation of the antenna each plot belongs to.

Each plot is compared with the latest one so far, in azimuth and in time. That needs no known
period, and is not misled by plots that arrive late. A north marker counts as a plot at azimuth 0,
so the rotations are the same without markers, provided that there is traffic to reveal them.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

from tracker_service.formats.input.asterix.reports import Plot

# These bound the period of the antennas that can be read, in seconds. A wider range would admit
# more radars, but leave more doubt about where a rotation ends when traffic is sparse.
MIN_PERIOD, MAX_PERIOD = 0.8, 16.0
# A plot's time and azimuth may differ from the antenna's by this many seconds and degrees.
TIME_JITTER, AZIMUTH_JITTER = 0.5, 5.0
# A rotation stays open for late plots until a plot is dated this many seconds into the next one.
# Waiting longer would keep more late plots, but delay every scan.
PLOT_GRACE = 0.5
# Service messages overtake plots by up to two seconds, so they close a rotation only when they
# are this many seconds into the next one, as does silence. A report that is further behind the
# latest one is too late for any rotation.
MAX_GRACE = 3.0


@dataclass
class AntennaRotation:
    """The plots of one rotation of the antenna, from north to north."""

    # The location in the source, the time and the azimuth are those of its first report.
    location: str
    start_time: float
    start_azimuth: float = 0.0
    # Each plot is paired with its full time, which includes the date.
    plots: list[tuple[float, Plot]] = field(default_factory=list)
    end_marker_time: float | None = None


class RotationSplitter:
    """A state machine that sorts one radar's plots into rotations, as they arrive.

    Two rotations are open at once: the current one, and the previous one, for late plots.

    Attributes:
        latest_time: The time of the latest plot or north marker, in seconds.
        late_plots: How many plots were dropped because their rotation had been closed.
    """

    def __init__(self) -> None:
        self.latest_time = 0.0
        self.late_plots = 0
        self._latest_azimuth = 0.0
        self._current: AntennaRotation | None = None
        self._previous: AntennaRotation | None = None
        self._closed: list[AntennaRotation] = []

    @property
    def has_started(self) -> bool:
        return self._current is not None

    def add_plot(self, location: str, time: float, plot: Plot) -> None:
        rotation = self._assign_rotation(location, time, plot.azimuth)
        if rotation is None:
            self.late_plots += 1
            return
        rotation.plots.append((time, plot))
        if self._previous and rotation is self._current and time > rotation.start_time + PLOT_GRACE:
            self._close_previous()

    def add_north_marker(self, location: str, time: float) -> None:
        rotation = self._assign_rotation(location, time, 0.0)
        if rotation is self._current and self._previous:
            self._previous.end_marker_time = time

    def advance_to(self, time: float) -> None:
        """Close the rotations that must be over if `time` has come without another plot."""
        if self._current and time > self._current.start_time + MAX_GRACE:
            self._close_previous()
        if self._current and self._current.plots and time > self.latest_time + MAX_PERIOD:
            self._closed.append(self._current)
            self._current = AntennaRotation(self._current.location, self.latest_time)

    def pop_closed(self) -> Iterator[AntennaRotation]:
        """Remove and yield the closed rotations, except those with no plot and no marker."""
        while self._closed:
            rotation = self._closed.pop(0)
            if rotation.plots or rotation.end_marker_time is not None:
                yield rotation

    def _close_previous(self) -> None:
        if self._previous:
            self._closed.append(self._previous)
            self._previous = None

    def _assign_rotation(
        self, location: str, time: float, azimuth: float
    ) -> AntennaRotation | None:
        """Return the rotation that a report belongs to, which may be new, or None if it is late."""
        elapsed = time - self.latest_time
        azimuth_change = azimuth - self._latest_azimuth
        if self._current and elapsed < -MAX_GRACE:
            return None

        if elapsed > TIME_JITTER:
            # Even the slowest antenna would have reached this azimuth sooner in the same rotation.
            has_passed_north = elapsed > (azimuth_change + AZIMUTH_JITTER) / 360 * MAX_PERIOD
        else:
            # The times are too close to tell, but the azimuth may have wrapped round to 0.
            has_passed_north = azimuth_change < -180 and elapsed > -TIME_JITTER
        if self._current is None or has_passed_north:
            self._close_previous()
            self._previous, self._current = self._current, AntennaRotation(location, time, azimuth)
            self.latest_time, self._latest_azimuth = time, azimuth
            return self._current

        # A report is from the previous rotation if even the fastest antenna could not yet have
        # reached its azimuth, or if it is older than even the slowest could make it in this one.
        min_elapsed = (azimuth_change - AZIMUTH_JITTER) / 360 * MIN_PERIOD
        is_too_soon = azimuth_change > 180 and elapsed < min_elapsed
        max_lead = (self._current.start_azimuth - azimuth + AZIMUTH_JITTER) / 360 * MAX_PERIOD
        if is_too_soon or time < self._current.start_time - max(max_lead, TIME_JITTER):
            return self._previous
        if elapsed >= 0:
            self.latest_time, self._latest_azimuth = time, azimuth
        return self._current
