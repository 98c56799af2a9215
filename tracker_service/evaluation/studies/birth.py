"""Beard et al., table I: a uniform birth does as well as hundreds of Gaussians, for less."""

from collections.abc import Iterator

from tracker_service.evaluation.findings import Chart, Study, Table, over_time, rows, where
from tracker_service.evaluation.scenarios import built_in
from tracker_service.evaluation.trials import Result, Trial

# The standard deviation in bearing, for each number of Gaussians.
RINGS = {4: 40, 16: 10, 64: 2.5, 256: 1, 1024: 1}
FILTERS = "gm-phd", "gm-cphd"


def trials() -> list[Trial]:
    scenario = built_in("bearings-only")
    ring = {**scenario.tracker_config["birth"], "type": "ring"}
    births = {
        f"GM{count}": {"birth": {**ring, "count": count, "bearing_std": std}}
        for count, std in RINGS.items()
    }
    return [
        Trial({"type": name}, scenario.changed(filter={"type": name}), {"PUB": {}, **births})
        for name in FILTERS
    ]


def findings(results: list[Result]) -> Iterator[Table | Chart]:
    for name in FILTERS:
        uniform = where(results, type=name)[0]
        for _, _, _, totals, series in where(results, type=name):
            # The paper's (43), which is a mean of ratios.
            for rise, error in (("rise_percent", "ospa"), ("peak_rise_percent", "peak_ospa")):
                totals[rise] = 100 * (series[error] / uniform.series[error] - 1).mean(axis=1)
            totals["time_ratio"] = totals["ms"] / uniform.totals["ms"]
    measures = "ospa", "rise_percent", "peak_ospa", "peak_rise_percent", "time_ratio"
    yield Table(
        "births", "Gaussian births against the uniform one", rows(results, measures, "type")
    )
    panels = [
        [over_time(name, where(results, type=name), series) for series in ("ospa", "peak_ospa")]
        for name in FILTERS
    ]
    yield Chart("over-time", "Uniform birth (PUB) against rings of Gaussians", panels)


STUDY = Study("Uniform birth against rings of 4 to 1,024 Gaussians", 100, trials, findings)
