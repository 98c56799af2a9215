"""The errors of course and speed with the radar presets, for the three main filters.

Ships are simulated, in the encounters of the IMO's standard for radar plotting aids. Aircraft are
real, and are scored only if TRACKER_RECORDINGS names the recordings; see docs/recordings.md.
"""

import argparse

import numpy as np

from tests.accuracy.aircraft import ELLIPSE_95, velocity_scores
from tests.sites.arpa_standard import ENCOUNTERS, LIMITS, run
from tests.support.recordings import HAS_RECORDINGS


def ship_scores(filter_name, seeds):
    """Return the largest 95th percentile over its limit, by minutes tracked, and the NEES."""
    worst, distances = {1: 0.0, 3: 0.0}, []
    for (minutes, number), limits in LIMITS.items():
        runs = [run(ENCOUNTERS[number], 60 * minutes, s, filter_name=filter_name) for s in seeds]
        errors, squared_distances, _ = zip(*runs, strict=True)
        worst[minutes] = max(worst[minutes], *(np.quantile(errors, 0.95, axis=0) / limits))
        distances += squared_distances
    return {
        "worst_after_1_min": worst[1],
        "worst_after_3_min": worst[3],
        "median_nees": np.median(distances) / 2,
        "in_95": np.mean(np.less(distances, ELLIPSE_95)),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100, help="the runs of each encounter")
    seeds = range(parser.parse_args().runs)
    for filter_name in ("pmb", "gm-cphd", "aco-gmphd"):
        rows = {"ships": ship_scores(filter_name, seeds)}
        if HAS_RECORDINGS:
            rows["aircraft"] = velocity_scores(filter_name)
        for title, scores in rows.items():
            figures = (f"{name} {value:.2f}" for name, value in scores.items())
            print(f"{filter_name:10} {title:9}", *figures, sep="  ", flush=True)


if __name__ == "__main__":
    main()
