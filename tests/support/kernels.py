"""As a program, fills the cache with every kernel."""

import multiprocessing

from tests.support.scenes import SAMPLED, VARIANTS, configure
from tracker_service import Tracker
from tracker_service.tracking.rehearsal import rehearse

ZONES = [{"type": "polygon", "points": [[0, 0], [0, 1], [1, 1]]}]
PRESETS = [{"preset": "marine-radar", "sensor": {"blanking": ZONES}}, {"preset": "passive-sonar"}]
PRESETS.append(configure("pmb", "range-bearing-doppler"))


def with_each_model(variants):
    models = ("position", "constant-velocity"), ("range-bearing", "constant-turn")
    return [
        configure(sensor_type=sensor, filter=variant, motion={"type": motion})
        for variant in variants
        for sensor, motion in models
    ]


def compile_for(configs):
    for config in configs:
        rehearse(Tracker(config).config)


if __name__ == "__main__":
    # What all filters share comes first, and then each of two processes takes some of the rest.
    compile_for(with_each_model(VARIANTS[:1]))
    mine = [each for each in VARIANTS if each["type"] in (*SAMPLED, "gm-phd", "aco-gmphd")]
    other = multiprocessing.get_context("fork").Process(
        target=compile_for,
        args=[PRESETS + with_each_model(each for each in VARIANTS if each not in mine)],
    )
    other.start()
    compile_for(with_each_model(mine))
    other.join()
