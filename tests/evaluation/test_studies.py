"""Studies, cut short. docs/papers.md has their figures at full length."""

import math

import numpy as np
import pytest
from scipy import stats

from tracker_service.evaluation.charts import draw_chart
from tracker_service.evaluation.findings import Interval, Table, interval
from tracker_service.evaluation.studies import STUDIES, cphd, thesis
from tracker_service.evaluation.trials import Result, run_trials


def shortened(trial, scans):
    scenario = trial.scenario
    targets = [each for each in scenario.targets if each.appears <= scans * scenario.interval]
    return trial._replace(scenario=scenario.model_copy(update={"scans": scans, "targets": targets}))


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_gives_full_tables_and_charts(name):
    trials, runs = [shortened(each, 3) for each in STUDIES[name].trials()], []
    seeds = range(3 if name == "cphd-vs-phd" else 2)  # the fewest that give it an interval
    results = run_trials(trials, seeds, 1, lambda: runs.append(None))
    findings = list(STUDIES[name].findings(results))
    tables = [each for each in findings if isinstance(each, Table)]
    charts = [each for each in findings if not isinstance(each, Table)]
    assert len(runs) == len(seeds) * len(trials)
    assert len({each.name for each in tables}) == len(tables) > 0
    assert len({each.name for each in charts}) == len(charts) > 0
    cells = [cell for table in tables for row in table.rows for cell in row.values()]
    assert all(math.isfinite(cell.mean) for cell in cells if isinstance(cell, Interval))
    assert all(draw_chart(each).startswith(b"\x89PNG") for each in charts)


def test_the_cphd_filter_counts_more_steadily_than_the_phd_filter():
    study = STUDIES["cphd-vs-phd"]
    counts = next(study.findings(run_trials(study.trials()[:1], range(6), 1, lambda: None)))
    steady, unsteady = (row["variance_of_mean"].mean for row in counts.rows)
    assert 0 < 2 * steady < unsteady


def test_a_variance_over_runs_is_jackknifed():
    counts = np.random.default_rng(0).poisson(4, (7, 3)).astype(float)
    without = np.array([np.delete(counts, run, 0).var(0, ddof=1) for run in range(7)])
    np.testing.assert_allclose(
        cphd._variance_shares(counts), 7 * counts.var(0, ddof=1) - 6 * without
    )


def test_an_interval_is_students():
    samples = np.random.default_rng(0).normal(5, 2, 12)
    low, high = stats.ttest_1samp(samples, 0).confidence_interval()
    assert interval(np.r_[samples, np.nan]) == pytest.approx(((low + high) / 2, (high - low) / 2))


@pytest.mark.parametrize(
    ("samples", "shown"),
    [
        ([10, 10.2, 10.4], "10.20 ± 0.50"),
        ([2310.4], "2310"),
        ([0, 0], "0.0 ± 0.0"),
        ([math.nan], "-"),
    ],
)
def test_an_interval_shows_the_digits_that_mean_something(samples, shown):
    assert str(interval(np.array(samples, float))) == shown


def test_the_regression_recovers_known_slopes():
    slopes = {"birth": 2, "survival": -3, "p_d": -4, "clutter": 0.02}
    results = []
    for setting, *_ in thesis.trials()[:256]:
        errors = np.array([8, 9]) + sum(slopes[name] * setting[name] for name in slopes)
        results.append(Result(setting, "one", None, {"ospa": errors}, {}))
    fitted = thesis._fit(results, "one", "ospa")
    assert {name: fitted[name].mean for name in [*slopes, "constant"]} == pytest.approx(
        slopes | {"constant": 8.5}
    )
