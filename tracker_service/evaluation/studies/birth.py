"""The study of the partially uniform birth (PUB) against Gaussians, after Beard et al., table I.

The paper claims that a uniform birth is as accurate as hundreds of Gaussians, and much cheaper.
"""

from collections.abc import Iterator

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

# For each number of Gaussians in a ring, the standard deviation of each in bearing, in degrees.
RINGS = {4: 40, 16: 10, 64: 2.5, 256: 1, 1024: 1}
FILTERS = "gm-phd", "gm-cphd"


def experiments() -> list[Experiment]:
    scenario = built_in("bearings-only")
    ring = {**scenario.tracker_config["birth"], "type": "ring"}
    births = {
        f"GM{count}": {"birth": {**ring, "count": count, "bearing_std": std}}
        for count, std in RINGS.items()
    }
    return [
        Experiment({"type": name}, scenario.changed(filter={"type": name}), {"PUB": {}, **births})
        for name in FILTERS
    ]


def report(results: list[VariantResult]) -> Iterator[ResultTable | Chart]:
    for name in FILTERS:
        uniform = select(results, type=name)[0]
        for result in select(results, type=name):
            totals, series = result.totals, result.series
            # The rise in error is the paper's (43): 100 meanₖ(OSPAₖ / OSPAₖ of PUB - 1).
            for rise, error in (("rise_percent", "ospa"), ("peak_rise_percent", "peak_ospa")):
                totals[rise] = 100 * (series[error] / uniform.series[error] - 1).mean(axis=1)
            totals["time_ratio"] = totals["ms"] / uniform.totals["ms"]
    measures = "ospa", "rise_percent", "peak_ospa", "peak_rise_percent", "time_ratio"
    yield ResultTable(
        "births", "Gaussian births against the uniform one", table_rows(results, measures, "type")
    )
    panels = [
        [
            time_series_panel(name, select(results, type=name), series)
            for series in ("ospa", "peak_ospa")
        ]
        for name in FILTERS
    ]
    yield Chart("over-time", "Uniform birth (PUB) against rings of Gaussians", panels)


STUDY = Study("Uniform birth against rings of 4 to 1,024 Gaussians", 100, experiments, report)
