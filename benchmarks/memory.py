"""Memory over a million scans: in `tracker run`, and in a server and its store."""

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

STRETCHES, SETTLED = 20, 2
HISTORY_MEGABYTES = 32


def report(name, readings):
    """Memory is read after each stretch of the scans."""
    early, late, most = (
        each / 1e6 for each in (readings[SETTLED - 1], readings[-1], max(readings))
    )
    print(
        f"{name:12} {early:4.0f} MB after a tenth, {late:4.0f} at the end, at most {most:4.0f}",
        flush=True,
    )


def stretches(count):
    sweeps = simulate_endlessly(built_in("harbour"), seed=0)
    for _ in range(STRETCHES):
        yield (sweep.scan for sweep in itertools.islice(sweeps, count // STRETCHES))


def run(folder, config, count):
    """The scans go through a pipe, so that memory can be read after each stretch."""
    (folder / "config.json").write_text(json.dumps(config))
    options = "--config", folder / "config.json", "--output", os.devnull
    command, memory = [*TRACKER, "run", "/dev/stdin", *options], []
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        for scans in stretches(count):
            process.stdin.writelines(f"{json.dumps(scan)}\n".encode() for scan in scans)
            memory.append(psutil.Process(process.pid).memory_info().rss)
    assert process.returncode == 0
    report("tracker run", memory)


def serve(folder, config, count):
    options = "--history-megabytes", HISTORY_MEGABYTES
    with Server(folder, *options) as server, Client(server.url) as client:
        processes = {"server": psutil.Process(server.process.pid), "store": server.store}
        memory = {name: [] for name in processes}
        client.create_sensor("harbour", config)
        began = time.perf_counter()
        with client.feed("harbour") as feed:
            for scans in stretches(count):
                for scan in scans:
                    feed.send(scan)
                for name, process in processes.items():
                    memory[name].append(process.memory_info().rss)
        assert feed.accepted == count - count % STRETCHES
    for name, readings in memory.items():
        report(name, readings)
    print(f"{feed.accepted} scans in {time.perf_counter() - began:.0f} s")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--filter", default="gm-cphd")
    parser.add_argument("--scans", type=int, default=1_000_000)
    options = parser.parse_args()
    config = built_in("harbour").changed(filter={"type": options.filter}).tracker_config
    warm_up(Tracker(config).config)  # or the compiler's memory would be counted too
    for measure in (serve, run):
        with tempfile.TemporaryDirectory() as folder:
            measure(Path(folder), config, options.scans)


if __name__ == "__main__":
    main()
