"""Plots read a second, and peak memory, from ASTERIX files of two sizes; and libasterix's rate."""

import multiprocessing
import resource
import tempfile
import time
from pathlib import Path

import numpy as np

from tests.support.asterix import raw_file, simulate_radar
from tests.support.sources import RADAR_CONFIG
from tracker_service.config.session import Config
from tracker_service.formats.input.base import ReadContext
from tracker_service.formats.input.scans import read_scans
from tracker_service.formats.transport.streams import decompress

TARGETS = np.random.default_rng(0).normal(0, [60e3, 60e3, 20, 20], (500, 4))


def write(path, turns):
    """A block for each plot, which is the costliest way to pack them."""
    with path.open("wb") as file:
        for first in range(0, turns, 100):
            file.write(raw_file(simulate_radar(TARGETS, 100, start=4.0 * first)[0]))


def ours(path):
    began = time.process_time()
    with path.open("rb") as file:
        entries = read_scans(decompress(file, path), ReadContext(Config.read(RADAR_CONFIG)))
        plots = sum(len(scan.detections) for _, scan in entries)
    return plots, time.process_time() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def theirs():
    from tests.support.libasterix import records

    events, began = simulate_radar(TARGETS, 4)[0], time.process_time()
    plots = sum(category == 48 for _, block in events for category, _ in records(block))
    return plots / (time.process_time() - began)


def main():
    processes = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder, processes.Pool(1, maxtasksperchild=1) as pool:
        path, baseline = Path(folder, "plots"), pool.apply(theirs)
        print(f"libasterix, records alone: {baseline:,.0f} plots a second")
        for turns in (200, 2000):
            pool.apply(write, (path, turns))
            plots, seconds, peak = pool.apply(ours, (path,))
            print(
                f"{plots:9,} plots in {path.stat().st_size / 1e6:.0f} MB, as scans: "
                f"{plots / seconds:,.0f} a second ({plots / seconds / baseline:.0f} times as "
                f"fast), peak memory {peak / 1000:.0f} MB"
            )


if __name__ == "__main__":
    main()
