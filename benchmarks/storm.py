"""Measures the time and the memory that six scans of 20,000 false alarms take, and the recovery."""

import argparse
import multiprocessing
import resource
import time

from tests.tracking.filters.storm import README_CONFIG, STORM, storm_scans, target_ids
from tracker_service import Tracker
from tracker_service.config.presets import PRESETS
from tracker_service.tracking.warmup import warm_up

CONFIGS = {"README": README_CONFIG} | {name: {"preset": name} for name in PRESETS}
FILTERS = ["pmb", "gm-cphd", "aco-gmphd"]


def measure(config, false_alarms, has_detection_times):
    """Return a line of results for one run."""
    tracker = Tracker(config)
    warm_up(tracker.config)
    slowest, shedding, ids = 0.0, 0, []
    for scan in storm_scans(tracker.config, false_alarms, 0, has_detection_times):
        began = time.process_time()
        frame = tracker.update(**scan)
        slowest = max(slowest, time.process_time() - began)
        shedding += any(each["code"] == "shedding_load" for each in tracker.warnings)
        ids.append(target_ids(frame))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    # A false alarm beside a target can take its place in one frame, so two frames are joined.
    before, after = ids[STORM.start - 2] | ids[STORM.start - 1], ids[-2] | ids[-1]
    kept = sum(after.get(target) == number for target, number in before.items())
    return (
        f"slowest scan {slowest:4.2f} s  peak {peak:4.0f} MB  warned for {shedding} scans  "
        f"kept {kept} of {len(before)} ids  at the end {len(after)} of 6 targets and "
        f"{len({each.id for each in frame.tracks} - {*after.values()})} other tracks"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--false-alarms", type=int, default=20_000, help="in each of the six scans")
    parser.add_argument("--detection-times", action="store_true", help="give each plot a time")
    parser.add_argument("--filters", nargs="+", default=FILTERS)
    parser.add_argument("--configs", nargs="+", default=list(CONFIGS), choices=CONFIGS)
    options = parser.parse_args()
    # Each run has a new process, and so its own peak memory. Another compiles the kernels first.
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for name in options.filters:
            for title in options.configs:
                config = CONFIGS[title] | {"filter": {"type": name}}
                pool.apply(warm_up, [Tracker(config).config])
                line = pool.apply(measure, [config, options.false_alarms, options.detection_times])
                print(f"{name:10} {title:14} {line}", flush=True)


if __name__ == "__main__":
    main()
