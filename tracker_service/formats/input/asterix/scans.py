"""From a radar's blocks to scans: one for each turn of its antenna."""

import math
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, date, datetime
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from tracker_service.config.scan import CLOCK_ALLOWANCE
from tracker_service.config.session import Site
from tracker_service.errors import TrackerError
from tracker_service.formats.input.asterix.blocks import Block, Blocks
from tracker_service.formats.input.asterix.reports import Plot, Service
from tracker_service.formats.input.asterix.rotations import LONGEST_GRACE, SLOWEST, Antenna, Turn
from tracker_service.formats.input.base import Entry, ReadContext
from tracker_service.formats.units import DAY

Floats = NDArray[np.float64]

EARTH_RADIUS = 6_371_000.0
TICK = 1 / 128
# Unless a radar is named, so many blocks are read first, or those of so many live seconds.
SURVEYED_BLOCKS, SURVEYED_SECONDS = 2_000, 3.0


def read_turns(blocks: Blocks, reading: ReadContext) -> Iterator[Entry]:
    if (kind := reading.config.sensor.type) != "range-bearing":
        raise TrackerError(f"ASTERIX is read for a range-bearing sensor, and this is a {kind} one")
    if reading.radar:
        radar = _Radar(reading.radar[0] << 8 | reading.radar[1], reading)
    else:
        first, name = _survey(blocks)
        blocks, radar = chain(first, blocks), _Radar(name, reading)
    for block in blocks:
        if isinstance(block, Entry):
            yield block
        else:
            yield from radar.take(block)
    yield from radar.finish()


def _midnight(day: date | None) -> float:
    """The day's, in UTC; 0 for no day."""
    return datetime(day.year, day.month, day.day, tzinfo=UTC).timestamp() if day else 0.0


def _named(radar: int | None) -> str:
    return "no name" if radar is None else f"{radar >> 8}/{radar & 255}"


def _listed(plots: Counter[int | None]) -> str:
    return ", ".join(f"{_named(radar)} ({count:,})" for radar, count in plots.most_common(20))


