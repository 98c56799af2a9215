"""Measures the time and the error of a scan as the scene grows at constant density."""

import argparse
import io
import math
import multiprocessing
import resource
import statistics
import time
from pathlib import Path

import numpy as np

from tracker_service import Tracker
from tracker_service.evaluation.charts import COLOURS, MARKERS, png_figure
from tracker_service.evaluation.scores import Scorer

ALARMS_PER_TARGET, ALARMS_PER_SQUARE_METRE = 10, 4e-6
# The most targets that each filter is given.
LARGEST_SIZES = {"pmb": 10_000, "aco-gmphd": 10_000, "gm-cphd": 1_000}
# The first scans of a run, in which tracks are still forming, are neither timed nor scored.
SCANS, SETTLING_SCANS = 25, 10
ROUNDS = 5
# Scoring takes time cubic in the number of targets, so larger scenes are only timed.
LARGEST_SCORED = 1_000


def scene(targets, filter_name, count=SCANS, seed=0):
    """Return a configuration, each scan's detections, and the true positions at each scan."""
    random, alarms = np.random.default_rng(seed), ALARMS_PER_TARGET * targets
    side = math.sqrt(alarms / ALARMS_PER_SQUARE_METRE)
    sensor = {"type": "position", "noise_std": [10, 10], "region": [[0, side]] * 2}
    config = {
        "filter": {"type": filter_name},
        "sensor": sensor | {"clutter_rate": alarms},
        "birth": {"rate": targets / 100},
    }
    positions, velocities = random.uniform(0, side, (targets, 2)), random.normal(0, 8, (targets, 2))
    scans, truths = [], [positions + moment * velocities for moment in range(count)]
    for truth in truths:
        seen = truth[random.random(targets) < 0.9]
        false = random.uniform(0, side, (random.poisson(alarms), 2))
        scans.append(np.vstack([random.normal(seen, 10), false]))
    return config, scans, truths


def measure(filter_name, targets, seed):
    """Return one run's median milliseconds a scan, OSPA, final track count and peak megabytes."""
    config, scans, truths = scene(targets, filter_name, seed=seed)
    tracker, spent, frames = Tracker(config), [], []
    for moment, detections in enumerate(scans):
        began = time.perf_counter()
        frame = tracker.update(moment, detections)
        spent.append(1e3 * (time.perf_counter() - began))
        if moment >= SETTLING_SCANS and targets <= LARGEST_SCORED:
            frames.append(frame)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    scorer = Scorer(100, with_wasserstein=False)
    for each, truth in zip(frames, truths[SETTLING_SCANS:], strict=False):
        scorer.add(each.to_dict(), [{"id": n, "position": p} for n, p in enumerate(truth)])
    ospa = np.sqrt(np.mean(np.square(scorer.series.get("ospa", math.nan))))
    return statistics.median(spent[SETTLING_SCANS:]), ospa, len(frame.tracks), peak


def measure_sizes(filter_name):
    """Return an array for each number of targets, with a row from `measure` for each run.

    The sizes take turns, so that changes in the machine's speed affect them all alike. Small scenes
    get more runs, to steady their figures.
    """
    rows = {size: [] for size in (10, 100, 1_000)}
    for round_number in range(ROUNDS):
        for size, results in rows.items():
            repeats = min(1_000 // size, 10)
            seeds = range(round_number * repeats, (round_number + 1) * repeats)
            results += (measure(filter_name, size, seed) for seed in seeds)
    if (largest := LARGEST_SIZES[filter_name]) not in rows:
        rows[largest] = [measure(filter_name, largest, 0)]
    return {size: np.array(results) for size, results in rows.items()}


def draw(curves):
    """Return a PNG chart of each filter's time for a scan against the number of targets."""
    with png_figure(png := io.BytesIO(), 6, 3.6) as figure:
        axes = figure.add_subplot(xlabel="targets, with ten false alarms each", ylabel="ms a scan")
        for (name, curve), colour, marker in zip(curves.items(), COLOURS, MARKERS, strict=False):
            axes.loglog(list(curve), list(curve.values()), color=colour, marker=marker, label=name)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:,g}")
        axes.grid(alpha=0.3)
        axes.legend()
    return png.getvalue()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", type=Path, help="a PNG file for cost against size")
    plot, curves = parser.parse_args().plot, {}
    # Each filter has a new process, and so its own peak memory.
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for name in LARGEST_SIZES:
            curves[name] = curve = {}
            for size, results in pool.apply(measure_sizes, [name]).items():
                curve[size] = milliseconds = np.median(results[:, 0])
                growth = milliseconds / curve.get(size // 10, math.nan)
                ospa = np.sqrt(np.mean(results[:, 1] ** 2))
                print(
                    f"{name:10} {size:6} targets {results[:, 2].mean():6.0f} tracks "
                    f"{milliseconds:7.2f} ms  growth {growth:4.1f}  OSPA {ospa:4.1f}  "
                    f"peak {results[:, 3].max():.0f} MB"
                )
    if plot:
        plot.write_bytes(draw(curves))


if __name__ == "__main__":
    main()
