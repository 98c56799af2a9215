"""The drawing of a study's charts as PNG images, with Matplotlib."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tracker_service.evaluation.report import Chart, Panel

# Okabe and Ito's colours, which colour-blind readers can tell apart. Dashes and markers help too.
COLOURS = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#882255", "#777777"
DASHES = "-", "--", "-.", ":"
MARKERS = "osD^vP*X"
# A curve with at most this many points, as in a sweep of a parameter, gets a marker at each.
MAX_MARKED_POINTS = 10


@contextmanager
def png_figure(png: io.BytesIO, width: float, height: float) -> Iterator[Figure]:
    """Yield a figure of this size in inches, and write it to `png` when the block ends."""
    # Titles can hold users' file names, where a dollar sign must not begin a formula and a
    # character may be missing from the font.
    with mpl.rc_context({"text.parse_math": False, "font.size": 9}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(width, height), dpi=110, layout="constrained")
        yield figure
        figure.savefig(png, format="png")


def draw_chart(chart: Chart) -> bytes:
    """Return the chart as a PNG image, with one legend for all its panels."""
    png, columns = io.BytesIO(), max(map(len, chart.panels))
    with png_figure(png, 4.4 * columns, 3.3 * len(chart.panels) + 0.5) as figure:
        figure.suptitle(f"{chart.title}. Bands are 95% confidence intervals.")
        panels = chain.from_iterable(chart.panels)
        names = list(dict.fromkeys(name for panel in panels for name in panel.curves))
        handles: dict[str, Artist] = {}
        for row, row_of_panels in enumerate(chart.panels):
            for column, panel in enumerate(row_of_panels):
                axes = figure.add_subplot(len(chart.panels), columns, row * columns + column + 1)
                _draw_panel(axes, panel, names)
                lines, labels = axes.get_legend_handles_labels()
                handles.update(zip(labels, lines, strict=True))
        figure.legend(
            handles.values(), [*handles], loc="outside lower center", ncols=3 * columns - 1
        )
    return png.getvalue()


def _draw_panel(axes: Axes, panel: Panel, names: list[str]) -> None:
    """Draw a panel. A curve's style follows its place in `names`, so it is the same in each one."""
    if panel.truth:
        axes.step(panel.truth.x, panel.truth.mean, "k", where="mid", linewidth=0.8, label="truth")
    for name, (x, mean, margin) in panel.curves.items():
        number = names.index(name)
        colour, dashes = COLOURS[number % len(COLOURS)], DASHES[number % len(DASHES)]
        marker = MARKERS[number % len(MARKERS)] if len(x) <= MAX_MARKED_POINTS else ""
        axes.plot(x, mean, dashes, color=colour, marker=marker, markersize=4, label=name, lw=1.2)
        axes.fill_between(x, mean - margin, mean + margin, color=colour, alpha=0.15, linewidth=0)
        if panel.log_x:
            axes.set_xscale("log")
            axes.set_xticks(x, [f"{each:g}" for each in x])
            axes.minorticks_off()
    axes.set(title=panel.title, xlabel=panel.x_label, ylabel=panel.y_label)
    axes.set_ylim(bottom=0)
    axes.grid(alpha=0.3)
