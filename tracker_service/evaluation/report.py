"""The tables and charts that a study reports, and the functions that make them from its results."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from tracker_service.evaluation.confidence import (
    ConfidenceInterval,
    confidence_interval,
    means_and_margins,
)
from tracker_service.evaluation.distances import Floats
from tracker_service.evaluation.monte_carlo import Experiment, VariantResult

AXIS_LABELS = {
    "ospa": "OSPA of the tracks (m)",
    "peak_ospa": "OSPA of the filter's peaks (m)",
    "peak_wasserstein": "Wasserstein distance of the peaks (m)",
    "estimate": "estimated number of targets",
    "missed": "share of targets missed",
    "ms": "time for a scan (ms)",
}

# A table's cells, by the heading of their column.
TableRow = dict[str, str | float | ConfidenceInterval]


class ResultTable(NamedTuple):
    """A table that is printed, and written to the CSV file `name`.csv."""

    name: str
    title: str
    rows: list[TableRow]


class Curve(NamedTuple):
    """One line of a chart with its confidence band. Each array has the shape (points,)."""

    x: Floats
    mean: Floats
    margin: Floats


class Panel(NamedTuple):
    """One pair of axes in a chart."""

    title: str
    x_label: str
    y_label: str
    curves: dict[str, Curve]
    """A curve for each variant, by its name."""
    truth: Curve | None = None
    """The true number of targets, in a panel that shows estimates of it."""
    log_x: bool = False


class Chart(NamedTuple):
    """A grid of panels, given row by row, that is drawn to the file `name`.png."""

    name: str
    title: str
    panels: list[list[Panel]]


class Study(NamedTuple):
    """A set of Monte Carlo experiments, and the way in which their results are reported."""

    description: str
    runs: int
    """How many times each experiment is run, unless the user says otherwise."""
    experiments: Callable[[], list[Experiment]]
    report: Callable[[list[VariantResult]], Iterable[ResultTable | Chart]]


def select(results: Iterable[VariantResult], **parameters: str | float) -> list[VariantResult]:
    """Return the results of the experiments whose parameters have these values."""
    return [result for result in results if parameters.items() <= result.parameters.items()]


def table_rows(
    results: Iterable[VariantResult], measures: Sequence[str], *parameters: str
) -> list[TableRow]:
    """Return a row for each result: the named parameters, the variant, and the named measures."""
    return [
        {
            **{name: result.parameters[name] for name in parameters},
            "filter": result.variant,
            **{name: confidence_interval(result.totals[name]) for name in measures},
        }
        for result in results
    ]


def time_series_panel(
    title: str, results: Sequence[VariantResult], measure: str, y_label: str = ""
) -> Panel:
    """Return a panel of a measure against time, for the results of one experiment."""
    curves = {
        result.variant: Curve(result.times, *means_and_margins(result.series[measure]))
        for result in results
    }
    truth = None
    if measure in ("estimate", "mean"):  # These two are estimates of the number of targets.
        truth = Curve(results[0].times, *means_and_margins(results[0].series["targets"]))
    return Panel(title, "time (s)", y_label or AXIS_LABELS[measure], curves, truth)


def sweep_panel(
    title: str,
    results: Sequence[VariantResult],
    parameter: str,
    x_label: str,
    measure: str,
    log_x: bool = False,
) -> Panel:
    """Return a panel of a measure against a parameter, for experiments that differ only in it."""
    curves = {}
    for variant in dict.fromkeys(result.variant for result in results):
        sweep = [result for result in results if result.variant == variant]
        sweep.sort(key=lambda result: float(result.parameters[parameter]))
        samples = np.transpose([result.totals[measure] for result in sweep])  # (runs, points)
        values = np.array([result.parameters[parameter] for result in sweep])
        curves[variant] = Curve(values, *means_and_margins(samples))
    return Panel(title, x_label, AXIS_LABELS[measure], curves, log_x=log_x)
