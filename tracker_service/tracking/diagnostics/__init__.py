"""Checks that a sensor's data and its configuration agree, and the warnings that they give.

They never affect the tracks. Their thresholds are judgements, set so that a warning is slow to
appear rather than wrong.
"""

from typing import NamedTuple

from tracker_service.config.session import Config
from tracker_service.tracking.diagnostics.bearing_units import RadiansCheck
from tracker_service.tracking.diagnostics.low_clutter_rate import LowClutterRateCheck
from tracker_service.tracking.diagnostics.no_tracks import NoTracksCheck
from tracker_service.tracking.diagnostics.outside_region import OutsideRegionCheck
from tracker_service.tracking.diagnostics.overload import SCANS_TO_CLEAR, OverloadCheck
from tracker_service.tracking.diagnostics.platform_dropout import PlatformDropoutCheck
from tracker_service.tracking.diagnostics.range_rates import RangeRateCheck
from tracker_service.tracking.scan import Scan
from tracker_service.tracking.tracks.table import TrackTable

# This many restarts in a row mean that the scans are too far apart. One may be just an outage.
RESTARTS_TO_WARN = 3


class Diagnostics(NamedTuple):
    """The evidence that each check has gathered. It is stored in a snapshot's header."""

    restarts: int = 0  # consecutive scans with which tracking began afresh
    radians: RadiansCheck = RadiansCheck()
    outside_region: OutsideRegionCheck = OutsideRegionCheck()
    no_tracks: NoTracksCheck = NoTracksCheck()
    platform_dropout: PlatformDropoutCheck = PlatformDropoutCheck()
    range_rates: RangeRateCheck = RangeRateCheck()
    low_clutter_rate: LowClutterRateCheck = LowClutterRateCheck()
    overload: OverloadCheck = OverloadCheck()

    def before_step(self, scan: Scan, missing_from_platform: tuple[str, ...]) -> "Diagnostics":
        """Take in a scan as it was sent, and the parts of its platform that have dropped out."""
        restarts = 0 if scan.interval else self.restarts + 1
        fields = (
            restarts,
            self.radians.update(scan),
            self.outside_region.update(scan),
            self.no_tracks,
            self.platform_dropout.update(scan, missing_from_platform),
            self.range_rates,
            self.low_clutter_rate,
            self.overload,
        )
        # Most scans change nothing, and comparing is quicker than building another named tuple.
        return self if fields == self else Diagnostics(*fields)

    def after_step(self, scan: Scan, tracks: TrackTable) -> "Diagnostics":
        """Take in the same scan as the filter had it, and the tracks after it."""
        waiting = self.no_tracks
        if not waiting.has_had_track:
            waiting = NoTracksCheck(has_had_track=True) if len(tracks.ids) else waiting.update(scan)
        fields = (
            self.restarts,
            self.radians,
            self.outside_region,
            waiting,
            self.platform_dropout,
            self.range_rates.update(scan),
            self.low_clutter_rate.update(scan, tracks),
            self.overload.update(scan),
        )
        return self if fields == self else Diagnostics(*fields)

    def after_shedding(self) -> "Diagnostics":
        """Record that load was shed between two steps."""
        return self._replace(overload=OverloadCheck(SCANS_TO_CLEAR))

    def after_retune(self) -> "Diagnostics":
        """Forget the evidence against the old settings."""
        no_tracks = NoTracksCheck(has_had_track=self.no_tracks.has_had_track)
        return self._replace(
            outside_region=OutsideRegionCheck(),
            no_tracks=no_tracks,
            range_rates=RangeRateCheck(),
            low_clutter_rate=LowClutterRateCheck(),
        )

    def warnings(self, config: Config) -> list[dict[str, str]]:
        """Return a `code` and a `message` for each check that has failed."""
        messages = {
            "bearings_in_radians": self.radians.warning(config.sensor),
            "scans_too_far_apart": self._restart_warning(config),
            "outside_region": self.outside_region.warning(config.sensor),
            "no_tracks": self.no_tracks.warning(config),
            "platform_dropout": self.platform_dropout.warning(),
            "range_rate_sign": self.range_rates.sign_warning(config.sensor),
            "range_rate_wraps": self.range_rates.wrap_warning(config.sensor),
            "clutter_rate_too_low": self.low_clutter_rate.warning(config),
            "shedding_load": self.overload.warning(),
        }
        return [{"code": code, "message": text} for code, text in messages.items() if text]

    def _restart_warning(self, config: Config) -> str | None:
        if self.restarts < RESTARTS_TO_WARN:
            return None
        return (
            f"scans come more than max_silence ({config.max_silence:g} s) apart, so tracking "
            "starts afresh with each; raise max_silence, or check that times are in seconds"
        )
