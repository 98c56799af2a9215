"""The plot of a recording's detections, with the tracks that one or more filters made of them."""

import io
import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from tracker_service.config.scan import ScanMessage
from tracker_service.config.sensors import PositionSensor
from tracker_service.config.session import Config
from tracker_service.evaluation.charts import COLOURS, png_figure
from tracker_service.evaluation.distances import Floats
from tracker_service.evaluation.scores import LabelledPoints

# Only this many tracks, the longest, are labelled with their ids, so that the plot stays legible.
MAX_LABELLED_TRACKS = 40
FILTERS_PER_ROW = 4


class Trajectories:
    """The paths of a set of targets or tracks, collected scan by scan.

    Attributes:
        counts: How many there were at each scan.
    """

    def __init__(self) -> None:
        self.counts: list[int] = []
        self._points: dict[Hashable, list[tuple[float, ...]]] = defaultdict(list)

    def add(self, points: LabelledPoints) -> None:
        """Add the targets or tracks of the next scan."""
        for point in points:
            coordinates = point["position"][:2] if "position" in point else [point["bearing"]]
            self._points[point["id"]].append((len(self.counts), *coordinates))
        self.counts.append(len(points))

    def arrays(self) -> dict[Hashable, Floats]:
        """Return each id's rows of (scan index, x, y) or (scan index, bearing), longest first."""
        longest = sorted(self._points.items(), key=lambda item: -len(item[1]))
        return {name: np.array(points) for name, points in longest}


