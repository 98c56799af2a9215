"""Assembling one radar's ASTERIX reports into scans, one for each rotation of its antenna."""

import math
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, date, datetime
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tracker_service.config.scan import CLOCK_ALLOWANCE
from tracker_service.config.session import Site
from tracker_service.errors import TrackerError
from tracker_service.formats.input.asterix.blocks import BlockStream, DataBlock
from tracker_service.formats.input.asterix.reports import Plot, ServiceMessage
from tracker_service.formats.input.asterix.rotations import (
    MAX_GRACE,
    MAX_PERIOD,
    AntennaRotation,
    RotationSplitter,
)
from tracker_service.formats.input.base import ReadContext, ReadResult
from tracker_service.formats.transport.udp import Datagram
from tracker_service.formats.units import DAY

Floats = NDArray[np.float64]

EARTH_RADIUS = 6_371_000.0  # metres
TIME_RESOLUTION = 1 / 128  # seconds
# Unless the user names a radar, this many blocks, or this many seconds of a live source, are read
# first to see which radars there are. More would catch a quieter radar, but delay the first scan.
LOOKAHEAD_BLOCKS, LOOKAHEAD_SECONDS = 2_000, 3.0
# The longest recent gap between reports shrinks by this factor with each report.
GAP_DECAY = 0.9
# A live report may be dated this many seconds ahead of the clock. That is just inside what the
# tracker accepts, so that a recording which is replayed over UDP is never refused as too far ahead.
MAX_LIVE_LEAD = 0.9 * CLOCK_ALLOWANCE
MAX_LISTED_RADARS = 20


def assemble_scans(blocks: BlockStream, context: ReadContext) -> Iterator[ReadResult]:
    """Yield the scans of the radar that `context` names, or else of the only radar there is."""
    if (sensor_type := context.config.sensor.type) != "range-bearing":
        raise TrackerError(
            f"ASTERIX is read for a range-bearing sensor, and this is a {sensor_type} one"
        )
    if context.radar:
        sac, sic = context.radar
        assembler = _ScanAssembler(sac << 8 | sic, context)
    else:
        first_blocks, radar = _find_only_radar(blocks)
        blocks = chain(first_blocks, blocks)
        assembler = _ScanAssembler(radar, context)
    for block in blocks:
        if isinstance(block, ReadResult):
            yield block
        else:
            yield from assembler.add_block(block)
    yield from assembler.finish()


