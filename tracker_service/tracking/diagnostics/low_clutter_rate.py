"""The check for far more false alarms than a configured `clutter_rate` allows."""

from typing import NamedTuple

import numpy as np

from tracker_service.config.session import Config
from tracker_service.tracking.scan import Scan
from tracker_service.tracking.tracks.table import TrackTable

# Only one scan in this many is checked, to save time.
SCAN_STRIDE = 4
# A scan has too many false alarms if they exceed RATE_FACTOR times the rate by SPARE_DETECTIONS.
# A filter copes with a rate that is wrong by less, and chance hardly ever gives that many.
RATE_FACTOR, SPARE_DETECTIONS = 3.0, 4.0
# A track with less existence than this has probably been missed, and accounts for no detection.
SURE = 0.95
# New targets have no lasting track yet. This many are allowed for each track that has lasted.
NEW_TARGETS_PER_TRACK = 0.25
# The score rises by one at a check that finds too many, and falls by one at any other. It stops at
# MAX_SCORE, so that the warning ends soon after its cause.
SCORE_TO_WARN, MAX_SCORE = 4, 6
# This is the latest check's weight in the estimate of the true rate.
RATE_GAIN = 0.3


class LowClutterRateCheck(NamedTuple):
    """How often recent scans had far more detections than their lasting tracks and the clutter.

    A rate that is too low makes false tracks, which would seem to account for the false alarms.
    Few of them last, so a track counts only if it was there at the previous check too.
    """

    score: int = 0
    rate: float = 0.0  # the false alarms in those scans that had too many
    last_id: int = 0  # the highest id of a track at the previous check

    def update(self, scan: Scan, tracks: TrackTable) -> "LowClutterRateCheck":
        if scan.number % SCAN_STRIDE or (stated := scan.sensor.config.clutter_rate) == "auto":
            return self
        ids, count = tracks.ids, len(scan.detections)
        last_id = ids.item(-1) if len(ids) else 0
        allowed = RATE_FACTOR * stated + SPARE_DETECTIONS
        if count > allowed:
            lasting = int(np.count_nonzero((ids <= self.last_id) & (tracks.existence > SURE)))
            if (false_alarms := count - lasting) > allowed + NEW_TARGETS_PER_TRACK * lasting:
                gain = RATE_GAIN if self.score else 1.0
                rate = self.rate + gain * (false_alarms - self.rate)
                return LowClutterRateCheck(min(self.score + 1, MAX_SCORE), rate, last_id)
        if not self.score and last_id == self.last_id:
            return self
        return LowClutterRateCheck(max(self.score - 1, 0), self.rate, last_id)

    def warning(self, config: Config) -> str | None:
        if self.score < SCORE_TO_WARN or (stated := config.sensor.clutter_rate) == "auto":
            return None
        return (
            f"about {self.rate:,.0f} detections a scan belong to no lasting track, far more than "
            f'sensor.clutter_rate ({stated:g}); raise it or make it "auto", or '
            "set sensor.target_size if one target gives several detections"
        )