class TrackPlot:
    """A plot that is fed scan by scan and then drawn, with a pair of panels for each filter.

    Args:
        title: The heading of the whole plot.
        config: The configuration, which says what the detections and the tracks are.
        filters: The names of the filters.
    """

    def __init__(self, title: str, config: Config, filters: Iterable[str]) -> None:
        self._title, self._sensor, self._has_positions = title, config.sensor, config.has_positions
        self._has_range = config.sensor.columns != ("bearing",)
        self._times: list[float] = []
        self._platforms: list[list[float]] = []
        # Each scan's detections as (east, north), or as (time, bearing) if they have no range.
        self._detections: list[Floats] = []
        self._truth, self._tracks = Trajectories(), {name: Trajectories() for name in filters}

    def add(
        self,
        scan: ScanMessage,
        frames: Mapping[str, Mapping[str, Any]],
        targets: LabelledPoints | None,
    ) -> None:
        """Add a scan, each filter's frame for it by name, and the true targets if known."""
        platform = ((scan.platform and scan.platform.position) or [0.0, 0.0])[:2]
        self._times.append(scan.time)
        self._platforms.append(platform)
        self._detections.append(self._locate(scan, np.array(platform)))
        for name, frame in frames.items():
            self._tracks[name].add(frame["tracks"])
        if targets is not None:
            self._truth.add(targets)

    def png(self) -> bytes:
        """Return the plot as a PNG image.

        Each filter has a plan view, or bearings against time if its tracks have no position. Below
        that is the number of tracks against time, or the bearings if only those are measured.
        """
        png, count = io.BytesIO(), len(self._tracks)
        columns = min(count, FILTERS_PER_ROW)
        rows = math.ceil(count / columns)
        side = 9 if count == 1 else 6  # inches
        with png_figure(png, side * columns, 1.3 * side * rows) as figure:
            figure.suptitle(self._title)
            grid = figure.add_gridspec(2 * rows, columns, height_ratios=[3.5, 1] * rows)
            for number, (name, trajectories) in enumerate(self._tracks.items()):
                row, column = divmod(number, columns)
                upper = figure.add_subplot(grid[2 * row, column])
                lower = figure.add_subplot(grid[2 * row + 1, column])
                if self._has_positions:
                    self._draw_plan_view(upper, trajectories)
                else:
                    self._draw_bearings(upper, trajectories)
                upper.set_title(f"{name}: {len(trajectories.arrays()):,} tracks")
                if self._has_positions and not self._has_range:
                    self._draw_bearings(lower, trajectories)
                else:
                    self._draw_counts(lower, trajectories)
                lower.set_xlabel("seconds from the first scan")
            lines, labels = figure.axes[0].get_legend_handles_labels()
            figure.legend(lines, labels, loc="outside lower center", ncols=len(labels) or 1)
        return png.getvalue()

    def _locate(self, scan: ScanMessage, platform: Floats) -> Floats:
        """Return the scan's detections in the plot's coordinates, of shape (detections, 2)."""
        plots: Floats = np.array(scan.detections, float).reshape(-1, len(self._sensor.columns))
        if isinstance(self._sensor, PositionSensor):
            return plots + platform * self._sensor.relative
        heading = (scan.platform and scan.platform.heading) or 0.0
        bearings = plots[:, self._sensor.columns.index("bearing")] + heading
        if not self._has_range:
            elapsed = np.full(len(plots), scan.time - self._times[0])
            return np.column_stack((elapsed, bearings % 360))
        if "elevation" in self._sensor.columns:
            plots[:, 0] *= np.cos(np.radians(plots[:, 2]))
        angles = np.radians(bearings)
        offsets: Floats = plots[:, :1] * np.column_stack((np.sin(angles), np.cos(angles)))
        return platform + offsets

    def _draw_detections(self, axes: Axes) -> None:
        x, y = np.concatenate(self._detections).T
        size = 3 if len(x) < 2_000 else 1.5
        axes.plot(x, y, ".", color="0.72", markersize=size, zorder=0, label="detections")

    def _draw_plan_view(self, axes: Axes, trajectories: Trajectories) -> None:
        if self._has_range:
            self._draw_detections(axes)
        for rank, points in enumerate(self._truth.arrays().values()):
            label = None if rank else "truth"
            axes.plot(*_with_gaps(points)[:, 1:].T, "k--", linewidth=0.7, zorder=3, label=label)
        tracks = trajectories.arrays()
        for rank, (number, points) in enumerate(tracks.items()):
            colour, label = _colour(number), None if rank else "tracks, each ending in a dot"
            line = _with_gaps(points)[:, 1:]
            axes.plot(*line.T, "o-", c=colour, lw=1.3, ms=3, markevery=[-1], label=label)
            if rank < MAX_LABELLED_TRACKS:
                axes.annotate(
                    str(number), tuple(points[-1, 1:]), (3, 3), textcoords="offset points", c=colour
                )
        platform = np.array(self._platforms)
        if platform.any() or not isinstance(self._sensor, PositionSensor):
            axes.plot(*platform.T, "k^-", linewidth=1, markevery=[-1], label="sensor")
        axes.set(xlabel="east (m)", ylabel="north (m)")
        axes.set_aspect("equal", adjustable="datalim")
        axes.ticklabel_format(style="plain", useOffset=False)

    def _draw_counts(self, axes: Axes, trajectories: Trajectories) -> None:
        elapsed = np.array(self._times) - self._times[0]
        axes.step(elapsed, trajectories.counts, where="mid", color=COLOURS[0], linewidth=1)
        if self._truth.counts:
            axes.step(elapsed, self._truth.counts, "k--", where="mid", linewidth=0.7)
        axes.set(ylabel="tracks", ylim=(0, None))
        axes.locator_params("y", integer=True)

    def _draw_bearings(self, axes: Axes, trajectories: Trajectories) -> None:
        self._draw_detections(axes)
        truth = {} if self._has_positions else self._truth.arrays()
        for rank, points in enumerate(truth.values()):
            label = None if rank else "truth"
            axes.plot(*self._bearings(points), "k--", linewidth=0.7, zorder=3, label=label)
        for number, points in trajectories.arrays().items():
            axes.plot(*self._bearings(points), ".", color=_colour(number), markersize=2)
        axes.set(ylabel="bearing (°)")
        axes.yaxis.set_major_locator(MaxNLocator("auto", steps=[1, 3, 4.5, 9, 10]))

    def _bearings(self, points: Floats) -> tuple[Floats, Floats]:
        """Return a path's times since the first scan, and its bearings from the platform."""
        scans, bearings = points[:, 0].astype(int), points[:, 1]
        if points.shape[1] > 2:
            east, north = (points[:, 1:] - np.array(self._platforms)[scans]).T
            bearings = np.degrees(np.arctan2(east, north))
        return np.array(self._times)[scans] - self._times[0], bearings % 360


def _colour(track: Any) -> str:
    # The last colour is left out, as it is a grey like that of the detections.
    return COLOURS[int(track) % (len(COLOURS) - 1)]


def _with_gaps(points: Floats) -> Floats:
    """Return a path with a row of NaN wherever it skips scans, so that no line is drawn there."""
    after_gaps = (np.diff(points[:, 0]) > 1).nonzero()[0] + 1
    return np.insert(points, after_gaps, np.nan, axis=0)
