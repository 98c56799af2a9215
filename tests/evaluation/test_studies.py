"""Tests of the studies, on shortened runs. docs/papers.md has their figures at full length."""

import math

import numpy as np
import pytest
from scipy import stats

from tracker_service.evaluation.charts import draw_chart
from tracker_service.evaluation.confidence import ConfidenceInterval, confidence_interval
from tracker_service.evaluation.monte_carlo import VariantResult, run_experiments
from tracker_service.evaluation.report import ResultTable
from tracker_service.evaluation.studies import STUDIES, cphd, thesis


def shortened(experiment, scans):
    """Return the experiment with fewer scans, and without targets that would appear later."""
    scenario = experiment.scenario
    targets = [each for each in scenario.targets if each.appears <= scans * scenario.interval]
    return experiment._replace(
        scenario=scenario.model_copy(update={"scans": scans, "targets": targets})
    )


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_gives_full_tables_and_charts(name):
    experiments, runs = [shortened(each, 3) for each in STUDIES[name].experiments()], []
    # These are the fewest runs that give every measure a confidence interval.
    seeds = range(3 if name == "cphd-vs-phd" else 2)
    results = run_experiments(experiments, seeds, 1, lambda: runs.append(None))
    report = list(STUDIES[name].report(results))
    tables = [each for each in report if isinstance(each, ResultTable)]
    charts = [each for each in report if not isinstance(each, ResultTable)]
    assert len(runs) == len(seeds) * len(experiments)
    assert len({each.name for each in tables}) == len(tables) > 0
    assert len({each.name for each in charts}) == len(charts) > 0
    cells = [cell for table in tables for row in table.rows for cell in row.values()]
    assert all(math.isfinite(cell.mean) for cell in cells if isinstance(cell, ConfidenceInterval))
    assert all(draw_chart(each).startswith(b"\x89PNG") for each in charts)


def test_the_cphd_filters_count_has_a_lower_variance_than_the_phd_filters():
    study = STUDIES["cphd-vs-phd"]
    counts = next(study.report(run_experiments(study.experiments()[:1], range(6), 1, lambda: None)))
    cphd_variance, phd_variance = (row["variance_of_mean"].mean for row in counts.rows)
    assert 0 < 2 * cphd_variance < phd_variance


def test_a_filter_that_reports_no_variance_is_taken_to_believe_in_a_poisson_count():
    means = np.array([[1.0, 2.0], [3.0, 4.0], [5.0, 7.0]])  # (runs, scans)
    variances = np.array([[np.nan, np.nan], [0.1, 0.2], [np.nan, np.nan]])
    series = {"mean": means, "variance": variances, "peaks": means, "peak_wasserstein": means}
    totals = {"count_rmse": np.zeros(3)}
    result = VariantResult({"scenario": "any"}, "one", None, totals, series)
    counts = next(cphd.report([result]))
    expected = np.mean([1, 2, 0.1, 0.2, 5, 7])
    assert counts.rows[0]["believed_variance"].mean == pytest.approx(expected)


def test_a_variance_over_runs_is_jackknifed():
    counts = np.random.default_rng(0).poisson(4, (7, 3)).astype(float)
    leave_one_out = np.array([np.delete(counts, run, 0).var(0, ddof=1) for run in range(7)])
    np.testing.assert_allclose(
        cphd.jackknife_variances(counts), 7 * counts.var(0, ddof=1) - 6 * leave_one_out
    )


def test_a_confidence_interval_follows_students_t():
    samples = np.random.default_rng(0).normal(5, 2, 12)
    low, high = stats.ttest_1samp(samples, 0).confidence_interval()
    assert confidence_interval(np.r_[samples, np.nan]) == pytest.approx(
        ((low + high) / 2, (high - low) / 2)
    )


@pytest.mark.parametrize(
    ("samples", "shown"),
    [
        ([10, 10.2, 10.4], "10.20 ± 0.50"),
        ([2310.4], "2310"),
        ([0, 0], "0.0 ± 0.0"),
        ([math.nan], "-"),
    ],
)
def test_a_confidence_interval_prints_only_significant_digits(samples, shown):
    assert str(confidence_interval(np.array(samples, float))) == shown


def test_the_regression_recovers_known_slopes():
    slopes = {"birth": 2, "survival": -3, "p_d": -4, "clutter": 0.02}
    results = []
    for parameters, *_ in thesis.experiments()[:256]:
        errors = np.array([8, 9]) + sum(slopes[name] * parameters[name] for name in slopes)
        results.append(VariantResult(parameters, "one", None, {"ospa": errors}, {}))
    fitted = thesis.regression_row(results, "one", "ospa")
    assert {name: fitted[name].mean for name in [*slopes, "constant"]} == pytest.approx(
        slopes | {"constant": 8.5}
    )
