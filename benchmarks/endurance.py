"""Memory over a day of scans at one a second: in `tracker run`, the server and its store."""

import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from tests.support.processes import TRACKER, Server
from tracker_client import Client
from tracker_service import Tracker
from tracker_service.evaluation.scenarios import built_in
from tracker_service.evaluation.simulator import simulate_endlessly
from tracker_service.tracking.rehearsal import rehearse

HOUR, HOURS, SETTLED = 3600, 24, 6
HISTORY_MEGABYTES = 32


def report(name, hourly):
    early, late = hourly[SETTLED - 1], hourly[-1]
    print(
        f"{name:26} hour {SETTLED}: {early / 1e6:4.0f} MB   hour {HOURS}: {late / 1e6:4.0f} MB   "
        f"ratio {late / early:.3f}",
        flush=True,
    )


def hours():
    sweeps = simulate_endlessly(built_in("harbour"), seed=0)
    return ([sweep.scan for sweep in itertools.islice(sweeps, HOUR)] for _ in range(HOURS))


def run(folder, config):
    """The scans go through a pipe, so that memory can be read after each hour of them."""
    (folder / "config.json").write_text(json.dumps(config))
    options = "--config", folder / "config.json", "--output", os.devnull
    command, memory = [*TRACKER, "run", "/dev/stdin", *options], []
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        for scans in hours():
            process.stdin.writelines(f"{json.dumps(scan)}\n".encode() for scan in scans)
            memory.append(psutil.Process(process.pid).memory_info().rss)
    assert process.returncode == 0
    report(f"tracker run, {config['filter']['type']}", memory)


def serve(folder, config):
    options = "--history-megabytes", HISTORY_MEGABYTES
    with Server(folder, *options) as server, Client(server.url) as client:
        processes = {"server": psutil.Process(server.process.pid), "store": server.store}
        memory = {name: [] for name in processes}
        client.create_sensor("harbour", config)
        began = time.perf_counter()
        with client.feed("harbour") as feed:
            for scans in hours():
                for scan in scans:
                    feed.send(scan)
                for name, process in processes.items():
                    memory[name].append(process.memory_info().rss)
        assert feed.accepted == HOURS * HOUR
    for name, hourly in memory.items():
        report(f"{name}, {config['filter']['type']}", hourly)
    print(f"{feed.accepted} scans in {time.perf_counter() - began:.0f} s")


def main():
    names = sys.argv[1:] or ("gm-cphd", "aco-gmphd")
    for filter_name, measure in itertools.product(names, (run, serve)):
        config = built_in("harbour").changed(filter={"type": filter_name}).tracker_config
        rehearse(Tracker(config).config)  # or the compiler's memory would be counted too
        with tempfile.TemporaryDirectory() as folder:
            measure(Path(folder), config)


if __name__ == "__main__":
    main()
