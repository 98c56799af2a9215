"""Signs that a sensor's data and its configuration disagree, and the warnings that they give."""

from typing import NamedTuple

from tracker_service.config.session import Config
from tracker_service.tracking.doubts.radians import Bearings
from tracker_service.tracking.doubts.region import Strays
from tracker_service.tracking.doubts.trackless import Wait
from tracker_service.tracking.models.world import World
from tracker_service.tracking.scan import Scan

ENOUGH_FRESH_STARTS = 3


class Signs(NamedTuple):
    fresh_starts: int = 0  # scans in a row with which tracking began afresh
    bearings: Bearings = Bearings()
    strays: Strays = Strays()
    wait: Wait = Wait()

    def including(self, scan: Scan, world: World) -> "Signs":
        """The scan must be as it was sent, before its bearings are aligned."""
        return Signs(
            0 if scan.interval else self.fresh_starts + 1,
            self.bearings.including(scan, world.config.sensor),
            self.strays.including(scan, world),
            self.wait,
        )

    def after(self, scan: Scan, has_tracks: bool, world: World) -> "Signs":
        """The scan must be as the filter had it."""
        if self.wait.is_over:
            return self
        return self._replace(
            wait=Wait(is_over=True) if has_tracks else self.wait.including(scan, world)
        )

    def retuned(self) -> "Signs":
        """New settings get a new hearing."""
        return self._replace(strays=Strays(), wait=Wait(is_over=self.wait.is_over))

    def warnings(self, config: Config) -> list[dict[str, str]]:
        found = {
            "bearings_in_radians": self.bearings.warning(config.sensor),
            "scans_too_far_apart": self.fresh_starts >= ENOUGH_FRESH_STARTS
            and f"scans come more than max_silence ({config.max_silence:g} s) apart, so tracking "
            "starts afresh with each; raise max_silence, or check that times are in seconds",
            "outside_region": self.strays.warning(config.sensor),
            "no_tracks": self.wait.warning(config),
        }
        return [{"code": code, "message": message} for code, message in found.items() if message]
