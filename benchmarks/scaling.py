"""The cost and the error of a scan as the scene grows at equal density."""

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
SIZES = {"pmb": 10_000, "aco-gmphd": 10_000, "gm-cphd": 1_000}
SCANS, SETTLED, ROUNDS = 25, 10, 5
LARGEST_SCORED = 1_000  # the scorer is cubic


def scene(targets, filter_name, count=SCANS, seed=0):
    """A configuration, each scan's detections, and the targets' places in each."""
    random, alarms = np.random.default_rng(seed), ALARMS_PER_TARGET * targets
    side = math.sqrt(alarms / ALARMS_PER_SQUARE_METRE)
    sensor = {"type": "position", "noise_std": [10, 10], "region": [[0, side]] * 2}
    config = {
        "filter": {"type": filter_name},
        "sensor": sensor | {"clutter_rate": alarms},
        "birth": {"rate": targets / 100},
    }
    places, velocities = random.uniform(0, side, (targets, 2)), random.normal(0, 8, (targets, 2))
    scans, truths = [], [places + moment * velocities for moment in range(count)]
    for truth in truths:
        seen = truth[random.random(targets) < 0.9]
        false = random.uniform(0, side, (random.poisson(alarms), 2))
        scans.append(np.vstack([random.normal(seen, 10), false]))
    return config, scans, truths


def measure(filter_name, targets, seed):
    """Milliseconds and OSPA for the settled scans, the last one's tracks, and peak megabytes."""
    config, scans, truths = scene(targets, filter_name, seed=seed)
    tracker, spent, frames = Tracker(config), [], []
    for moment, detections in enumerate(scans):
        began = time.perf_counter()
        frame = tracker.update(moment, detections)
        spent.append(1e3 * (time.perf_counter() - began))
        if moment >= SETTLED and targets <= LARGEST_SCORED:
            frames.append(frame)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    scorer = Scorer(100, with_wasserstein=False)
    for each, truth in zip(frames, truths[SETTLED:], strict=False):
        scorer.add(each.to_dict(), [{"id": n, "position": p} for n, p in enumerate(truth)])
    ospa = np.sqrt(np.mean(np.square(scorer.series.get("ospa", math.nan))))
    return statistics.median(spent[SETTLED:]), ospa, len(frame.tracks), peak


def measure_sizes(filter_name):
    """In turns, so that the machine's moods fall on all alike. Each size has as many targets."""
    rows = {size: [] for size in (10, 100, 1_000)}
    for turn in range(ROUNDS):
        for size, results in rows.items():
            repeats = min(1_000 // size, 10)
            results += (measure(filter_name, size, turn * repeats + k) for k in range(repeats))
    if (largest := SIZES[filter_name]) not in rows:
        rows[largest] = [measure(filter_name, largest, 0)]
    return {size: np.array(results) for size, results in rows.items()}


def draw(curves):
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
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for name in SIZES:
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