def _survey(blocks: Blocks) -> tuple[list[Block | Entry], int | None]:
    """The first blocks, and the one radar that has plots in them."""
    first, plots, began = list[Block | Entry](), Counter[int | None](), None
    for block in blocks:
        if isinstance(block, Entry) or block.reports:
            first.append(block)
        if isinstance(block, Block):
            plots.update(each.radar for each in block.reports if isinstance(each, Plot))
            if plots and block.packet and block.packet.is_live and block.packet.time:
                began = began or block.packet.time
                if block.packet.time > began + SURVEYED_SECONDS:
                    break
        if len(first) >= SURVEYED_BLOCKS:
            if plots:
                break
            first = first[-SURVEYED_BLOCKS // 2 :]
    if len(plots) > 1:
        raise TrackerError(
            f"there are {len(plots)} radars, with this many plots at first: {_listed(plots)}; "
            "choose one with --radar SAC/SIC"
        )
    return first, next(iter(plots), None)


class _Radar:
    def __init__(self, name: int | None, reading: ReadContext) -> None:
        self._name, self._reading, self._antenna = name, reading, Antenna()
        self._others, self._plots = Counter[int | None](), 0
        self._reported_site: Site | None = None
        self._last_scan, self._last_heard, self._has_gone_back = -math.inf, 0.0, False
        # Reports far ahead of the rest are not believed until a later block bears them out.
        self._leap: list[tuple[str, float, Plot | Service]] = []
        self._gap = 0.0  # the longest of late between two reports

    def take(self, block: Block) -> Iterator[Entry]:
        place, packet, reports = block
        antenna = self._antenna
        for report in reports:
            if report.radar != self._name:
                self._others[report.radar] += isinstance(report, Plot)
                continue
            time = self._dated(report.time, block)
            self._last_heard = packet.time if packet and packet.time else 0.0
            if self._leap and self._leap[0][0] is not place:
                self._settle_leap(time)
            usual = min(max(2 * self._gap, LONGEST_GRACE), SLOWEST)
            if antenna.has_begun and time < antenna.time + usual:
                self._apply(place, time, report)
            else:
                self._leap.append((place, time, report))
        if packet and packet.is_live and packet.time and packet.time > self._last_heard:
            antenna.wait_until(antenna.time + packet.time - self._last_heard)
        return map(self._scan, antenna.finished())

    def finish(self) -> Iterator[Entry]:
        self._settle_leap(self._antenna.time + SLOWEST if self._antenna.has_begun else math.inf)
        self._antenna.wait_until(math.inf)
        skipped = self._reading.skipped
        skipped["plots from before a turn that had been read already"] += self._antenna.late
        for radar, count in self._others.most_common(20):
            skipped[f"plots of radar {_named(radar)}"] += count
        if not self._plots and self._others.total():
            raise TrackerError(
                f"radar {_named(self._name)} has no plots; these have: {_listed(+self._others)}"
            )
        if not self._plots:
            raise TrackerError("it holds no CAT048 plots")
        return map(self._scan, self._antenna.finished())

    def _dated(self, time_of_day: float, block: Block) -> float:
        """On the day that brings it nearest to the capture's clock, or else to the last report."""
        packet, ahead = block.packet, DAY / 2
        if packet and packet.time is not None and not self._reading.day:
            now = packet.time
            # A recording that is played live must not land in the future.
            ahead = 0.9 * CLOCK_ALLOWANCE if packet.is_live else ahead
        elif self._antenna.has_begun:
            now = self._antenna.time
        else:
            now = self._leap[0][1] if self._leap else _midnight(self._reading.day) + time_of_day
        return time_of_day + DAY * ((now + ahead - time_of_day) // DAY)

    def _settle_leap(self, now: float) -> None:
        leap, self._leap = self._leap, []
        for place, time, report in leap:
            if time < now + LONGEST_GRACE:
                self._apply(place, time, report)
            else:
                self._reading.skipped["records with a time far ahead of the rest"] += 1

    def _apply(self, place: str, time: float, report: Plot | Service) -> None:
        antenna = self._antenna
        self._gap = min(max(0.9 * self._gap, (time - antenna.time) * antenna.has_begun), SLOWEST)
        if time < antenna.time - SLOWEST and antenna.has_begun and not self._has_gone_back:
            self._has_gone_back = True
            back = f"{antenna.time - time:,.0f} s"
            self._reading.note(
                f"At {place} time goes back {back}. Plots are skipped until it has caught up."
            )
        if isinstance(report, Plot):
            self._plots += 1
            antenna.add(place, time, report)
            return
        if report.is_north:
            antenna.mark_north(place, time)
        antenna.wait_until(time)
        if (site := report.site) and not self._reported_site:
            self._reported_site = site
            self._reading.note(
                f"The radar gives its site as latitude {site.latitude:.5f}, longitude "
                f"{site.longitude:.5f} and altitude {site.altitude:g}."
            )

    def _scan(self, turn: Turn) -> Entry:
        times = [time for time, _ in turn.plots]
        time = self._last_scan = max(self._last_scan + TICK, turn.marker or -math.inf, *times)
        columns = np.array([plot[2:] for _, plot in turn.plots], float).reshape(-1, 3)
        sites = self._reading.config.site, self._reported_site
        altitude = next((site.altitude for site in sites if site and site.altitude), 0.0)
        columns[:, 0] = _ground_ranges(columns[:, 0], columns[:, 2], altitude)
        scan = {"time": time, "detections": columns[:, :2].tolist(), "detection_times": times}
        return Entry.of(turn.place, scan)


def _ground_ranges(slants: Floats, heights: Floats, altitude: float) -> Floats:
    """To the point of the radar's level plane that is under or over each; NaN is no height."""
    own, others = EARTH_RADIUS + altitude, EARTH_RADIUS + heights
    # The versine of the angle between the two at the centre of the earth.
    versines = np.maximum(slants**2 - (heights - altitude) ** 2, 0) / (2 * own * others)
    ranges = own * np.sqrt(versines * (2 - versines)) / (1 - versines)
    return np.where(np.isnan(heights), slants, ranges)
