"""Measures the time from starting a command to its first frame, before and after compiling.

Each function starts one command, and returns the clock's time at its first frame, and its log.
"""

import tempfile
import time
from pathlib import Path

from tests.support.json_lines import write_lines
from tests.support.processes import Server, command, eventually
from tests.support.scenes import harbour
from tracker_client import Client
from tracker_service.evaluation.scenarios import DEMO
from tracker_service.tracking.filters import FILTERS


def run(folder, filter_name):
    config, scans = harbour(1, filter_name)
    source = write_lines(folder / "scans", scans)
    settings = write_lines(folder / "config", [config])
    result = command("run", source, "--config", settings, NUMBA_CACHE_DIR=folder / "cache")
    result.check_returncode()
    return time.perf_counter(), result.stderr


def serve(folder, filter_name):
    config, scans = harbour(1, filter_name)
    with Server(folder, NUMBA_CACHE_DIR=folder / "cache") as server, Client(server.url) as client:
        client.create_sensor("harbour", config)
        client.post_scan("harbour", {"time": time.time(), "detections": scans[0]["detections"]})
        return time.perf_counter(), server.log


def demo(folder, _):
    with Server(folder, name="demo", NUMBA_CACHE_DIR=folder / "cache") as server:
        eventually(lambda: "  frame " in server.log)
        first_frame = time.perf_counter()
        eventually(lambda: all(f"{sensor}  frame" in server.log for sensor in DEMO))
        return first_frame, server.log


def main():
    cases = [(run, name) for name in FILTERS] + [(serve, "gm-cphd"), (demo, "")]
    for start, filter_name in cases:
        # The folder holds the kernel cache, so only the first of the three starts compiles.
        with tempfile.TemporaryDirectory() as folder:
            figures = []
            for _ in range(3):
                began = time.perf_counter()
                ended, log = start(Path(folder), filter_name)
                note = " (compiling)" if "Compiling" in log else ""
                figures.append(f"{ended - began:.1f} s{note}")
        print(f"{start.__name__:6}{filter_name:10}", ", ".join(figures), flush=True)


if __name__ == "__main__":
    main()
