"""The study of ACo-GMPHD against plain GM-PHD filters, after Yang et al., section 4.

The paper claims that ACo-GMPHD has both a lower error and a lower cost.
"""

from collections.abc import Iterator

from tracker_service.evaluation.monte_carlo import Experiment, VariantResult, Variants
from tracker_service.evaluation.report import (
    Chart,
    ResultTable,
    Study,
    select,
    sweep_panel,
    table_rows,
    time_series_panel,
)
from tracker_service.evaluation.scenarios import built_in

DETECTION_PROBABILITIES = 0.9, 0.7
# The clutter densities to try, and that of the paper's scene, in false alarms for each km².
DENSITIES = 1, 2, 4, 8, 16
PAPER_DENSITY = 4
AREA_KM2 = 9
# The weight that the paper gives to a birth at an unused detection.
BIRTH_WEIGHT = 0.05
PAPER_PARAMETERS = {
    "birth_weight": BIRTH_WEIGHT,
    "keep_weight": 0.05,
    "promotion_weight": 0.05,
    "max_weak_scans": 2,
}
# Only the plain GM-PHD filter is told where targets appear.
BIRTHPLACES = [
    {"weight": 0.1, "position": position, "position_std": 10, "velocity_std": 10}
    for position in ([-1000, -500], [1050, 1070])
]


def _variants(clutter_rate: float) -> Variants:
    phd = {"type": "gm-phd"}
    velocity_std = built_in("aco").config.birth.velocity_std
    # Nearly every unused detection is a false alarm, so this gives each the paper's weight.
    unused = {
        "type": "measurement",
        "rate": BIRTH_WEIGHT * clutter_rate,
        "velocity_std": velocity_std,
    }
    return {
        "ACo": {},
        "ACo, paper's values": {"filter": PAPER_PARAMETERS},
        "GM-PHD": {"filter": phd, "birth": {"type": "gaussian", "components": BIRTHPLACES}},
        "GMPHD-I": {"filter": phd, "birth": unused},
        "GM-PHD, uniform birth": {"filter": phd},
    }


def experiments() -> list[Experiment]:
    """Return a clutter sweep at the higher detection probability, and one case at the lower."""
    higher, lower = DETECTION_PROBABILITIES
    conditions = [*((higher, density) for density in DENSITIES), (lower, PAPER_DENSITY)]
    return [
        Experiment(
            {"p_d": p_d, "density": density},
            built_in("aco").changed(
                sensor={"detection_probability": p_d, "clutter_rate": AREA_KM2 * density}
            ),
            _variants(AREA_KM2 * density),
        )
        for p_d, density in conditions
    ]


def report(results: list[VariantResult]) -> Iterator[ResultTable | Chart]:
    by_p_d = select(results, density=PAPER_DENSITY)
    by_density = select(results, p_d=DETECTION_PROBABILITIES[0])
    measures = "ospa", "peak_ospa", "false", "idf1", "ms"
    yield ResultTable("detection", "By detection probability", table_rows(by_p_d, measures, "p_d"))
    yield ResultTable(
        "clutter", "By false alarms for each km²", table_rows(by_density, measures, "density")
    )
    panels = [
        [
            time_series_panel(f"detection probability {p_d}", select(by_p_d, p_d=p_d), series)
            for series in ("ospa", "peak_ospa", "estimate")
        ]
        for p_d in DETECTION_PROBABILITIES
    ]
    yield Chart("over-time", "ACo-GMPHD against GM-PHD", panels)
    sweeps = [
        sweep_panel("", by_density, "density", "false alarms for each km²", measure, log_x=True)
        for measure in ("ospa", "peak_ospa", "ms")
    ]
    yield Chart("clutter", "ACo-GMPHD against GM-PHD, as clutter thickens", [sweeps])


STUDY = Study("ACo against GM-PHD and GMPHD-I, by p_D and clutter", 100, experiments, report)
