"""Track quality: the evidence that each track is a real, moving target and not clutter.

The detection probability and the clutter map are learnt from the tracks, so false tracks must be
kept out of that. This is not a track score: it confirms and deletes no track.
"""

from typing import NamedTuple

import numpy as np

from tracker_service.tracking.numerics.arrays import NONE, Flags, Floats, Ints, concatenate, take
from tracker_service.tracking.numerics.ellipsoids import pairs_in_ellipsoids, squared_distances
from tracker_service.tracking.scan import Scan
from tracker_service.tracking.tracks.table import TrackTable

# A track is confirmed as moving after this many detections while it is isolated, each at least
# MOVED_STDS standard deviations of the noise from where it began, and faster than `min_speed` by
# a standard deviation. No fixed return does that.
MOVING_HITS_TO_CONFIRM, MOVED_STDS = 3, 4.0
# A track is isolated while fewer than MAX_NEIGHBOURS other detections in a scan, on average,
# lie within NEIGHBOURHOOD_STDS standard deviations of it. That allows for one companion.
MAX_NEIGHBOURS, NEIGHBOURHOOD_STDS = 1.3, 12.0
# This is the latest scan's weight in that average.
NEIGHBOURS_GAIN = 0.2
# A track is shown because it was detected, so its first hits would bias p_D upwards.
IGNORED_HITS = 2
# A track's miss rate is an average in which the latest scan has this weight. The track is steady
# while that is below STEADY_MISS_RATE, which one miss on its own does not reach.
MISS_RATE_GAIN, STEADY_MISS_RATE = 0.1, 0.15


class TrackQuality(NamedTuple):
    """What each track has done so far, with one row for each that has not ended, in order of id."""

    ids: Ints  # (n,)
    origins: Floats  # (n, axes) where it began
    moving_hits: Floats  # (n,) its detections while isolated and away from its origin
    neighbours: Floats  # (n,) the other detections around it in a scan, on average
    hits: Floats  # (n,)
    misses: Floats  # (n,) since its last detection
    miss_rates: Floats  # (n,) the fraction of recent scans in which it was missed

    @classmethod
    def empty(cls, axes: int) -> "TrackQuality":
        return cls(np.empty(0, np.int64), np.empty((0, axes)), *np.empty((5, 0)))

    @property
    def is_confirmed_moving(self) -> Flags:
        """Whether each track has been seen to move. It stays so if it stops."""
        return self.moving_hits >= MOVING_HITS_TO_CONFIRM

    @property
    def is_likely_clutter(self) -> Flags:
        """Whether dense clutter may be all that sustains each track.

        Such a track's detections count as false alarms, or the map would never learn that clutter.
        """
        return ~self.is_confirmed_moving & (self.neighbours > 2 * MAX_NEIGHBOURS)

    @property
    def is_steady(self) -> Flags:
        """Whether each track is detected in nearly every scan, as one on a shore is not."""
        return self.miss_rates < STEADY_MISS_RATE

    def for_tracks(self, tracks: TrackTable) -> "TrackQuality":
        """Return a row for each of those tracks. A new one is not taken to be isolated."""
        ids = tracks.ids
        if np.array_equal(ids, self.ids):
            return self
        origins, zeros = tracks.means[:, : self.origins.shape[1]], np.zeros(len(ids))
        new = TrackQuality(ids, origins, zeros, zeros + MAX_NEIGHBOURS + 1, zeros, zeros, zeros)
        old_rows, new_rows = self.ids.searchsorted(ids), len(self.ids) + np.arange(len(ids))
        is_known = np.append(self.ids, NONE)[old_rows] == ids
        return take(concatenate(self, new), np.where(is_known, old_rows, new_rows))

    def hits_and_misses(self, is_detected: Flags) -> tuple[float, float]:
        """Return the weighted numbers of hits and of misses that this scan adds to the counts.

        A miss counts only when its track is detected again, which shows that it had not left.
        """
        # A track among other detections counts for less: it may be false, or have taken theirs.
        weights = (is_detected & (self.hits >= IGNORED_HITS)) / (1 + self.neighbours**4)
        return float(weights.sum()), float((weights * self.misses).sum())

    def update(
        self, tracks: TrackTable, is_detected: Flags, is_direct: Flags, min_speed: float, scan: Scan
    ) -> "TrackQuality":
        """Return the table after a scan. `is_direct` marks the hits that cannot be multipath."""
        noise, periods = scan.sensor.noise_std, scan.sensor.measurement.periods
        now = scan.expected_detections(tracks.means)
        at_first = scan.expected_detections(self.origins)
        nearby = pairs_in_ellipsoids(now, NEIGHBOURHOOD_STDS * noise, scan.detections, periods)
        others = np.bincount(nearby.centres, minlength=len(is_detected)) - is_detected
        neighbours = self.neighbours + NEIGHBOURS_GAIN * (others - self.neighbours)
        has_moved = squared_distances(now, at_first, MOVED_STDS * noise, periods) > 1
        axes = self.origins.shape[1]
        speeds = np.linalg.norm(tracks.means[:, axes : 2 * axes], axis=1)
        variances = tracks.covariances.diagonal(axis1=1, axis2=2)[:, axes : 2 * axes].mean(axis=1)
        has_moved &= speeds > min_speed + np.sqrt(variances)
        moving_hits = self.moving_hits + (is_direct & (neighbours < MAX_NEIGHBOURS) & has_moved)
        # A miss in a blanking zone is no fault of the sensor.
        visibility = scan.visibility(tracks.gaussians)
        misses = ~is_detected * (self.misses + visibility)
        miss_rates = self.miss_rates + MISS_RATE_GAIN * visibility * (
            ~is_detected - self.miss_rates
        )
        hits = self.hits + is_detected
        return TrackQuality(
            self.ids, self.origins, moving_hits, neighbours, hits, misses, miss_rates
        )
