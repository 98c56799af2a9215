"""Yang et al., section 4: ACo-GMPHD errs less, and costs less, than two plain GM-PHD filters."""

from collections.abc import Iterator

from tracker_service.evaluation.findings import Chart, Study, Table, against, over_time, rows, where
from tracker_service.evaluation.scenarios import built_in
from tracker_service.evaluation.trials import Contenders, Result, Trial

DETECTION_PROBABILITIES = 0.9, 0.7
# False alarms for each km². The paper's scene has 4, over 9 km².
DENSITIES, USUAL_DENSITY, AREA = (1, 2, 4, 8, 16), 4, 9
BIRTH_WEIGHT = 0.05
LITERAL = {
    "birth_weight": BIRTH_WEIGHT,
    "keep_weight": 0.05,
    "promotion_weight": 0.05,
    "max_weak_scans": 2,
}
BIRTHPLACES = [
    {"weight": 0.1, "position": position, "position_std": 10, "velocity_std": 10}
    for position in ([-1000, -500], [1050, 1070])
]


def _contenders(clutter_rate: float) -> Contenders:
    phd, spread = {"type": "gm-phd"}, built_in("aco").config.birth.velocity_std
    # Nearly every unused detection is a false alarm, so this gives each the paper's weight.
    unused = {"type": "measurement", "rate": BIRTH_WEIGHT * clutter_rate, "velocity_std": spread}
    return {
        "ACo": {},
        "ACo, paper's values": {"filter": LITERAL},
        "GM-PHD": {"filter": phd, "birth": {"type": "gaussian", "components": BIRTHPLACES}},
        "GMPHD-I": {"filter": phd, "birth": unused},
        "GM-PHD, uniform birth": {"filter": phd},
    }


def trials() -> list[Trial]:
    usual, lower = DETECTION_PROBABILITIES
    return [
        Trial(
            {"p_d": chance, "density": density},
            built_in("aco").changed(
                sensor={"detection_probability": chance, "clutter_rate": AREA * density}
            ),
            _contenders(AREA * density),
        )
        for chance, density in [*((usual, each) for each in DENSITIES), (lower, USUAL_DENSITY)]
    ]


def findings(results: list[Result]) -> Iterator[Table | Chart]:
    usual = where(results, density=USUAL_DENSITY)
    dense = where(results, p_d=DETECTION_PROBABILITIES[0])
    measures = "ospa", "peak_ospa", "false", "idf1", "ms"
    yield Table("detection", "By detection probability", rows(usual, measures, "p_d"))
    yield Table("clutter", "By false alarms for each km²", rows(dense, measures, "density"))
    panels = [
        [
            over_time(f"detection probability {chance}", where(usual, p_d=chance), series)
            for series in ("ospa", "peak_ospa", "estimate")
        ]
        for chance in DETECTION_PROBABILITIES
    ]
    yield Chart("over-time", "ACo-GMPHD against GM-PHD", panels)
    sweeps = [
        against("", dense, "density", "false alarms for each km²", measure, log=True)
        for measure in ("ospa", "peak_ospa", "ms")
    ]
    yield Chart("clutter", "ACo-GMPHD against GM-PHD, as clutter thickens", [sweeps])


STUDY = Study("ACo against GM-PHD and GMPHD-I, by p_D and clutter", 100, trials, findings)
