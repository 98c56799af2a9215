"""Vo, Vo and Cantoni, section VI: the CPHD filter counts more steadily than the PHD filter."""

from collections.abc import Iterator

import numpy as np

from tracker_service.evaluation.findings import Chart, Study, Table, over_time, rows, where
from tracker_service.evaluation.scenarios import built_in
from tracker_service.evaluation.trials import Result, Trial

LINEAR = {"GM-CPHD": {"filter": {"type": "gm-cphd"}}, "GM-PHD": {"filter": {"type": "gm-phd"}}}
TURNING = {
    f"{prefix}-{name}": {"filter": {"type": f"gm-{name.lower()}", "transform": transform}}
    for name in ("CPHD", "PHD")
    for prefix, transform in (("EK", "extended"), ("UK", "unscented"))
}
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
        series["spread"] = np.sqrt(believed)
        totals["believed_variance"] = believed.mean(axis=1)
        runs = len(believed)
        for name, count in (("variance_of_mean", "mean"), ("variance_of_peaks", "peaks")):
            squares = np.square(series[count] - series[count].mean(axis=0)).mean(axis=1)
            totals[name] = squares * (runs / (runs - 1) if runs > 1 else np.nan)

    variances = "believed_variance", "variance_of_mean", "variance_of_peaks", "count_rmse"
    yield Table("count", "The number of targets", rows(results, variances, "scenario"))
    errors = "wasserstein", "ospa", "peak_ospa", "idf1", "ms"
    yield Table("error", "Error and cost", rows(results, errors, "scenario"))
    labels = {
        "mean": "expected number of targets",
        "spread": "its believed standard deviation",
        "wasserstein": "",
    }
    panels = [
        [over_time(name, where(results, scenario=name), *shown) for shown in labels.items()]
        for name in EXAMPLES
    ]
    yield Chart("over-time", "CPHD against PHD", panels)


STUDY = Study("CPHD against PHD: the variance of the count, with EK and UK", 100, trials, findings)
