"""The scans, configuration and scenario that the tests of the commands share."""

import numpy as np
from matplotlib.image import imread

from tests.support.json_lines import write_lines
from tests.support.scenes import configure, harbour
from tracker_service.config.scenario import Scenario
from tracker_service.evaluation.simulator import simulate

CONFIG, SCANS = harbour(20)
TARGETS = [{"position": [300, 900], "velocity": [8, 0]}, {"position": [-700, 100], "appears": 9}]


def make_scenario(**changes):
    return {"scans": 30, "targets": TARGETS, "config": configure(**changes)}


def write_recording(folder, **changes):
    """Simulate the scenario, and return the paths of its scans and of its configuration."""
    given = make_scenario(**changes)
    scans = [step.scan for step in simulate(Scenario.read(given), 0)]
    return write_lines(folder / "scans", scans), write_lines(folder / "config", [given["config"]])


def count_coloured_pixels(path):
    return (np.ptp(imread(path)[..., :3], axis=2) > 0.3).sum()
