"""Results reduced to what a study shows: tables and charts, with 95% confidence intervals."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from tracker_service.evaluation.distances import Floats
from tracker_service.evaluation.trials import Result, Trial

AXIS_LABELS = {
    "ospa": "OSPA of the tracks (m)",
    "peak_ospa": "OSPA of the filter's peaks (m)",
    "peak_wasserstein": "Wasserstein distance of the peaks (m)",
    "estimate": "estimated number of targets",
    "missed": "share of targets missed",
    "ms": "time for a scan (ms)",
}


class Interval(NamedTuple):
    mean: float
    margin: float  # NaN after a single run

    def __str__(self) -> str:
        if math.isnan(self.mean):
            return "-"
        finest = self.margin if self.margin > 0 else abs(self.mean) / 100 or 1
        places = min(max(1 - math.floor(math.log10(finest)), 0), 4)
        spread = "" if math.isnan(self.margin) else f" ± {self.margin:.{places}f}"
        return f"{self.mean:z.{places}f}{spread}"


Row = dict[str, str | float | Interval]


class Table(NamedTuple):
    name: str  # of its file
    title: str
    rows: list[Row]


class Curve(NamedTuple):
    x: Floats
    mean: Floats
    margin: Floats


class Panel(NamedTuple):
    title: str
    x_label: str
    y_label: str
    curves: dict[str, Curve]
    truth: Curve | None = None
    log: bool = False  # x is on a logarithmic scale


class Chart(NamedTuple):
    name: str  # of its file
    title: str
    panels: list[list[Panel]]  # row by row


class Study(NamedTuple):
    description: str
    runs: int  # by default
    trials: Callable[[], list[Trial]]
    findings: Callable[[list[Result]], Iterable[Table | Chart]]


def intervals(samples: Floats) -> tuple[Floats, Floats]:
    """The mean over runs, which are the first axis, and Student's margin for it. NaN is skipped."""
    known = ~np.isnan(samples)
    counts = known.sum(axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        means = np.where(known, samples, 0).sum(axis=0) / counts
        variances = np.square(np.where(known, samples - means, 0)).sum(axis=0) / (counts - 1)
        return means, stdtrit(counts - 1, 0.975) * np.sqrt(variances / counts)


def interval(samples: Floats) -> Interval:
    return Interval(*map(float, intervals(samples)))


def where(results: Iterable[Result], **setting: str | float) -> list[Result]:
    return [each for each in results if setting.items() <= each.setting.items()]


def rows(results: Iterable[Result], measures: Sequence[str], *settings: str) -> list[Row]:
    return [
        {
            **{name: each.setting[name] for name in settings},
            "filter": each.contender,
            **{name: interval(each.totals[name]) for name in measures},
        }
        for each in results
    ]


def over_time(title: str, results: Sequence[Result], series: str, label: str = "") -> Panel:
    curves = {
        each.contender: Curve(each.times, *intervals(each.series[series])) for each in results
    }
    first, counted = results[0], series in ("estimate", "mean")
    truth = Curve(first.times, *intervals(first.series["targets"])) if counted else None
    return Panel(title, "time (s)", label or AXIS_LABELS[series], curves, truth)


def against(
    title: str, results: Sequence[Result], setting: str, label: str, measure: str, log: bool = False
) -> Panel:
    curves = {}
    for contender in dict.fromkeys(each.contender for each in results):
        own = [each for each in results if each.contender == contender]
        own.sort(key=lambda each: float(each.setting[setting]))
        samples = np.transpose([each.totals[measure] for each in own])
        values = np.array([each.setting[setting] for each in own])
        curves[contender] = Curve(values, *intervals(samples))
    return Panel(title, label, AXIS_LABELS[measure], curves, log=log)
