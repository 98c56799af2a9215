"""The comparison of filters at their defaults, on every built-in scenario or on a chosen one."""

from collections.abc import Iterator, Sequence

from tracker_service.config.filters import SECTIONS, replaced_filter
from tracker_service.config.scenario import Scenario
from tracker_service.evaluation.confidence import confidence_interval
from tracker_service.evaluation.monte_carlo import Experiment, Parameters, VariantResult
from tracker_service.evaluation.report import (
    Chart,
    ResultTable,
    Study,
    TableRow,
    select,
    table_rows,
    time_series_panel,
)
from tracker_service.evaluation.scenarios import NAMES, built_in

MEASURES = {"ospa": "OSPA (m)", "idf1": "IDF1", "ms": "Milliseconds a scan"}


def _experiment(parameters: Parameters, scenario: Scenario, names: Sequence[str]) -> Experiment:
    section = scenario.tracker_config.get("filter")
    variants = {name: {"filter": replaced_filter(section, name)} for name in names}
    return Experiment(parameters, scenario, variants)


def comparison(title: str, scenario: Scenario, names: Sequence[str]) -> Study:
    """Return a study that compares the named filters on one scenario."""

    def report_comparison(results: list[VariantResult]) -> Iterator[ResultTable | Chart]:
        measures = "ospa", "gospa", "missed", "false", "idf1", "switches", "ms"
        yield ResultTable(
            "filters", f"{title}, cut-off {scenario.cutoff:g} m", table_rows(results, measures)
        )
        panels = [time_series_panel("", results, series) for series in ("ospa", "estimate")]
        yield Chart("over-time", title, [panels])

    return Study(title, 30, lambda: [_experiment({}, scenario, names)], report_comparison)


def experiments() -> list[Experiment]:
    return [_experiment({"scenario": name}, built_in(name), list(SECTIONS)) for name in NAMES]


def report(results: list[VariantResult]) -> Iterator[ResultTable | Chart]:
    def row(scenario: str, measure: str) -> TableRow:
        selected = select(results, scenario=scenario)
        cells = {result.variant: confidence_interval(result.totals[measure]) for result in selected}
        return {"scenario": scenario, **cells}

    for measure, title in MEASURES.items():
        yield ResultTable(measure, title, [row(name, measure) for name in NAMES])
    panels = [time_series_panel(name, select(results, scenario=name), "ospa") for name in NAMES]
    grid = [panels[start : start + 3] for start in range(0, len(panels), 3)]
    yield Chart("over-time", "Every filter on every scenario", grid)


STUDY = Study("Every filter on every scenario, in error and cost", 30, experiments, report)
