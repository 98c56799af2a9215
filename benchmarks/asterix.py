"""Measures how fast ASTERIX files are read and in how much memory, beside libasterix."""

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

# Each row is a target's x and y in metres, and its velocity in metres a second.
TARGETS = np.random.default_rng(0).normal(0, [60e3, 60e3, 20, 20], (500, 4))


def write_file(path, turns):
    """Write that many antenna turns with a data block for each plot, the slowest layout to read."""
    with path.open("wb") as file:
        for first in range(0, turns, 100):
            file.write(raw_file(simulate_radar(TARGETS, 100, start=4.0 * first)[0]))


def measure_our_reader(path):
    """Return the number of plots, the seconds of CPU time, and the peak memory in kilobytes."""
    began = time.process_time()
    with path.open("rb") as file:
        entries = read_scans(decompress(file, path), ReadContext(Config.read(RADAR_CONFIG)))
        plots = sum(len(scan.detections) for _, scan in entries)
    return plots, time.process_time() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def measure_libasterix():
    """Return the plots that libasterix parses in a second, without grouping them into scans."""
    # Imported here, so that the process that measures our reader does not count its memory.
    from tests.support.libasterix import records

    events, began = simulate_radar(TARGETS, 4)[0], time.process_time()
    plots = sum(category == 48 for _, block in events for category, _ in records(block))
    return plots / (time.process_time() - began)


def main():
    # Each measurement has a new process, and so its own peak memory.
    processes = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder, processes.Pool(1, maxtasksperchild=1) as pool:
        path, baseline = Path(folder, "plots"), pool.apply(measure_libasterix)
        print(f"libasterix, records alone: {baseline:,.0f} plots a second")
        for turns in (200, 2000):
            pool.apply(write_file, (path, turns))
            plots, seconds, peak = pool.apply(measure_our_reader, (path,))
            print(
                f"{plots:9,} plots in {path.stat().st_size / 1e6:.0f} MB, as scans: "
                f"{plots / seconds:,.0f} a second ({plots / seconds / baseline:.0f} times as "
                f"fast), peak memory {peak / 1000:.0f} MB"
            )


if __name__ == "__main__":
    main()
