"""The study of PHD filters against GNN, after Öksüz's thesis, chapter 8.

It measures how the error of each depends on the births, the survival, the detection probability
and the clutter, and then compares them with a nonlinear sensor.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from tracker_service.evaluation.confidence import confidence_interval
from tracker_service.evaluation.monte_carlo import Experiment, VariantResult, Variants
from tracker_service.evaluation.report import (
    Chart,
    ResultTable,
    Study,
    TableRow,
    select,
    sweep_panel,
    table_rows,
    time_series_panel,
)
from tracker_service.evaluation.scenarios import built_in

# The values of each parameter in the thesis's table 8.1, in the order of its regression (8.3).
GRID = {
    "birth": (0.05, 0.2, 0.4, 0.6),
    "survival": (0.8, 0.9, 0.95, 1),
    "p_d": (0.6, 0.8, 0.95, 1),
    "clutter": (10, 30, 50, 70),
}
# The values at which the other parameters are held while one is swept.
BASELINE = {"birth": 0.2, "survival": 0.95, "p_d": 0.95, "clutter": 30}
LABELS = {
    "birth": "births in a scan",
    "survival": "survival probability",
    "p_d": "detection probability",
    "clutter": "false alarms in a scan",
}
# Table 8.4's bearing noise in degrees: as it is probably meant, and as it is printed.
BEARING_STDS = 1, 13.4

GNN_VARIANTS: Variants = {
    "GNN, 2 of 4": {"filter": {"type": "gnn", "confirm_hits": 2, "confirm_scans": 4}},
    "GNN, 3 of 4": {"filter": {"type": "gnn"}},
}
LINEAR_VARIANTS = {"GM-PHD": {}, **GNN_VARIANTS}
NONLINEAR_VARIANTS: Variants = {
    "EKF-PHD": {},
    "UKF-PHD": {"filter": {"transform": "unscented"}},
    "ISMC-PHD": {"filter": {"type": "ismc-phd"}},
    "ISMC-PHD, more": {"filter": {"type": "ismc-phd", "particles": 2000, "birth_particles": 500}},
    **GNN_VARIANTS,
}


def experiments() -> list[Experiment]:
    """Return the linear scene at every point of `GRID`, and the polar one at each bearing noise."""
    linear = [
        Experiment(
            dict(zip(GRID, (birth, survival, p_d, clutter), strict=True)),
            built_in("thesis-linear").changed(
                birth={"rate": birth},
                survival_probability=survival,
                sensor={"detection_probability": p_d, "clutter_rate": clutter},
            ),
            LINEAR_VARIANTS,
            with_series=False,
        )
        for birth, survival, p_d, clutter in itertools.product(*GRID.values())
    ]
    polar = built_in("thesis-polar")
    return linear + [
        Experiment(
            {"bearing_std": std},
            polar.changed(sensor={"noise_std": [3.16, std]}),
            NONLINEAR_VARIANTS,
        )
        for std in BEARING_STDS
    ]


def report(results: list[VariantResult]) -> Iterator[ResultTable | Chart]:
    linear = [result for result in results if "clutter" in result.parameters]
    measures = "ospa", "peak_ospa", "missed", "false", "ms"
    yield ResultTable(
        "linear", "The linear scene", table_rows(select(linear, **BASELINE), measures)
    )

    sweeps = {
        name: select(linear, **{other: BASELINE[other] for other in GRID if other != name})
        for name in GRID
    }
    yield ResultTable("sweeps", "OSPA as one condition changes", [*_sweep_rows(sweeps)])
    panels = [
        [sweep_panel("", sweep, name, LABELS[name], measure) for name, sweep in sweeps.items()]
        for measure in ("ospa", "peak_ospa")
    ]
    yield Chart("sweeps", "PHD against GNN on the linear scene", panels)
    fits = [regression_row(linear, name, "ospa") for name in LINEAR_VARIANTS]
    fits.append(regression_row(linear, "GM-PHD", "peak_ospa"))
    yield ResultTable("regression", "The linear regression over all 256 conditions", fits)

    nonlinear = [result for result in results if "bearing_std" in result.parameters]
    yield ResultTable(
        "nonlinear", "The nonlinear scene", table_rows(nonlinear, measures, "bearing_std")
    )
    errors = [
        time_series_panel(f"bearing noise {std}°", select(nonlinear, bearing_std=std), "ospa")
        for std in BEARING_STDS
    ]
    yield Chart("nonlinear", "PHD against GNN on the nonlinear scene", [errors])


def _sweep_rows(sweeps: dict[str, list[VariantResult]]) -> Iterator[TableRow]:
    """Yield a row of every variant's OSPA for each value of each swept parameter."""
    for name, sweep in sweeps.items():
        for value in GRID[name]:
            selected = select(sweep, **{name: value})
            errors = {
                result.variant: confidence_interval(result.totals["ospa"]) for result in selected
            }
            peaks = confidence_interval(selected[0].totals["peak_ospa"])
            yield {"condition": name, "value": value, **errors, "GM-PHD, peaks": peaks}


def regression_row(linear: list[VariantResult], variant: str, measure: str) -> TableRow:
    """Return the coefficients of a least-squares fit of the measure to the parameters of `GRID`.

    Each seed is fitted separately. The mean of those fits is the fit to all the runs, and their
    spread gives its confidence interval.
    """
    own = [result for result in linear if result.variant == variant]
    conditions = np.array(
        [[*(result.parameters[name] for name in GRID), 1] for result in own], float
    )
    errors = np.array([result.totals[measure] for result in own])  # (experiments, runs)
    coefficients = np.linalg.lstsq(conditions, errors)[0]
    fitted = dict(zip([*GRID, "constant"], map(confidence_interval, coefficients), strict=True))
    return {"filter": variant, "of": measure, **fitted}


STUDY = Study("PHD against GNN: sweeps, regression and nonlinearity", 30, experiments, report)
