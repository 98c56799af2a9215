"""Measures memory over a million scans: in `tracker run`, and in a server and its store."""

import argparse
import itertools
import json
import os
import subprocess
import tempfile
import time
from pathlib import Path

import psutil

from tests.support.processes import TRACKER, Server
from tracker_client import Client
from tracker_service import Tracker
from tracker_service.evaluation.scenarios import built_in
from tracker_service.evaluation.simulator import simulate_endlessly
from tracker_service.tracking.warmup import warm_up

# The scans are sent in this many equal batches, and resident memory is read after each.
BATCHES = 20
HISTORY_MEGABYTES = 32


def report(name, readings):
    """Print a summary of one process's readings, which are in bytes."""
    megabytes = [reading / 1e6 for reading in readings]
    early, late, most = megabytes[BATCHES // 10 - 1], megabytes[-1], max(megabytes)
    print(
        f"{name:12} {early:4.0f} MB after a tenth, {late:4.0f} at the end, at most {most:4.0f}",
        flush=True,
    )


def batches(count):
    """Yield the batches of `count` scans of the harbour scenario."""
    simulated = simulate_endlessly(built_in("harbour"), seed=0)
    for _ in range(BATCHES):
        yield (scan for scan, _ in itertools.islice(simulated, count // BATCHES))


def measure_command(folder, config, count):
    """Measure `tracker run`. A pipe feeds it, so that its memory can be read between batches."""
    (folder / "config.json").write_text(json.dumps(config))
    options = "--config", folder / "config.json", "--output", os.devnull
    command, memory = [*TRACKER, "run", "/dev/stdin", *options], []
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        for scans in batches(count):
            process.stdin.writelines(f"{json.dumps(scan)}\n".encode() for scan in scans)
            memory.append(psutil.Process(process.pid).memory_info().rss)
    assert process.returncode == 0
    report("tracker run", memory)


def measure_server(folder, config, count):
    """Measure a server and its embedded store."""
    options = "--history-megabytes", HISTORY_MEGABYTES
    with Server(folder, *options) as server, Client(server.url) as client:
        processes = {"server": psutil.Process(server.process.pid), "store": server.store}
        memory = {name: [] for name in processes}
        client.create_sensor("harbour", config)
        began = time.perf_counter()
        with client.feed("harbour") as feed:
            for scans in batches(count):
                for scan in scans:
                    feed.send(scan)
                for name, process in processes.items():
                    memory[name].append(process.memory_info().rss)
        assert feed.accepted == count - count % BATCHES
    for name, readings in memory.items():
        report(name, readings)
    print(f"{feed.accepted} scans in {time.perf_counter() - began:.0f} s")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--filter", default="gm-cphd")
    parser.add_argument("--scans", type=int, default=1_000_000)
    options = parser.parse_args()
    config = built_in("harbour").changed(filter={"type": options.filter}).tracker_config
    # Compiling first keeps the compiler's memory out of the figures.
    warm_up(Tracker(config).config)
    for measure in (measure_server, measure_command):
        with tempfile.TemporaryDirectory() as folder:
            measure(Path(folder), config, options.scans)


if __name__ == "__main__":
    main()
