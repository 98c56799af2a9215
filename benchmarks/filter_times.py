"""Measures each filter's time for a scan on its paper's scenarios, with its particle counts."""

import statistics
import sys
import time

from tracker_service import Tracker
from tracker_service.evaluation.scenarios import built_in
from tracker_service.evaluation.simulator import simulate
from tracker_service.tracking.warmup import warm_up

# The benchmark fails if any case's mean time for a scan is above this many seconds.
LIMIT = 0.010
RUNS = 10
UNSCENTED = {"transform": "unscented"}
# Each case is a filter, a scenario and the filter's settings.
CASES = [
    ("gm-cphd", "cphd-linear", {}),
    ("gm-cphd", "cphd-turn", UNSCENTED),
    ("gm-cphd", "bearings-only", {}),
    ("aco-gmphd", "aco", {}),
    ("gm-phd", "thesis-linear", {}),
    ("gm-phd", "thesis-polar", UNSCENTED),
    ("gm-phd", "bearings-only", {}),
    *(
        (name, scenario, {"particles": 100})
        for name in ("gsc-phd", "gmp-phd")
        for scenario in ("convolution", "convolution-mixture")
    ),
    ("smc-phd", "thesis-polar", {"particles": 800, "birth_particles": 200}),
    ("ismc-phd", "thesis-polar", {"particles": 800, "birth_particles": 200}),
    ("ismc-phd", "thesis-polar", {"particles": 2000, "birth_particles": 500}),
    ("gnn", "thesis-linear", {"confirm_hits": 2}),
    ("gnn", "thesis-polar", {"confirm_hits": 2}),
]


def step_times(config, scans):
    """Yield the seconds that each scan takes, once the kernels are loaded."""
    tracker = Tracker(config)
    warm_up(tracker.config)
    for scan in scans:
        began = time.perf_counter()
        tracker.update(**scan)
        yield time.perf_counter() - began


def main():
    slowest = 0
    for name, scenario_name, settings in CASES:
        scenario, own, gm_phd = built_in(scenario_name), [], []
        for seed in range(RUNS):
            scans = [scan for scan, _ in simulate(scenario, seed)]
            for section, times in (({"type": name, **settings}, own), ({"type": "gm-phd"}, gm_phd)):
                times += step_times(scenario.changed(filter=section).tracker_config, scans)
        mean, p99 = statistics.mean(own), statistics.quantiles(own, n=100)[-1]
        slowest = max(slowest, mean)
        print(
            f"{name:10} {scenario_name:20} {mean * 1e3:5.2f} ms a scan  p99 {p99 * 1e3:5.1f} ms  "
            f"{mean / statistics.mean(gm_phd):4.1f} times gm-phd  {settings or ''}",
            flush=True,
        )
    if slowest > LIMIT:
        sys.exit(f"The slowest takes more than {LIMIT * 1e3:g} ms a scan.")


if __name__ == "__main__":
    main()
