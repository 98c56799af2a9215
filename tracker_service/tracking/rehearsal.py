"""Running every kernel that a configuration needs, so that no real scan waits for one.

As a program, it rehearses the configuration on its standard input and so fills the cache.
"""

import json
import logging
import sys
from collections.abc import Mapping
from typing import Any

from tracker_service.tracking.tracker import Tracker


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
    tracker.update(2, [middle], detection_times=[1.5])


if __name__ == "__main__":
    logging.disable(logging.WARNING)  # whoever started this has said that it is compiling
    rehearse(json.load(sys.stdin))
