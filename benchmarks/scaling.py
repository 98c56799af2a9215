"""The cost of a scan as the scene grows at equal density, and after an hour of silence."""

import copy
import math
import statistics
import time

import numpy as np

from tests.support.scenes import KALMAN_BASED
from tracker_service import Tracker

ALARMS_PER_TARGET, ALARMS_PER_SQUARE_METRE = 10, 4e-6


def timed(tracker, moment, detections):
    began = time.perf_counter()
    frame = tracker.update(moment, detections)
    return time.perf_counter() - began, frame


def measure(filter_name, targets):
    """Seconds for a usual scan and for one after silence, and the tracks at the end."""
    random, alarms = np.random.default_rng(0), ALARMS_PER_TARGET * targets
    side = math.sqrt(alarms / ALARMS_PER_SQUARE_METRE)
    sensor = {"noise_std": [10, 10], "region": [[0, side]] * 2, "clutter_rate": alarms}
    tracker = Tracker(
        {
            "filter": {"type": filter_name},
            "sensor": {"type": "position", **sensor},
            "birth": {"rate": targets / 100},
        }
    )
    places, velocities = random.uniform(0, side, (targets, 2)), random.normal(0, 8, (targets, 2))
    usual = []
    for moment in range(30):
        seen = (places + moment * velocities)[random.random(targets) < 0.9]
        false = random.uniform(0, side, (random.poisson(alarms), 2))
        detections = np.vstack([random.normal(seen, 10), false]).tolist()
        seconds, frame = timed(tracker, moment, detections)
        usual.append(seconds)
    silent = [timed(copy.copy(tracker), 3630, detections)[0] for _ in range(9)]
    return statistics.median(usual[10:]), statistics.median(silent), len(frame.tracks)


def main():
    for filter_name in KALMAN_BASED:
        smaller = None
        for targets in (10, 100, 1000):
            usual, silent, tracks = measure(filter_name, targets)
            growth = f"{usual / smaller:4.1f}" if smaller else "   -"
            print(
                f"{filter_name:10} {targets:5} targets {tracks:5} tracks "
                f"{usual * 1e3:6.2f} ms a scan  growth {growth}  "
                f"after silence {silent / usual:.2f} of usual"
            )
            smaller = usual


if __name__ == "__main__":
    main()
