"""All that is learnt about one sensor, and its update from each scan's tracks."""

from typing import Any, NamedTuple

import numpy as np

from tracker_service.tracking.gaussian.posterior import association_masses
from tracker_service.tracking.learning.clutter_map import (
    ClutterLookup,
    ClutterMap,
    ClutterMapEstimator,
)
from tracker_service.tracking.learning.track_quality import TrackQuality
from tracker_service.tracking.models.sensor_model import SensorModel
from tracker_service.tracking.numerics.arrays import NONE, Floats, take_or_none
from tracker_service.tracking.numerics.mixture import Estimates
from tracker_service.tracking.scan import Scan
from tracker_service.tracking.tracks.table import TrackUpdate

# These pseudo-counts of hits and misses are the Beta prior of an "auto" detection probability. It
# begins at 0.8, and a few dozen real scans outweigh that.
PRIOR_HITS_AND_MISSES = np.array([8.0, 2.0])


class SensorEstimates(NamedTuple):
    """What has been learnt about a sensor. Its counts fade with age, by `learning.memory`."""

    hits_and_misses: Floats  # (2,) of the tracks
    clutter_map: ClutterMap
    track_quality: TrackQuality


class SensorEstimator:
    """Gives a sensor's detection probability and clutter, and learns those that are "auto".

    Attributes:
        clutter_map: The estimator of the clutter, or None if its rate is configured.
    """

    def __init__(self, sensor: SensorModel, typical_speed: float, fading: float) -> None:
        """`typical_speed` is that of a new target, and `fading` is the filter's setting, or 0."""
        self._config, self._axes = sensor.config, sensor.axes
        self._min_speed = sensor.config.learning.moving_speed(typical_speed)
        learns_clutter = sensor.config.clutter_rate == "auto"
        self.clutter_map = (
            ClutterMapEstimator(sensor, typical_speed, fading) if learns_clutter else None
        )
        self._learns = learns_clutter or sensor.config.detection_probability == "auto"

    def initial_state(self) -> SensorEstimates:
        cells = self.clutter_map.grid.cell_count if self.clutter_map else 0
        return SensorEstimates(
            np.zeros(2), ClutterMap.empty(cells, self._axes), TrackQuality.empty(self._axes)
        )

    def is_valid(self, estimates: SensorEstimates) -> bool:
        """Return whether estimates from a snapshot fit the configuration."""
        pairs = zip(_counts(estimates), _counts(self.initial_state()), strict=True)
        return estimates.clutter_map.background[:1].sum() > 0 and all(
            found.shape == initial.shape and (np.isfinite(found) & (found >= 0)).all()
            for found, initial in pairs
        )

    def after_retune(self, estimates: SensorEstimates, old: "SensorEstimator") -> SensorEstimates:
        """Take over the old estimator's estimates. The map is kept only if its grid is."""
        grid, old_grid = (each and each.grid.layout for each in (self.clutter_map, old.clutter_map))
        if grid == old_grid:
            return estimates
        return estimates._replace(clutter_map=self.initial_state().clutter_map)

    def detection_probability(self, estimates: SensorEstimates) -> float:
        """Return p_D, as configured or as learnt."""
        if self._config.detection_probability != "auto":
            return self._config.detection_probability
        hits, misses = estimates.hits_and_misses + PRIOR_HITS_AND_MISSES
        return float(hits / (hits + misses))

    def clutter_rate(self, estimates: SensorEstimates) -> float:
        """Return the false alarms in a scan: as configured, or the background's as learnt."""
        configured = self._config.clutter_rate
        return float(estimates.clutter_map.background[0]) if configured == "auto" else configured

    def describe(self, estimates: SensorEstimates) -> dict[str, Any]:
        """Return the estimates in the form of `Tracker.conditions`."""
        return {
            "detection_probability": self.detection_probability(estimates),
            "clutter_rate": self.clutter_rate(estimates),
            "clutter_map": self.clutter_map and self.clutter_map.describe(estimates.clutter_map),
        }

    def update(
        self,
        estimates: SensorEstimates,
        scan: Scan,
        lookup: ClutterLookup | None,
        targets: Estimates,
        track_update: TrackUpdate,
    ) -> SensorEstimates:
        """Learn from a preprocessed scan, the filter's estimates of the targets, and the tracks."""
        if not self._learns:
            return estimates
        tracks = track_update.tracks
        detections = take_or_none(targets.detection_indices, track_update.estimate_indices)
        detections[tracks.hidden_scans > 0] = NONE
        is_detected = is_direct = is_clear = detections != NONE
        if lookup:
            is_direct = is_detected & ~np.append(lookup.is_behind_track, True)[detections]
            # A track in an area of clutter may be false, and would then lower p_D.
            is_clear = is_detected & ~np.append(lookup.is_in_area, True)[detections]

        quality = estimates.track_quality.for_tracks(tracks)
        retention = self._config.learning.retention(scan.interval)
        outcomes = retention * estimates.hits_and_misses + quality.hits_and_misses(is_clear)
        quality = quality.update(tracks, is_detected, is_direct, self._min_speed, scan)

        clutter_map = estimates.clutter_map
        if self.clutter_map and lookup:
            false_alarms = 1 - association_masses(targets, len(scan.detections)).clip(0, 1)
            false_alarms[detections[quality.is_likely_clutter & is_detected]] = 1.0
            may_be_fixed = np.ones(len(false_alarms), np.bool_)
            may_be_fixed[detections[quality.is_confirmed_moving & is_detected]] = False
            # A track that has not been seen to move is trusted only while it is steady.
            area_weights = false_alarms.copy()
            is_trusted = quality.is_steady & ~quality.is_likely_clutter
            area_weights[detections[is_trusted & is_detected]] = 0.0
            if self.clutter_map.suppresses_still:
                area_weights[detections[~is_trusted & is_detected]] = 1.0
            if scan.has_shed_load:
                # In a storm, chance alone puts detections on any one place and behind every track.
                # Fixed returns and echoes learnt from those would hide targets long after it.
                may_be_fixed[:] = False
                lookup = lookup._replace(multipath_counts=np.zeros_like(lookup.multipath_counts))
            clutter_map = self.clutter_map.update(
                clutter_map, lookup, false_alarms, may_be_fixed, area_weights * may_be_fixed, scan
            )
        return SensorEstimates(outcomes, clutter_map, quality)


def _counts(estimates: SensorEstimates) -> tuple[Floats, ...]:
    """Return the arrays whose lengths the configuration fixes, none of which can be negative."""
    background, cell_counts, multipath_counts, _, _, area_scans = estimates.clutter_map
    return estimates.hits_and_misses, background, cell_counts, multipath_counts, area_scans
