"""Yin et al.: as range noise falls, the particle filter fails and convolution does not."""

from collections.abc import Iterator

from tracker_service.evaluation.findings import Chart, Study, Table, against, rows, where
from tracker_service.evaluation.scenarios import built_in, mixed_noise
from tracker_service.evaluation.trials import Result, Trial

RANGE_NOISES = 20, 5, 2, 1
NOISES = "Gaussian", "mixture"
CONTENDERS = {
    name: {"filter": {"type": kind, "max_components": 100}}
    for name, kind in (("(G)GSCPHD", "gsc-phd"), ("GMPPHD", "gmp-phd"), ("EK-PHD", "gm-phd"))
}


def trials() -> list[Trial]:
    return [
        Trial(
            {"noise": noise, "range_std": std},
            built_in("convolution").changed(
                sensor=mixed_noise(std) if noise == "mixture" else {"noise_std": [std, 2]}
            ),
            CONTENDERS,
            with_series=False,
        )
        for noise in NOISES
        for std in RANGE_NOISES
    ]


def findings(results: list[Result]) -> Iterator[Table | Chart]:
    measures = "ospa", "peak_ospa", "missed", "idf1", "ms"
    yield Table("range-noise", "By range noise", rows(results, measures, "noise", "range_std"))
    sweeps = {f"{noise} noise": where(results, noise=noise) for noise in NOISES}
    panels = [
        [
            against(title, sweep, "range_std", "range noise (m)", measure, log=True)
            for measure in ("ospa", "missed")
        ]
        for title, sweep in sweeps.items()
    ]
    yield Chart("range-noise", "Convolution against particle PHD", panels)


STUDY = Study("Convolution against particle PHD, as range noise falls", 100, trials, findings)
