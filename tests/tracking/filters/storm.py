"""A storm of false alarms over five steady targets, with a sixth that appears after it."""

import numpy as np

README_CONFIG = {
    "preset": "marine-radar",
    "sensor": {"noise_std": [10, 0.5], "region": [[0, 3000], [0, 360]]},
}
# These are the storm's scans, counted from 0, the sixth target's first, and the number of scans.
STORM, ARRIVAL, SCANS = range(15, 21), 31, 50
INTERVAL, USUAL_FALSE_ALARMS = 2.5, 3


def storm_scans(config, false_alarms, seed, has_detection_times=False):
    """Return the scans for a resolved configuration of a radar or a sonar.

    Each scan begins with its targets' detections, in the same order.
    """
    random, sensor = np.random.default_rng(seed), config["sensor"]
    (lows, highs), width = np.array(sensor["region"]).T, len(sensor["region"])
    directions = np.exp(1j * (random.uniform(0, 7) + np.arange(6)))
    # A sonar's speeds are in degrees, which are about metres at this distance.
    distance = highs[0] / 2 if width == 2 else 60.0
    velocities = 1.4j * config["birth"]["velocity_std"] * directions
    scans = []
    for number in range(SCANS):
        time = number * INTERVAL
        positions = (distance * directions + time * velocities)[: 5 + (number >= ARRIVAL)]
        plots = np.column_stack((abs(positions), np.angle(positions, deg=True) % 360))[:, -width:]
        count = false_alarms if number in STORM else USUAL_FALSE_ALARMS
        false = random.uniform(lows, highs, (count, width))
        detections = np.vstack((random.normal(plots, sensor["noise_std"]), false))
        scans.append({"time": time, "detections": detections})
        if has_detection_times:
            scans[-1]["detection_times"] = time - INTERVAL * (1 - detections[:, -1] % 360 / 360)
    return scans


def target_ids(frame):
    """Return the id of each detected target's track, by the target's number."""
    detected = (each for each in frame.tracks if each.detection is not None)
    return {each.detection: each.id for each in detected if each.detection < 6}
