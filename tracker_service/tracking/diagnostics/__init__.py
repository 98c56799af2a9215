"""Checks that a sensor's data and its configuration agree, and the warnings that they give.

They never affect the tracks. Their thresholds are judgements, set so that a warning is slow to
appear rather than wrong.
"""

from typing import NamedTuple

from tracker_service.config.session import Config
from tracker_service.tracking.diagnostics.bearing_units import RadiansCheck
from tracker_service.tracking.diagnostics.no_tracks import NoTracksCheck
from tracker_service.tracking.diagnostics.outside_region import OutsideRegionCheck
from tracker_service.tracking.scan import Scan

# This many restarts in a row mean that the scans are too far apart. One may be just an outage.
RESTARTS_TO_WARN = 3


class Diagnostics(NamedTuple):
    """The evidence that each check has gathered. It is stored in a snapshot's header."""

    restarts: int = 0  # consecutive scans with which tracking began afresh
    radians: RadiansCheck = RadiansCheck()
    outside_region: OutsideRegionCheck = OutsideRegionCheck()
    no_tracks: NoTracksCheck = NoTracksCheck()

    def before_step(self, scan: Scan) -> "Diagnostics":
        """Take in a scan as it was sent, before its detections are aligned."""
        restarts = 0 if scan.interval else self.restarts + 1
        fields = (
            restarts,
            self.radians.update(scan),
            self.outside_region.update(scan),
            self.no_tracks,
        )
        # Most scans change nothing, and comparing is quicker than building another named tuple.
        return self if fields == self else Diagnostics(*fields)

    def after_step(self, scan: Scan, has_tracks: bool) -> "Diagnostics":
        """Take in the same scan as the filter had it, and whether there are tracks now."""
        if self.no_tracks.has_had_track:
            return self
        check = NoTracksCheck(has_had_track=True) if has_tracks else self.no_tracks.update(scan)
        return self._replace(no_tracks=check)

    def after_retune(self) -> "Diagnostics":
        """Forget the evidence against the old settings."""
        no_tracks = NoTracksCheck(has_had_track=self.no_tracks.has_had_track)
        return self._replace(outside_region=OutsideRegionCheck(), no_tracks=no_tracks)

    def warnings(self, config: Config) -> list[dict[str, str]]:
        """Return a `code` and a `message` for each check that has failed."""
        messages = {
            "bearings_in_radians": self.radians.warning(config.sensor),
            "scans_too_far_apart": self._restart_warning(config),
            "outside_region": self.outside_region.warning(config.sensor),
            "no_tracks": self.no_tracks.warning(config),
        }
        return [{"code": code, "message": text} for code, text in messages.items() if text]

    def _restart_warning(self, config: Config) -> str | None:
        if self.restarts < RESTARTS_TO_WARN:
            return None
        return (
            f"scans come more than max_silence ({config.max_silence:g} s) apart, so tracking "
            "starts afresh with each; raise max_silence, or check that times are in seconds"
        )
