"""Drawing a recording with the tracks that one filter or several made of it."""

import io
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from tracker_service.config.scan import ScanMessage
from tracker_service.config.sensors import PositionSensor
from tracker_service.config.session import Config
from tracker_service.evaluation.charts import COLOURS, drawing
from tracker_service.evaluation.distances import Floats
from tracker_service.evaluation.scores import Things

# With more tracks than this, only the longest get their id written.
LABELS = 40
PANELS_IN_A_ROW = 4


class Trails:
    """Things with ids, scan by scan."""

    def __init__(self) -> None:
        self.counts: list[int] = []
        self._points: dict[Hashable, list[tuple[float, ...]]] = defaultdict(list)

    def add(self, things: Things) -> None:
        for each in things:
            place = each["position"][:2] if "position" in each else [each["bearing"]]
            self._points[each["id"]].append((len(self.counts), *place))
        self.counts.append(len(things))

    def arrays(self) -> dict[Hashable, Floats]:
        """For each id its rows of scan index and position or bearing; the longest first."""
        longest = sorted(self._points.items(), key=lambda item: -len(item[1]))
        return {name: np.array(points) for name, points in longest}


class Picture:
    def __init__(self, title: str, config: Config, filters: Iterable[str]) -> None:
        self._title, self._sensor, self._has_plan = title, config.sensor, config.has_positions
        self._has_range = config.sensor.columns != ("bearing",)
        self._times: list[float] = []
        self._platforms: list[list[float]] = []
        self._detections: list[Floats] = []  # east and north, or else time and bearing
        self._truth, self._tracks = Trails(), {name: Trails() for name in filters}

    def add(
        self, scan: ScanMessage, frames: Mapping[str, Mapping[str, Any]], targets: Things | None
    ) -> None:
        own = ((scan.platform and scan.platform.position) or [0.0, 0.0])[:2]
        self._times.append(scan.time)
        self._platforms.append(own)
        self._detections.append(self._locate(scan, np.array(own)))
        for name, frame in frames.items():
            self._tracks[name].add(frame["tracks"])
        if targets is not None:
            self._truth.add(targets)

    def png(self) -> bytes:
        """For each filter a plan view or the bearings, and below it a strip over time."""
        png, count = io.BytesIO(), len(self._tracks)
        columns = min(count, PANELS_IN_A_ROW)
        rows, side = -(-count // columns), 9 if count == 1 else 6
        with drawing(png, side * columns, 1.3 * side * rows) as figure:
            figure.suptitle(self._title)
            grid = figure.add_gridspec(2 * rows, columns, height_ratios=[3.5, 1] * rows)
            for number, (name, trails) in enumerate(self._tracks.items()):
                row, column = divmod(number, columns)
                plan, strip = (figure.add_subplot(grid[2 * row + each, column]) for each in (0, 1))
                (self._draw_plan if self._has_plan else self._draw_bearings)(plan, trails)
                plan.set_title(f"{name}: {len(trails.arrays()):,} tracks")
                wants_bearings = self._has_plan and not self._has_range
                (self._draw_bearings if wants_bearings else self._draw_counts)(strip, trails)
                strip.set_xlabel("seconds from the first scan")
            lines, labels = figure.axes[0].get_legend_handles_labels()
            figure.legend(lines, labels, loc="outside lower center", ncols=len(labels) or 1)
        return png.getvalue()

    def _locate(self, scan: ScanMessage, own: Floats) -> Floats:
        plots: Floats = np.array(scan.detections, float).reshape(-1, len(self._sensor.columns))
        if isinstance(self._sensor, PositionSensor):
            return plots + own * self._sensor.relative
        heading = (scan.platform and scan.platform.heading) or 0.0
        bearings = plots[:, self._sensor.columns.index("bearing")] + heading
        if not self._has_range:
            elapsed = np.full(len(plots), scan.time - self._times[0])
            return np.column_stack((elapsed, bearings % 360))
        if "elevation" in self._sensor.columns:
            plots[:, 0] *= np.cos(np.radians(plots[:, 2]))
        angles = np.radians(bearings)
        offsets: Floats = plots[:, :1] * np.column_stack((np.sin(angles), np.cos(angles)))
        return own + offsets

    def _draw_detections(self, axes: Axes) -> None:
        x, y = np.concatenate(self._detections).T
        size = 3 if len(x) < 2_000 else 1.5
        axes.plot(x, y, ".", color="0.72", markersize=size, zorder=0, label="detections")

    def _draw_plan(self, axes: Axes, trails: Trails) -> None:
        if self._has_range:
            self._draw_detections(axes)
        for rank, points in enumerate(self._truth.arrays().values()):
            label = None if rank else "truth"
            axes.plot(*_broken(points)[:, 1:].T, "k--", linewidth=0.7, zorder=3, label=label)
        tracks = trails.arrays()
        for rank, (number, points) in enumerate(tracks.items()):
            colour, label = _colour(number), None if rank else "tracks, each ending in a dot"
            line = _broken(points)[:, 1:]
            axes.plot(*line.T, "o-", c=colour, lw=1.3, ms=3, markevery=[-1], label=label)
            if rank < LABELS:
                axes.annotate(
                    str(number), tuple(points[-1, 1:]), (3, 3), textcoords="offset points", c=colour
                )
        own = np.array(self._platforms)
        if own.any() or not isinstance(self._sensor, PositionSensor):
            axes.plot(*own.T, "k^-", linewidth=1, markevery=[-1], label="sensor")
        axes.set(xlabel="east (m)", ylabel="north (m)")
        axes.set_aspect("equal", adjustable="datalim")
        axes.ticklabel_format(style="plain", useOffset=False)

    def _draw_counts(self, axes: Axes, trails: Trails) -> None:
        elapsed = np.array(self._times) - self._times[0]
        axes.step(elapsed, trails.counts, where="mid", color=COLOURS[0], linewidth=1)
        if self._truth.counts:
            axes.step(elapsed, self._truth.counts, "k--", where="mid", linewidth=0.7)
        axes.set(ylabel="tracks", ylim=(0, None))
        axes.locator_params("y", integer=True)

    def _draw_bearings(self, axes: Axes, trails: Trails) -> None:
        self._draw_detections(axes)
        truth = {} if self._has_plan else self._truth.arrays()
        for rank, points in enumerate(truth.values()):
            label = None if rank else "truth"
            axes.plot(*self._bearings(points), "k--", linewidth=0.7, zorder=3, label=label)
        for number, points in trails.arrays().items():
            axes.plot(*self._bearings(points), ".", color=_colour(number), markersize=2)
        axes.set(ylabel="bearing (°)")
        axes.yaxis.set_major_locator(MaxNLocator("auto", steps=[1, 3, 4.5, 9, 10]))

    def _bearings(self, points: Floats) -> tuple[Floats, Floats]:
        """Seconds from the first scan, and bearings from the platform."""
        scans, bearings = points[:, 0].astype(int), points[:, 1]
        if points.shape[1] > 2:
            bearings = np.degrees(np.arctan2(*(points[:, 1:] - np.array(self._platforms)[scans]).T))
        return np.array(self._times)[scans] - self._times[0], bearings % 360


def _colour(track: Any) -> str:
    return COLOURS[int(track) % (len(COLOURS) - 1)]  # not the last, which is the detections' grey


def _broken(points: Floats) -> Floats:
    """With a row of NaN wherever scans were skipped, so that no line is drawn there."""
    return np.insert(points, (np.diff(points[:, 0]) > 1).nonzero()[0] + 1, np.nan, axis=0)
