"""Running every kernel that a configuration needs, so that no real scan waits for one.

As a program, it runs one of `PARTS` for the configuration on its standard input, and so fills the
cache.
"""

import json
import logging
import multiprocessing
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tracker_service.config.filters import SECTIONS
from tracker_service.tracking.arrays import Estimates, Mixture
from tracker_service.tracking.belief import Belief, Proposal
from tracker_service.tracking.labels import Labeller
from tracker_service.tracking.scan import AT_ORIGIN, Scan
from tracker_service.tracking.screening.thinning import CROWDED
from tracker_service.tracking.tracker import Tracker

PLANE = {"type": "position", "noise_std": [1, 1], "region": [[0, 99], [0, 99]]}
TURNING = {"type": "constant-turn"}
ZONES = [{"type": "polygon", "points": [[0, 0], [0, 1], [1, 1]]}]
DOPPLER = {"type": "range-bearing-doppler", "noise_std": [1, 1, 1], "region": [[0, 99]] * 3}
# Between them, these use every model's kernels.
MODELS: list[dict[str, Any]] = [
    {"preset": "marine-radar", "filter": {"transform": "unscented"}, "sensor": {"blanking": ZONES}},
    {"preset": "passive-sonar", "filter": {"type": "gm-cphd"}},
    {"filter": {"type": "gnn"}, "sensor": DOPPLER, "motion": TURNING},
]


def kernel_choices(config: Mapping[str, Any]) -> tuple[str, ...]:
    """Configurations that agree in these use the same kernels."""
    types = (config[section]["type"] for section in ("filter", "motion", "sensor", "birth"))
    sensor = config["sensor"]
    screening = [name for name in ("target_size", "blanking") if sensor[name]]
    screening += [name for name, value in sensor.items() if value == "auto"]
    zones = sorted({zone["type"] for zone in sensor["blanking"]})
    return (*types, config["filter"].get("transform", ""), *screening, *zones)


def rehearse(config: Mapping[str, Any]) -> None:
    tracker = Tracker({**config, "max_silence": 10})
    middle = [(low + high) / 2 for low, high in config["sensor"]["region"]]
    tracker.update(1, [middle])
    tracker.update(2, [middle], detection_times=[1.5]).to_dict()
    tracker.update(3, [middle] * (CROWDED + 1))


def _rehearse_labelling(config: Mapping[str, Any]) -> None:
    """What `rehearse` comes to last, so that another core can have it ready by then."""
    tracker = Tracker(config)
    if isinstance(labeller := tracker._labeller, Labeller):
        none = np.empty(0, np.int64)
        estimates = Estimates(*Mixture.empty(tracker._world.state_size), np.empty(0), none)
        belief = Belief(Proposal(estimates, none > 0, 0))
        scan = Scan(1, 0.0, 0.0, np.empty((0, 2)), None, AT_ORIGIN)
        labeller.step(labeller.initial(), 0, belief, scan)


# To be run at the same time.
PARTS = {"whole": rehearse, "labelling": _rehearse_labelling}


def rehearse_everything() -> None:
    """What all filters share comes first, and then each of two processes takes half of the rest."""
    configs: list[dict[str, Any]] = [
        {"filter": {"type": name}, "sensor": PLANE} for name in SECTIONS
    ]
    first, *others = configs
    _rehearse_each([first])
    sampled = [
        each for each in others if "particles" in SECTIONS[each["filter"]["type"]].model_fields
    ]
    rest = [each for each in others if each not in sampled] + MODELS
    helper = multiprocessing.get_context("spawn").Process(
        target=_rehearse_each, args=[rest, True], daemon=True
    )
    helper.start()
    _rehearse_each(
        [*sampled, {"preset": "marine-radar", "filter": {"type": "smc-phd"}, "motion": TURNING}]
    )
    helper.join()
    _rehearse_each(rest if helper.exitcode else [])


def _rehearse_each(configs: Sequence[Mapping[str, Any]], quietly: bool = False) -> None:
    if quietly:
        logging.disable(logging.WARNING)
    for config in configs:
        rehearse(Tracker(config).config)


if __name__ == "__main__":
    logging.disable(logging.WARNING)  # whoever started this has said that it is compiling
    PARTS[sys.argv[1]](json.load(sys.stdin))
