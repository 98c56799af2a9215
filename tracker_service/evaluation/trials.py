"""Monte Carlo runs on every core: each simulates a scene once and gives it to several filters."""

import math
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tracker_service.config.scenario import Scenario
from tracker_service.evaluation.distances import Floats, set_distances, wasserstein
from tracker_service.evaluation.pool import shared_out
from tracker_service.evaluation.scores import Scorer, distance_table, positions
from tracker_service.evaluation.simulator import Sweep, simulate
from tracker_service.tracking.frame import peaks
from tracker_service.tracking.rehearsal import kernel_choices, rehearse
from tracker_service.tracking.tracker import Tracker

ORDER = 2

Setting = Mapping[str, str | float]
Contenders = Mapping[str, Mapping[str, Any]]  # by name: its changes to the configuration
Figures = dict[str, Any]  # by name: a number, or an array with one for each scan


class Trial(NamedTuple):
    setting: Setting  # what tells it from the study's other trials
    scenario: Scenario
    contenders: Contenders
    with_series: bool = True  # keep a figure for each scan, and not only for each run
    with_wasserstein: bool = False


class Result(NamedTuple):
    """One contender in one trial."""

    setting: Setting
    contender: str
    times: Floats  # (scans,)
    totals: dict[str, Floats]  # each (runs,)
    series: dict[str, Floats]  # each (runs, scans)


def run_trials(
    trials: Sequence[Trial], seeds: Sequence[int], workers: int, advance: Callable[[], None]
) -> list[Result]:
    """Calls `advance` after each run of a trial. Results do not depend on the number of workers."""
    configs = [
        [trial.scenario.changed(**each).config.model_dump() for each in trial.contenders.values()]
        for trial in trials
    ]
    distinct = list({kernel_choices(each): each for group in configs for each in group}.values())
    # Seed by seed, so that cheap and costly runs alternate and the time left can be foretold.
    jobs = [(*pair, seed) for seed in seeds for pair in zip(trials, configs, strict=True)]
    outcomes = []
    with shared_out(_run_once, jobs, workers, partial(_warm_up, distinct)) as finished:
        for outcome in finished:
            outcomes.append(outcome)
            advance()
    return [
        _gather(trial, name, [each[place] for each in outcomes[number :: len(trials)]])
        for number, trial in enumerate(trials)
        for place, name in enumerate(trial.contenders)
    ]


def _warm_up(configs: Iterable[Mapping[str, Any]]) -> None:
    """So that no run's time holds compiling or loading."""
    for config in configs:
        rehearse(config)


def _run_once(job: tuple[Trial, Sequence[Mapping[str, Any]], int]) -> list[tuple[Figures, Figures]]:
    trial, configs, seed = job
    sweeps = list(simulate(trial.scenario, seed))
    return [_measure(trial, config, sweeps) for config in configs]


def _measure(
    trial: Trial, config: Mapping[str, Any], sweeps: Sequence[Sweep]
) -> tuple[Figures, Figures]:
    tracker, cutoff = Tracker(config), trial.scenario.cutoff
    # Timed by themselves, as a server would run them, with no scoring between to cool the caches.
    began = time.process_time()
    frames = [tracker.update(**sweep.scan) for sweep in sweeps]
    spent = time.process_time() - began

    scorer = Scorer(cutoff, ORDER, trial.with_wasserstein)
    for frame, sweep in zip(frames, sweeps, strict=True):
        message, targets, raw = frame.to_dict(), sweep.truth["targets"], peaks(frame)
        scorer.add(message, targets)
        count, distances = message["cardinality"], distance_table(positions(targets), raw)
        scorer.series["peak_ospa"].append(set_distances(distances, cutoff, ORDER).ospa)
        if trial.with_wasserstein:
            scorer.series["peak_wasserstein"].append(wasserstein(distances, ORDER))
        scorer.series["peaks"].append(len(raw))
        scorer.series["mean"].append(count["mean"])
        variance = math.nan if count["variance"] is None else count["variance"]
        scorer.series["variance"].append(variance)
    totals = scorer.totals() | {
        "peak_ospa": float(np.mean(scorer.series["peak_ospa"])),
        "ms": 1e3 * spent / len(sweeps),
    }
    return totals, dict(scorer.series) if trial.with_series else {}


def _gather(trial: Trial, contender: str, runs: Sequence[tuple[Figures, Figures]]) -> Result:
    totals, series = (
        {name: np.array([each[name] for each in side], float) for name in side[0]}
        for side in zip(*runs, strict=True)
    )
    times = trial.scenario.interval * np.arange(1.0, trial.scenario.scans + 1)
    return Result(trial.setting, contender, times, totals, series)
