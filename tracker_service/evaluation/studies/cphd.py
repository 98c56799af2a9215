"""Vo, Vo and Cantoni, section VI: the CPHD filter counts more steadily than the PHD filter."""

from collections.abc import Iterator

import numpy as np

from tracker_service.evaluation.distances import Floats
from tracker_service.evaluation.findings import (
    Chart,
    Study,
    Table,
    intervals,
    over_time,
    rows,
    where,
)
from tracker_service.evaluation.scenarios import built_in
from tracker_service.evaluation.trials import Result, Trial

LINEAR = {"GM-CPHD": {"filter": {"type": "gm-cphd"}}, "GM-PHD": {"filter": {"type": "gm-phd"}}}
TURNING = {
    f"{prefix}-{name}": {"filter": {"type": f"gm-{name.lower()}", "transform": transform}}
    for name in ("CPHD", "PHD")
    for prefix, transform in (("EK", "extended"), ("UK", "unscented"))
}
VARIANCES = "believed_variance", "variance_of_mean", "variance_of_peaks"
EXAMPLES = {"cphd-linear": LINEAR, "cphd-turn": TURNING}


def trials() -> list[Trial]:
    return [
        Trial({"scenario": name}, built_in(name), contenders, with_wasserstein=True)
        for name, contenders in EXAMPLES.items()
    ]


def findings(results: list[Result]) -> Iterator[Table | Chart]:
    for _, _, _, totals, series in results:
        # A PHD filter takes the number of targets to be Poisson, whose variance is its mean.
        believed = np.where(np.isnan(series["variance"]), series["mean"], series["variance"])
        series["believed_variance"] = believed
        series["variance_of_mean"] = _variance_shares(series["mean"])
        series["variance_of_peaks"] = _variance_shares(series["peaks"])
        for name in (*VARIANCES, "peak_wasserstein"):
            totals[name] = intervals(series[name].T)[0]

    counts = rows(results, (*VARIANCES, "count_rmse"), "scenario")
    yield Table("count", "The number of targets", counts)
    errors = "peak_wasserstein", "peak_ospa", "ospa", "idf1", "ms"
    yield Table("error", "Error and cost", rows(results, errors, "scenario"))
    labels = {
        "mean": "expected number of targets",
        "variance_of_mean": "its variance over the runs",
        "believed_variance": "the variance that the filter believes",
        "peak_wasserstein": "",
    }
    panels = [
        [over_time(name, where(results, scenario=name), *shown) for shown in labels.items()]
        for name in EXAMPLES
    ]
    yield Chart("over-time", "CPHD against PHD", panels)


def _variance_shares(counts: Floats) -> Floats:
    """Jackknife values: their mean over the runs is the variance, and their spread its error."""
    runs, squares = len(counts), np.square(counts - counts.mean(axis=0))
    if runs < 3:
        return np.full_like(counts, np.nan)
    shares: Floats = (runs * squares - squares.sum(axis=0) / (runs - 1)) / (runs - 2)
    return shares


STUDY = Study("CPHD against PHD: the variance of the count, with EK and UK", 100, trials, findings)