def _find_only_radar(blocks: BlockStream) -> tuple[list[DataBlock | ReadResult], int | None]:
    """Read ahead, and return the blocks consumed and the radar that has plots in them.

    Raise `TrackerError` if several radars have.
    """
    consumed: list[DataBlock | ReadResult] = []
    plot_counts = Counter[int | None]()
    first_plot_arrival = None
    for block in blocks:
        if isinstance(block, ReadResult) or block.reports:
            consumed.append(block)
        if isinstance(block, DataBlock):
            plot_counts.update(report.radar for report in block.reports if isinstance(report, Plot))
            datagram = block.datagram
            if plot_counts and datagram and datagram.is_live and datagram.time:
                first_plot_arrival = first_plot_arrival or datagram.time
                if datagram.time > first_plot_arrival + LOOKAHEAD_SECONDS:
                    break
        if len(consumed) >= LOOKAHEAD_BLOCKS:
            if plot_counts:
                break
            # There is no plot yet, so the older half is dropped to bound the memory.
            consumed = consumed[-LOOKAHEAD_BLOCKS // 2 :]
    if len(plot_counts) > 1:
        raise TrackerError(
            f"there are {len(plot_counts)} radars, with this many plots at first: "
            f"{_format_plot_counts(plot_counts)}; choose one with --radar SAC/SIC"
        )
    return consumed, next(iter(plot_counts), None)


class _PendingReport(NamedTuple):
    """A report whose time jumped ahead of the rest, and which awaits confirmation."""

    location: str
    time: float
    report: Plot | ServiceMessage


class _ScanAssembler:
    """A stage that dates one radar's reports, drops wrongly timed ones, and builds its scans."""

    def __init__(self, radar: int | None, context: ReadContext) -> None:
        self._radar = radar
        self._context = context
        self._splitter = RotationSplitter()
        self._plot_count = 0
        self._other_radars_plots = Counter[int | None]()
        self._reported_site: Site | None = None
        self._last_scan_time = -math.inf
        self._last_arrival_time = 0.0
        self._has_reported_time_reversal = False
        # One wrong time far ahead would make every later plot late. So the first reports, and any
        # that jump ahead, are held here until a report from a later block confirms their time.
        self._pending: list[_PendingReport] = []
        self._recent_gap = 0.0  # This is the longest recent time between reports, in seconds.

    def add_block(self, block: DataBlock) -> Iterator[ReadResult]:
        """Take in a block's reports, and return the scans that this completes."""
        location, datagram, reports = block
        splitter = self._splitter
        for report in reports:
            if report.radar != self._radar:
                self._other_radars_plots[report.radar] += isinstance(report, Plot)
                continue
            time = self._add_date(report.time_of_day, datagram)
            self._last_arrival_time = datagram.time if datagram and datagram.time else 0.0
            if self._pending and self._pending[0].location != location:
                self._resolve_pending(time)
            max_jump = min(max(2 * self._recent_gap, MAX_GRACE), MAX_PERIOD)
            if splitter.has_started and time < splitter.latest_time + max_jump:
                self._accept_report(location, time, report)
            else:
                self._pending.append(_PendingReport(location, time, report))
        # While a live radar is silent, our own clock shows how far its time has moved on.
        arrival_time = datagram.time if datagram and datagram.is_live else None
        if arrival_time and arrival_time > self._last_arrival_time:
            splitter.advance_to(splitter.latest_time + arrival_time - self._last_arrival_time)
        return map(self._make_scan, splitter.pop_closed())

    def finish(self) -> Iterator[ReadResult]:
        """Return the remaining scans. Raise `TrackerError` if the radar never gave a plot."""
        splitter, skipped = self._splitter, self._context.skipped
        self._resolve_pending(
            splitter.latest_time + MAX_PERIOD if splitter.has_started else math.inf
        )
        splitter.advance_to(math.inf)
        skipped["plots from before a turn that had been read already"] += splitter.late_plots
        for radar, count in self._other_radars_plots.most_common(MAX_LISTED_RADARS):
            skipped[f"plots of radar {_format_radar(radar)}"] += count
        if not self._plot_count and self._other_radars_plots.total():
            raise TrackerError(
                f"radar {_format_radar(self._radar)} has no plots; "
                f"these have: {_format_plot_counts(self._other_radars_plots)}"
            )
        if not self._plot_count:
            raise TrackerError("it holds no CAT048 plots")
        return map(self._make_scan, splitter.pop_closed())

    def _add_date(self, time_of_day: float, datagram: Datagram | None) -> float:
        """Return the full time, on the day that brings it nearest to a reference time.

        The reference is the datagram's arrival, unless that is unknown or the user gave a date.
        Otherwise it is the latest report, and the first report falls on the user's date or day 0.
        """
        max_lead = DAY / 2
        if datagram and datagram.time is not None and not self._context.start_date:
            reference = datagram.time
            if datagram.is_live:
                max_lead = MAX_LIVE_LEAD
        elif self._splitter.has_started:
            reference = self._splitter.latest_time
        elif self._pending:
            reference = self._pending[0].time
        else:
            reference = _midnight(self._context.start_date) + time_of_day
        return time_of_day + DAY * ((reference + max_lead - time_of_day) // DAY)

    def _resolve_pending(self, confirmed_time: float) -> None:
        """Accept the pending reports, except those that are still far ahead of `confirmed_time`."""
        pending, self._pending = self._pending, []
        for location, time, report in pending:
            if time < confirmed_time + MAX_GRACE:
                self._accept_report(location, time, report)
            else:
                self._context.skipped["records with a time far ahead of the rest"] += 1

    def _accept_report(self, location: str, time: float, report: Plot | ServiceMessage) -> None:
        splitter = self._splitter
        if splitter.has_started:
            gap = time - splitter.latest_time
            self._recent_gap = min(max(GAP_DECAY * self._recent_gap, gap), MAX_PERIOD)
            if time < splitter.latest_time - MAX_PERIOD and not self._has_reported_time_reversal:
                self._has_reported_time_reversal = True
                self._context.notify(
                    f"At {location} time goes back {-gap:,.0f} s. "
                    "Plots are skipped until it has caught up."
                )
        if isinstance(report, Plot):
            self._plot_count += 1
            splitter.add_plot(location, time, report)
            return
        if report.is_north_marker:
            splitter.add_north_marker(location, time)
        splitter.advance_to(time)
        if (site := report.site) and not self._reported_site:
            self._reported_site = site
            self._context.notify(
                f"The radar gives its site as latitude {site.latitude:.5f}, longitude "
                f"{site.longitude:.5f} and altitude {site.altitude:g}."
            )

    def _make_scan(self, rotation: AntennaRotation) -> ReadResult:
        plot_times = [time for time, _ in rotation.plots]
        # A scan must come after the last one, and not before any of its own plots.
        end_time = rotation.end_marker_time or -math.inf
        self._last_scan_time = max(self._last_scan_time + TIME_RESOLUTION, end_time, *plot_times)
        rows = [(plot.slant_range, plot.azimuth, plot.height) for _, plot in rotation.plots]
        slant_ranges, azimuths, heights = np.array(rows, float).reshape(-1, 3).T
        ranges = _ground_ranges(slant_ranges, heights, self._antenna_altitude())
        scan = {
            "time": self._last_scan_time,
            "detections": np.column_stack([ranges, azimuths]).tolist(),
            "detection_times": plot_times,
        }
        return ReadResult.validate(rotation.location, scan)

    def _antenna_altitude(self) -> float:
        """Return the configured altitude unless it is 0, and otherwise what the radar reports."""
        sites = self._context.config.site, self._reported_site
        return next((site.altitude for site in sites if site and site.altitude), 0.0)


def _ground_ranges(slant_ranges: Floats, heights: Floats, antenna_altitude: float) -> Floats:
    """Return the range to the point of the radar's horizontal plane below or above each target.

    All lengths are in metres, and the earth is a sphere. Where a height is NaN, the slant range
    is returned as it is.
    """
    antenna_radius = EARTH_RADIUS + antenna_altitude
    target_radii = EARTH_RADIUS + heights
    # Let a be the angle between the radar and a target at the earth's centre. The law of cosines
    # gives its versine, 1 - cos a, and the range in the plane is antenna_radius * tan a.
    rises = heights - antenna_altitude
    versines = np.maximum(slant_ranges**2 - rises**2, 0) / (2 * antenna_radius * target_radii)
    ranges = antenna_radius * np.sqrt(versines * (2 - versines)) / (1 - versines)
    return np.where(np.isnan(heights), slant_ranges, ranges)


def _midnight(day: date | None) -> float:
    """Return the Unix time at which a day begins in UTC, or 0 for None."""
    return datetime(day.year, day.month, day.day, tzinfo=UTC).timestamp() if day else 0.0


def _format_radar(radar: int | None) -> str:
    return "no name" if radar is None else f"{radar >> 8}/{radar & 255}"


def _format_plot_counts(plot_counts: Counter[int | None]) -> str:
    """Return a list such as "1/2 (90), 25/13 (18)" of the radars that have plots."""
    busiest = plot_counts.most_common(MAX_LISTED_RADARS)
    return ", ".join(f"{_format_radar(radar)} ({count:,})" for radar, count in busiest if count)
