"""The study of the CPHD filter against the PHD filter, after Vo, Vo and Cantoni, section VI.

The paper claims that the CPHD filter's estimate of the number of targets has a lower variance.
"""

from collections.abc import Iterator

import numpy as np

from tracker_service.evaluation.confidence import means_and_margins
from tracker_service.evaluation.distances import Floats
from tracker_service.evaluation.monte_carlo import Experiment, VariantResult
from tracker_service.evaluation.report import (
    Chart,
    ResultTable,
    Study,
    select,
    table_rows,
    time_series_panel,
)
from tracker_service.evaluation.scenarios import built_in

LINEAR_VARIANTS = {
    "GM-CPHD": {"filter": {"type": "gm-cphd"}},
    "GM-PHD": {"filter": {"type": "gm-phd"}},
}
TURNING_VARIANTS = {
    f"{prefix}-{name}": {"filter": {"type": f"gm-{name.lower()}", "transform": transform}}
    for name in ("CPHD", "PHD")
    for prefix, transform in (("EK", "extended"), ("UK", "unscented"))
}
# Three variances of the number of targets: the one that the filter itself reports, that of its mean
# from run to run, and that of its number of peaks from run to run.
VARIANCES = "believed_variance", "variance_of_mean", "variance_of_peaks"
EXAMPLES = {"cphd-linear": LINEAR_VARIANTS, "cphd-turn": TURNING_VARIANTS}


def experiments() -> list[Experiment]:
    return [
        Experiment({"scenario": name}, built_in(name), variants, with_wasserstein=True)
        for name, variants in EXAMPLES.items()
    ]


def report(results: list[VariantResult]) -> Iterator[ResultTable | Chart]:
    for result in results:
        totals, series = result.totals, result.series
        # A PHD filter takes the number of targets to be Poisson, whose variance is its mean.
        believed = np.where(np.isnan(series["variance"]), series["mean"], series["variance"])
        series["believed_variance"] = believed
        series["variance_of_mean"] = jackknife_variances(series["mean"])
        series["variance_of_peaks"] = jackknife_variances(series["peaks"])
        for name in (*VARIANCES, "peak_wasserstein"):
            # Each run's mean over the scans at which the measure is defined.
            totals[name], _ = means_and_margins(series[name].T)

    counts = table_rows(results, (*VARIANCES, "count_rmse"), "scenario")
    yield ResultTable("count", "The number of targets", counts)
    errors = "peak_wasserstein", "peak_ospa", "ospa", "idf1", "ms"
    yield ResultTable("error", "Error and cost", table_rows(results, errors, "scenario"))
    labels = {
        "mean": "expected number of targets",
        "variance_of_mean": "its variance over the runs",
        "believed_variance": "the variance that the filter believes",
        "peak_wasserstein": "",
    }
    panels = [
        [
            time_series_panel(name, select(results, scenario=name), measure, label)
            for measure, label in labels.items()
        ]
        for name in EXAMPLES
    ]
    yield Chart("over-time", "CPHD against PHD", panels)


def jackknife_variances(counts: Floats) -> Floats:
    """Return the jackknife pseudo-values of the variance over the runs, of shape (runs, scans).

    For n runs, the one for run i is n s² - (n - 1) s²₍ᵢ₎, where s²₍ᵢ₎ leaves that run out. Their
    mean is the variance s², and their spread gives its confidence interval. With fewer than three
    runs they are NaN.
    """
    runs, squares = len(counts), np.square(counts - counts.mean(axis=0))
    if runs < 3:
        return np.full_like(counts, np.nan)
    pseudo_values: Floats = (runs * squares - squares.sum(axis=0) / (runs - 1)) / (runs - 2)
    return pseudo_values


STUDY = Study(
    "CPHD against PHD: the variance of the count, with EK and UK", 100, experiments, report
)
