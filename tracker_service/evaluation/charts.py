"""Drawing a study's charts."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tracker_service.evaluation.findings import Chart, Panel

# Okabe and Ito's colours, which colour-blind readers can tell apart. Dashes and markers help too.
COLOURS = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#882255", "#777777"
DASHES = "-", "--", "-.", ":"
MARKERS = "osD^vP*X"
# A curve with no more points than this is a sweep, and each is marked.
FEW_POINTS = 10


@contextmanager
def drawing(png: io.BytesIO, width: float, height: float) -> Iterator[Figure]:
    """A figure of so many inches, which is written to `png` afterwards."""
    # Titles hold users' file names, in which a dollar sign is only that.
    with mpl.rc_context({"text.parse_math": False, "font.size": 9}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(width, height), dpi=110, layout="constrained")
        yield figure
        figure.savefig(png, format="png")


def draw_chart(chart: Chart) -> bytes:
    png, columns = io.BytesIO(), max(map(len, chart.panels))
    with drawing(png, 4.4 * columns, 3.3 * len(chart.panels) + 0.5) as figure:
        figure.suptitle(f"{chart.title}. Bands are 95% confidence intervals.")
        panels = (panel for row in chart.panels for panel in row)
        names = list(dict.fromkeys(name for panel in panels for name in panel.curves))
        handles: dict[str, Artist] = {}
        for down, row in enumerate(chart.panels):
            for across, panel in enumerate(row):
                axes = figure.add_subplot(len(chart.panels), columns, down * columns + across + 1)
                _draw_panel(axes, panel, names)
                lines, labels = axes.get_legend_handles_labels()
                handles.update(zip(labels, lines, strict=True))
        figure.legend(
            handles.values(), [*handles], loc="outside lower center", ncols=3 * columns - 1
        )
    return png.getvalue()


def _draw_panel(axes: Axes, panel: Panel, names: list[str]) -> None:
    if panel.truth:
        axes.step(panel.truth.x, panel.truth.mean, "k", where="mid", linewidth=0.8, label="truth")
    for name, (x, mean, margin) in panel.curves.items():
        number = names.index(name)
        colour, dashes = COLOURS[number % len(COLOURS)], DASHES[number % len(DASHES)]
        marker = MARKERS[number % len(MARKERS)] if len(x) <= FEW_POINTS else ""
        axes.plot(x, mean, dashes, color=colour, marker=marker, markersize=4, label=name, lw=1.2)
        axes.fill_between(x, mean - margin, mean + margin, color=colour, alpha=0.15, linewidth=0)
        if panel.log:
            axes.set_xscale("log")
            axes.set_xticks(x, [f"{each:g}" for each in x])
            axes.minorticks_off()
    axes.set(title=panel.title, xlabel=panel.x_label, ylabel=panel.y_label)
    axes.set_ylim(bottom=0)
    axes.grid(alpha=0.3)
