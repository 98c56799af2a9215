"""The stages that a scan goes through before any filter sees it.

A filter gets only the result: detections, the clutter intensity at each, and a detection
probability. So all of this serves every filter alike.
"""

from dataclasses import dataclass, replace

import numpy as np

from tracker_service.tracking.association.assignment import solve_assignment
from tracker_service.tracking.gaussian.kalman import KalmanFilter
from tracker_service.tracking.learning.clutter_map import ClutterLookup
from tracker_service.tracking.learning.sensor_estimator import SensorEstimates, SensorEstimator
from tracker_service.tracking.numerics.arrays import NONE, Ints, full, take_or_none
from tracker_service.tracking.numerics.mixture import Mixture
from tracker_service.tracking.preprocessing.plot_clustering import cluster_plots, clutter_factors
from tracker_service.tracking.preprocessing.thinning import MAX_UNTHINNED, thin
from tracker_service.tracking.scan import DetectionConditions, Scan
from tracker_service.tracking.tracks.table import TrackTable

# This stands in for a probability of 1, under which a miss would be impossible. It leaves a missed
# target enough weight to be found again at the next scan.
MAX_DETECTION_PROBABILITY = 0.999
# This stands in for a rate of 0, under which a detection that nothing explains would be impossible.
MIN_CLUTTER_RATE = 1e-9
NO_ROWS = np.empty(0, np.int64)


@dataclass(slots=True)
class PreprocessedScan:
    """A scan that is ready for the filter, with what is needed to interpret the filter's output."""

    scan: Scan
    original_indices: Ints | None  # each detection's index as sent; None if none has changed
    clutter_lookup: ClutterLookup | None  # None unless the clutter is learnt


class Preprocessor:
    """Turns a scan as it was sent into the one that the filter takes."""

    def __init__(
        self, estimator: SensorEstimator, kalman: KalmanFilter, gate_probability: float
    ) -> None:
        self._estimator, self._kalman, self._gate_probability = estimator, kalman, gate_probability

    def process(
        self, scan: Scan, estimates: SensorEstimates, tracks: TrackTable
    ) -> PreprocessedScan:
        """Prepare the scan, which is changed in place. `tracks` are those after the last scan."""
        sensor, clutter_map = scan.sensor, self._estimator.clutter_map
        # The clutter map's grid is fixed to the sensor, so it needs the detections as they were.
        as_sent = scan.detections.copy() if clutter_map else scan.detections
        sensor.measurement.align(scan.detections, scan.lags, scan.platform)

        originals = _thin_and_blank(scan)
        if originals is not None:
            lags = None if scan.lags is None else scan.lags[originals]
            scan = replace(scan, detections=scan.detections[originals], lags=lags)

        clusters, lookup, assigned = None, None, NO_ROWS
        if clutter_map or sensor.config.target_size:
            assigned = self._assign_to_tracks(tracks, scan)
        if sensor.config.target_size:
            clusters = cluster_plots(scan, assigned[assigned != NONE])
            scan, assigned = clusters.scan, take_or_none(clusters.cluster_of_plot, assigned)
            originals = clusters.leaders if originals is None else originals[clusters.leaders]

        if clutter_map:
            lookup = clutter_map.look_up(
                estimates.clutter_map,
                scan,
                as_sent if originals is None else as_sent[originals],
                np.bincount(clusters.cluster_of_plot)
                if clusters
                else np.ones(len(scan.detections), np.int64),
                assigned,
                estimates.track_quality.for_tracks(tracks).is_confirmed_moving,
            )
            rate, intensities = lookup.background_rate, lookup.intensities
        else:
            rate = max(self._estimator.clutter_rate(estimates), MIN_CLUTTER_RATE)
            intensities = full(len(scan.detections), rate / sensor.region_volume)
        if clusters:
            diffuse = intensities * lookup.background_fractions if lookup else intensities
            intensities = intensities * clutter_factors(clusters, diffuse)
        probability = self._estimator.detection_probability(estimates)
        if sensor.config.detection_probability == "auto":
            # The tracks count only the hits inside their gates, so what is learnt is p_D P_G.
            probability /= self._gate_probability
        scan.conditions = DetectionConditions(
            min(probability, MAX_DETECTION_PROBABILITY), rate, intensities, self._gate_probability
        )
        return PreprocessedScan(scan, originals, lookup)

    def _assign_to_tracks(self, tracks: TrackTable, scan: Scan) -> Ints:
        """Return the detection that each shown track most likely made, or NONE.

        This is a global nearest neighbour assignment, made ahead of the filter's own association.
        """
        count, weights = len(tracks.ids), tracks.existence * (tracks.hidden_scans == 0)
        shown = Mixture(weights, tracks.means, tracks.covariances)
        _, updates = self._kalman.predict_and_update(shown, full(count, scan.interval), scan)
        # A pair is worth making if it is likelier than one false alarm anywhere in the region.
        gains = np.log(np.maximum(updates.weights * scan.sensor.region_volume, 1.0))
        chosen = solve_assignment(
            updates.component_indices, updates.detection_indices, gains, count, len(scan.detections)
        )
        return take_or_none(updates.detection_indices, chosen)


def _thin_and_blank(scan: Scan) -> Ints | None:
    """Return the rows of the detections that thinning and blanking keep, or None if all are."""
    sensor, count = scan.sensor, len(scan.detections)
    if count <= MAX_UNTHINNED and not sensor.blanking.zones:
        return None
    kept = thin(scan.detections, sensor.noise_std)
    if sensor.blanking.zones:
        positions, _ = scan.detection_positions()
        is_blanked = sensor.blanking.contains_detections(
            scan.detections, sensor.config.columns, positions, scan.platform
        )
        kept = kept[~is_blanked[kept]]
    return kept if len(kept) < count else None
