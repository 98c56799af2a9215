"""Filters side by side with their defaults: on every scenario, or on one that a user chooses."""

from collections.abc import Iterator, Sequence

from tracker_service.config.filters import SECTIONS, replaced_filter
from tracker_service.config.scenario import Scenario
from tracker_service.evaluation.findings import (
    Chart,
    Row,
    Study,
    Table,
    interval,
    over_time,
    rows,
    where,
)
from tracker_service.evaluation.scenarios import NAMES, built_in
from tracker_service.evaluation.trials import Result, Setting, Trial

MEASURES = {"ospa": "OSPA (m)", "idf1": "IDF1", "ms": "Milliseconds a scan"}


def _trial(setting: Setting, scenario: Scenario, names: Sequence[str]) -> Trial:
    section = scenario.tracker_config.get("filter")
    contenders = {name: {"filter": replaced_filter(section, name)} for name in names}
    return Trial(setting, scenario, contenders)


def comparison(title: str, scenario: Scenario, names: Sequence[str]) -> Study:
    def show(results: list[Result]) -> Iterator[Table | Chart]:
        measures = "ospa", "gospa", "missed", "false", "idf1", "switches", "ms"
        yield Table("filters", f"{title}, cut-off {scenario.cutoff:g} m", rows(results, measures))
        panels = [over_time("", results, series) for series in ("ospa", "estimate")]
        yield Chart("over-time", title, [panels])

    return Study(title, 30, lambda: [_trial({}, scenario, names)], show)


def trials() -> list[Trial]:
    return [_trial({"scenario": name}, built_in(name), list(SECTIONS)) for name in NAMES]


def findings(results: list[Result]) -> Iterator[Table | Chart]:
    def row(scenario: str, measure: str) -> Row:
        here = where(results, scenario=scenario)
        figures = {each.contender: interval(each.totals[measure]) for each in here}
        return {"scenario": scenario, **figures}

    for measure, title in MEASURES.items():
        yield Table(measure, title, [row(name, measure) for name in NAMES])
    panels = [over_time(name, where(results, scenario=name), "ospa") for name in NAMES]
    grid = [panels[start : start + 3] for start in range(0, len(panels), 3)]
    yield Chart("over-time", "Every filter on every scenario", grid)


STUDY = Study("Every filter on every scenario, in error and cost", 30, trials, findings)
