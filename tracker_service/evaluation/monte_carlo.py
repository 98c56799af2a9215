"""Monte Carlo experiments, run in parallel.

An experiment compares variants of a configuration on one scenario. Each of its runs simulates the
scenario with one seed, and gives the same scans to every variant.
"""

import math
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tracker_service.config.scenario import Scenario
from tracker_service.evaluation.distances import Floats, set_distances, wasserstein
from tracker_service.evaluation.process_pool import parallel_map
from tracker_service.evaluation.scores import Scorer, distance_matrix, positions
from tracker_service.evaluation.simulator import SimulatedScan, simulate
from tracker_service.tracking.tracker import Tracker
from tracker_service.tracking.warmup import kernel_signature, warm_up

# The order p of the OSPA, GOSPA and Wasserstein distances in every study.
METRIC_ORDER = 2

# The values, by name, that set an experiment apart from the others in its study.
Parameters = Mapping[str, str | float]
# For each variant's name, its changes to the configuration, as `Scenario.changed` takes them.
Variants = Mapping[str, Mapping[str, Any]]


class Experiment(NamedTuple):
    """A scenario, and the variants of its configuration that are compared on it."""

    parameters: Parameters
    scenario: Scenario
    variants: Variants
    with_series: bool = True
    """Whether to keep each measure for every scan, as well as for the whole run."""
    with_wasserstein: bool = False
    """Whether to compute the Wasserstein distance, which is slow."""


class VariantResult(NamedTuple):
    """The measures of one variant in all the runs of one experiment.

    They are those of `Scorer`, and these:

    - `peak_ospa`, `peak_wasserstein`: the error of the filter's peaks, its heaviest estimates. The
      papers score those, and not tracks.
    - `peaks`: the number of peaks.
    - `mean`, `variance`: the moments of the filter's distribution of the number of targets.
    - `ms`: milliseconds of processor time for a scan.
    """

    parameters: Parameters
    variant: str
    times: Floats
    """The time of each scan in seconds, of shape (scans,)."""
    totals: dict[str, Floats]
    """The measures of a whole run, each of shape (runs,)."""
    series: dict[str, Floats]
    """The measures of a scan, each of shape (runs, scans)."""


class _RunScores(NamedTuple):
    """The measures of one variant in one run."""

    totals: dict[str, float]
    series: dict[str, list[float]]


def run_experiments(
    experiments: Sequence[Experiment],
    seeds: Sequence[int],
    workers: int,
    on_run_done: Callable[[], None],
) -> list[VariantResult]:
    """Run each experiment once for each seed, and return a result for each of its variants.

    Args:
        experiments: What to run.
        seeds: The simulator's seed for each run.
        workers: How many processes to use. This changes no measure but `ms`.
        on_run_done: A callback for progress, which is called after each run of each experiment.
    """
    configs = [_variant_configs(experiment) for experiment in experiments]
    by_kernels = {kernel_signature(config): config for group in configs for config in group}
    warm_up = partial(_warm_up, list(by_kernels.values()))
    # The jobs go seed by seed, so that cheap and costly ones alternate and progress is steady.
    jobs = [
        (experiment, group, seed)
        for seed in seeds
        for experiment, group in zip(experiments, configs, strict=True)
    ]
    runs = []
    with parallel_map(_run_once, jobs, workers, warm_up) as finished:
        for run in finished:
            runs.append(run)
            on_run_done()

    results = []
    for index, experiment in enumerate(experiments):
        own_runs = runs[index :: len(experiments)]
        for position, variant in enumerate(experiment.variants):
            results.append(_stack_runs(experiment, variant, [run[position] for run in own_runs]))
    return results


def _variant_configs(experiment: Experiment) -> list[dict[str, Any]]:
    return [
        experiment.scenario.changed(**changes).config.model_dump()
        for changes in experiment.variants.values()
    ]


def _warm_up(configs: Iterable[Mapping[str, Any]]) -> None:
    """Compile or load the kernels beforehand, so that no run's time includes that."""
    for config in configs:
        warm_up(config)


def _run_once(job: tuple[Experiment, Sequence[Mapping[str, Any]], int]) -> list[_RunScores]:
    """Simulate one seed, and score each variant's configuration on the scans."""
    experiment, configs, seed = job
    simulation = list(simulate(experiment.scenario, seed))
    return [_track_and_score(experiment, config, simulation) for config in configs]


def _track_and_score(
    experiment: Experiment, config: Mapping[str, Any], simulation: Sequence[SimulatedScan]
) -> _RunScores:
    tracker, cutoff = Tracker(config), experiment.scenario.cutoff
    # All the scans are tracked before any is scored, as a server would run them. Scoring in between
    # would evict the tracker from the processor's caches and inflate its time.
    began = time.process_time()
    frames = [tracker.update(**scan) for scan, _ in simulation]
    seconds = time.process_time() - began

    scorer = Scorer(cutoff, METRIC_ORDER, experiment.with_wasserstein)
    series = scorer.series
    for frame, (_, truth) in zip(frames, simulation, strict=True):
        message, peak_positions = frame.to_dict(), frame.peaks()
        scorer.add(message, truth["targets"])
        distances = distance_matrix(positions(truth["targets"]), peak_positions)
        series["peak_ospa"].append(set_distances(distances, cutoff, METRIC_ORDER).ospa)
        if experiment.with_wasserstein:
            series["peak_wasserstein"].append(wasserstein(distances, METRIC_ORDER))
        series["peaks"].append(len(peak_positions))
        mean, variance = message["cardinality"]["mean"], message["cardinality"]["variance"]
        series["mean"].append(mean)
        series["variance"].append(math.nan if variance is None else variance)
    totals = scorer.totals() | {
        "peak_ospa": float(np.mean(series["peak_ospa"])),
        "ms": 1e3 * seconds / len(simulation),
    }
    return _RunScores(totals, dict(series) if experiment.with_series else {})


def _stack_runs(experiment: Experiment, variant: str, runs: Sequence[_RunScores]) -> VariantResult:
    """Gather each measure from all the runs into an array whose first axis is the run."""
    totals = {name: np.array([run.totals[name] for run in runs], float) for name in runs[0].totals}
    series = {name: np.array([run.series[name] for run in runs], float) for name in runs[0].series}
    times = experiment.scenario.interval * np.arange(1.0, experiment.scenario.scans + 1)
    return VariantResult(experiment.parameters, variant, times, totals, series)
