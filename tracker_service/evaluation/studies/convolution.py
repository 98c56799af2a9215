"""The study of the convolution PHD filter against the particle one, after Yin et al.

The paper claims that as the range noise falls, the particle filter fails and convolution does not.
"""

from collections.abc import Iterator

from tracker_service.evaluation.monte_carlo import Experiment, VariantResult
from tracker_service.evaluation.report import (
    Chart,
    ResultTable,
    Study,
    select,
    sweep_panel,
    table_rows,
)
from tracker_service.evaluation.scenarios import built_in, mixed_noise

# Standard deviations of the range noise, in metres.
RANGE_STDS = 20, 5, 2, 1
NOISE_KINDS = "Gaussian", "mixture"
VARIANTS = {
    name: {"filter": {"type": kind, "max_components": 100}}
    for name, kind in (("(G)GSCPHD", "gsc-phd"), ("GMPPHD", "gmp-phd"), ("EK-PHD", "gm-phd"))
}


def experiments() -> list[Experiment]:
    return [
        Experiment(
            {"noise": noise, "range_std": std},
            built_in("convolution").changed(
                sensor=mixed_noise(std) if noise == "mixture" else {"noise_std": [std, 2]}
            ),
            VARIANTS,
            with_series=False,
        )
        for noise in NOISE_KINDS
        for std in RANGE_STDS
    ]


def report(results: list[VariantResult]) -> Iterator[ResultTable | Chart]:
    measures = "ospa", "peak_ospa", "missed", "idf1", "ms"
    yield ResultTable(
        "range-noise", "By range noise", table_rows(results, measures, "noise", "range_std")
    )
    sweeps = {f"{noise} noise": select(results, noise=noise) for noise in NOISE_KINDS}
    panels = [
        [
            sweep_panel(title, sweep, "range_std", "range noise (m)", measure, log_x=True)
            for measure in ("ospa", "missed")
        ]
        for title, sweep in sweeps.items()
    ]
    yield Chart("range-noise", "Convolution against particle PHD", panels)


STUDY = Study("Convolution against particle PHD, as range noise falls", 100, experiments, report)
