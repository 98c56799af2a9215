"""Simulated recordings with known noise, and a shortcut for fitting them."""

import numpy as np

from tracker_service.config.scan import ScanMessage
from tracker_service.config.scenario import Scenario
from tracker_service.config.session import Config
from tracker_service.evaluation.simulator import simulate
from tracker_service.fitting.estimation import fit_settings
from tracker_service.fitting.recording import Recording

MARINE = {"preset": "marine-radar"}
BOATS = {"type": "passing", "usual": 6, "radius": 3000, "speeds": [4, 12], "turn_rate": 2}
RADAR = {"type": "range-bearing", "noise_std": [8, 0.4], "region": [[0, 3000], [0, 360]]}


def fit(scans, config=MARINE):
    """Return the fitted settings, after checking that they make a valid configuration."""
    initial = Config.read(config)
    recording = Recording(initial)
    for scan in scans:
        recording.add(ScanMessage.read(scan))
    fitted = fit_settings(recording, initial)
    Config.read(fitted.applied_to(config))
    return fitted


def fit_sensor(scans, config=MARINE):
    return fit(scans, config).settings["sensor"]


def simulated(seed=0, sensor=None, **changes):
    """Return the scans of a radar among boats, from the project's simulator."""
    config = {"sensor": RADAR | (sensor or {}), "max_silence": 10_000}
    scenario = {"scans": 100, "interval": 2.5, "traffic": BOATS, "config": config} | changes
    return [step.scan for step in simulate(Scenario.read(scenario), seed)]


def polar_scan(time, places, noise_std, random, platform=None):
    """Return a scan of plots at places on the ground, which are given as east + i north."""
    offsets = np.asarray(places) - complex(*(platform["position"] if platform else (0, 0)))
    plots = np.column_stack((np.abs(offsets), 90 - np.degrees(np.angle(offsets))))
    plots += random.normal(0, noise_std, plots.shape)
    plots[:, 0] = np.abs(plots[:, 0])
    return {"time": time, "detections": plots.tolist(), "platform": platform}


def ships(time):
    """Return the places of four ships that pass the origin, from close by to far off."""
    starts = np.array([-900 + 150j, 2500 + 900j, -400 - 1500j, 300 + 2800j])
    return starts + time * np.array([7, -6j, -5 + 4j, -8])


def scatter(random, std, count):
    """Return offsets on the ground with this standard deviation on each axis."""
    return random.normal(0, std, (count, 2)) @ [1, 1j]
