"""Warm-up: running every kernel that a configuration needs, so that no real scan waits for one.

Run as a program, it fills the kernel cache for other processes. It reads a configuration as JSON
from its standard input. Its argument says which kernels to compile: `whole` or `track-manager`.
"""

import json
import logging
import multiprocessing
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tracker_service.config.filters import SECTIONS
from tracker_service.config.session import Config
from tracker_service.tracking.filters.output import FilterOutput
from tracker_service.tracking.gaussian.extraction import ExtractedEstimates
from tracker_service.tracking.models.platform import AT_ORIGIN
from tracker_service.tracking.numerics.mixture import Estimates, Mixture
from tracker_service.tracking.pipeline import Pipeline
from tracker_service.tracking.preprocessing.thinning import MAX_UNTHINNED
from tracker_service.tracking.scan import Scan
from tracker_service.tracking.tracker import Tracker
from tracker_service.tracking.tracks.table import LifeCycleContext

POSITION = {"type": "position", "noise_std": [1, 1], "region": [[0, 99], [0, 99]]}
DOPPLER = {"type": "range-bearing-doppler", "noise_std": [1, 1, 1], "region": [[0, 99]] * 3}
ELEVATION = {"type": "range-bearing-elevation", "noise_std": [1, 1, 1], "region": [[0, 90]] * 3}
TURNING = {"type": "constant-turn"}
ZONES = [{"type": "polygon", "points": [[0, 0], [0, 1], [1, 1]]}]
# Between them, these configurations use every model's kernels.
MODEL_CONFIGS: list[dict[str, Any]] = [
    {"preset": "marine-radar", "filter": {"transform": "unscented"}, "sensor": {"blanking": ZONES}},
    {"preset": "passive-sonar", "filter": {"type": "gm-cphd"}},
    {"filter": {"type": "gnn"}, "sensor": DOPPLER, "motion": TURNING},
    {"filter": {"type": "gnn"}, "sensor": ELEVATION},
]


def kernel_signature(config: Mapping[str, Any]) -> tuple[str, ...]:
    """Return the settings that decide which kernels a resolved configuration uses."""
    types = (config[section]["type"] for section in ("filter", "motion", "sensor", "birth"))
    sensor = config["sensor"]
    features = [name for name in ("target_size", "blanking") if sensor[name]]
    features += [name for name, value in sensor.items() if value == "auto"]
    zones = sorted({zone["type"] for zone in sensor["blanking"]})
    return (*types, config["filter"].get("transform", ""), *features, *zones)


def warm_up(config: Mapping[str, Any]) -> None:
    """Load or compile the kernels of a resolved configuration, by tracking three made-up scans."""
    tracker = Tracker({**config, "max_silence": 10})
    centre = [(low + high) / 2 for low, high in config["sensor"]["region"]]
    tracker.update(1, [centre])
    tracker.update(2, [centre], detection_times=[1.5]).to_dict()
    tracker.update(3, [centre] * (MAX_UNTHINNED + 1))


def _warm_up_track_manager(config: Mapping[str, Any]) -> None:
    """Compile the matching track manager alone. `warm_up` reaches it last, and it is large."""
    pipeline = Pipeline(Config.read(dict(config)))
    if pipeline.filter.provides_keys:
        return
    no_rows, state = np.empty(0, np.int64), pipeline.initial_state
    estimates = Estimates(*Mixture.empty(pipeline.targets.state_size), np.empty(0), no_rows)
    output = FilterOutput(ExtractedEstimates(estimates, np.empty(0, np.bool_), 0))
    scan = Scan(1, 0.0, 0.0, np.empty((0, 2)), None, AT_ORIGIN, pipeline.sensor)
    context = LifeCycleContext(scan.time, 0, np.empty(0), pipeline.targets.axes, pipeline.rules)
    pipeline.track_manager.step(state.track_manager, state.tracks, output, scan, context)


# Run in separate processes at the same time, these warm a configuration up sooner than one does.
PARTS = {"whole": warm_up, "track-manager": _warm_up_track_manager}


def warm_up_everything() -> None:
    """Compile every kernel: first those that all filters share, then the rest in two processes."""
    configs: list[dict[str, Any]] = [
        {"filter": {"type": name}, "sensor": POSITION} for name in SECTIONS
    ]
    first, *others = configs
    _warm_up_each([first])
    with_particles = [
        each for each in others if "particles" in SECTIONS[each["filter"]["type"]].model_fields
    ]
    rest = [each for each in others if each not in with_particles] + MODEL_CONFIGS
    child = multiprocessing.get_context("spawn").Process(
        target=_warm_up_each, args=[rest, True], daemon=True
    )
    child.start()
    turning_particles = {"preset": "marine-radar", "filter": {"type": "smc-phd"}, "motion": TURNING}
    _warm_up_each([*with_particles, turning_particles])
    child.join()
    if child.exitcode:
        _warm_up_each(rest)


def _warm_up_each(configs: Sequence[Mapping[str, Any]], quietly: bool = False) -> None:
    if quietly:
        logging.disable(logging.WARNING)
    for config in configs:
        warm_up(Tracker(config).config)


if __name__ == "__main__":
    # The process that started this one has already said that kernels are being compiled.
    logging.disable(logging.WARNING)
    PARTS[sys.argv[1]](json.load(sys.stdin))
