"""Öksüz, chapter 8: how the scene and the sensor bear on PHD filters and on GNN."""

import itertools
from collections.abc import Iterator

import numpy as np

from tracker_service.evaluation.findings import (
    Chart,
    Row,
    Study,
    Table,
    against,
    interval,
    over_time,
    rows,
    where,
)
from tracker_service.evaluation.scenarios import built_in
from tracker_service.evaluation.trials import Contenders, Result, Trial

# Table 8.1, in the order of the regression (8.3).
GRID = {
    "birth": (0.05, 0.2, 0.4, 0.6),
    "survival": (0.8, 0.9, 0.95, 1),
    "p_d": (0.6, 0.8, 0.95, 1),
    "clutter": (10, 30, 50, 70),
}
USUAL = {"birth": 0.2, "survival": 0.95, "p_d": 0.95, "clutter": 30}
LABELS = {
    "birth": "births in a scan",
    "survival": "survival probability",
    "p_d": "detection probability",
    "clutter": "false alarms in a scan",
}
# Table 8.4's bearing noise in degrees: as it is probably meant, and as it is printed.
BEARING_NOISES = 1, 13.4

TRACKERS: Contenders = {
    "GNN, 2 of 4": {"filter": {"type": "gnn", "confirm_hits": 2, "confirm_scans": 4}},
    "GNN, 3 of 4": {"filter": {"type": "gnn"}},
}
LINEAR = {"GM-PHD": {}, **TRACKERS}
NONLINEAR: Contenders = {
    "EKF-PHD": {},
    "UKF-PHD": {"filter": {"transform": "unscented"}},
    "ISMC-PHD": {"filter": {"type": "ismc-phd"}},
    "ISMC-PHD, more": {"filter": {"type": "ismc-phd", "particles": 2000, "birth_particles": 500}},
    **TRACKERS,
}


def trials() -> list[Trial]:
    linear = [
        Trial(
            dict(zip(GRID, (birth, survival, chance, clutter), strict=True)),
            built_in("thesis-linear").changed(
                birth={"rate": birth},
                survival_probability=survival,
                sensor={"detection_probability": chance, "clutter_rate": clutter},
            ),
            LINEAR,
            with_series=False,
        )
        for birth, survival, chance, clutter in itertools.product(*GRID.values())
    ]
    polar = built_in("thesis-polar")
    return linear + [
        Trial({"bearing_std": std}, polar.changed(sensor={"noise_std": [3.16, std]}), NONLINEAR)
        for std in BEARING_NOISES
    ]


def findings(results: list[Result]) -> Iterator[Table | Chart]:
    linear = [each for each in results if "clutter" in each.setting]
    measures = "ospa", "peak_ospa", "missed", "false", "ms"
    yield Table("linear", "The linear scene", rows(where(linear, **USUAL), measures))

    sweeps = {
        name: where(linear, **{other: USUAL[other] for other in GRID if other != name})
        for name in GRID
    }
    yield Table("sweeps", "OSPA as one condition changes", [*_sweep_rows(sweeps)])
    panels = [
        [against("", sweep, name, LABELS[name], measure) for name, sweep in sweeps.items()]
        for measure in ("ospa", "peak_ospa")
    ]
    yield Chart("sweeps", "PHD against GNN on the linear scene", panels)
    fits = [_fit(linear, name, "ospa") for name in LINEAR] + [_fit(linear, "GM-PHD", "peak_ospa")]
    yield Table("regression", "The linear regression over all 256 conditions", fits)

    nonlinear = [each for each in results if "bearing_std" in each.setting]
    yield Table("nonlinear", "The nonlinear scene", rows(nonlinear, measures, "bearing_std"))
    errors = [
        over_time(f"bearing noise {std}°", where(nonlinear, bearing_std=std), "ospa")
        for std in BEARING_NOISES
    ]
    yield Chart("nonlinear", "PHD against GNN on the nonlinear scene", [errors])


def _sweep_rows(sweeps: dict[str, list[Result]]) -> Iterator[Row]:
    for name, sweep in sweeps.items():
        for value in GRID[name]:
            here = where(sweep, **{name: value})
            errors = {each.contender: interval(each.totals["ospa"]) for each in here}
            peaks = interval(here[0].totals["peak_ospa"])
            yield {"condition": name, "value": value, **errors, "GM-PHD, peaks": peaks}


def _fit(linear: list[Result], contender: str, measure: str) -> Row:
    """Fitted to each seed's runs apart: their mean is the fit to all, and they show its error."""
    own = [each for each in linear if each.contender == contender]
    conditions = np.array([[*(each.setting[name] for name in GRID), 1] for each in own], float)
    slopes = np.linalg.lstsq(conditions, np.array([each.totals[measure] for each in own]))[0]
    fitted = dict(zip([*GRID, "constant"], map(interval, slopes), strict=True))
    return {"filter": contender, "of": measure, **fitted}


STUDY = Study("PHD against GNN: sweeps, regression and nonlinearity", 30, trials, findings)
