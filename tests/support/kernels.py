"""As a program, fills the cache with every kernel."""

from tests.support.scenes import VARIANTS, configure
from tracker_service import Tracker
from tracker_service.tracking.rehearsal import rehearse

if __name__ == "__main__":
    for variant in VARIANTS:
        for sensor, motion in (
            ("position", "constant-velocity"),
            ("range-bearing", "constant-turn"),
        ):
            config = configure(sensor_type=sensor, filter=variant, motion={"type": motion})
            rehearse(Tracker(config).config)
