"""What each published track has done so far, for the learning to judge it by."""

from typing import NamedTuple

import numpy as np

from tracker_service.tracking.arrays import NONE, Flags, Floats, Ints, Mixture, joined, take
from tracker_service.tracking.belief import Tracks
from tracker_service.tracking.models.world import World
from tracker_service.tracking.scan import Scan
from tracker_service.tracking.screening.nearness import near, squared

# A track is proven when it has been detected PROOF times, in the clear, while AWAY standard
# deviations of the noise from where it began. No fixed return does that.
AWAY, PROOF = 4.0, 3
# In the clear, there are fewer than CROWD other detections a scan within AROUND standard
# deviations. That allows for one companion. The latest scan has the weight RECENCY.
CROWD, AROUND, RECENCY = 1.3, 12.0, 0.2
# A track is published because it was detected, so its first detections would flatter the sensor.
UNCOUNTED = 2


class Records(NamedTuple):
    """A row for each track that has not ended, in order of id."""

    ids: Ints  # (n,)
    origins: Floats  # (n, axes)
    proof: Floats  # (n,)
    crowds: Floats  # (n,) other detections around it
    hits: Floats  # (n,)
    misses: Floats  # (n,) since its last detection

    @classmethod
    def empty(cls, axes: int) -> "Records":
        return cls(np.empty(0, np.int64), np.empty((0, axes)), *np.empty((4, 0)))

    @property
    def proven(self) -> Flags:
        return self.proof >= PROOF

    @property
    def suspect(self) -> Flags:
        """Dense clutter keeps tracks going, which would hide it from the map by claiming it."""
        return ~self.proven & (self.crowds > 2 * CROWD)

    def of(self, tracks: Tracks) -> "Records":
        """One for each of the tracks, blank for any that had none."""
        ids = tracks.ids
        if np.array_equal(ids, self.ids):
            return self
        origins, none = tracks.means[:, : self.origins.shape[1]], np.zeros(len(ids))
        blank = Records(ids, origins, none, none + CROWD + 1, none, none)
        rows = self.ids.searchsorted(ids)
        known = np.append(self.ids, NONE)[rows] == ids
        return take(joined(self, blank), np.where(known, rows, len(self.ids) + np.arange(len(ids))))

    def outcomes(self, seen: Flags) -> tuple[float, float]:
        """Hits and misses. A miss counts once its track is seen again, and so had not just left."""
        # A track in a crowd may be false, or fed by its neighbours.
        weights = (seen & (self.hits >= UNCOUNTED)) / (1 + self.crowds**4)
        return float(weights.sum()), float((weights * self.misses).sum())

    def after(
        self, tracks: Tracks, seen: Flags, telling: Flags, scan: Scan, world: World
    ) -> "Records":
        """`seen` says which tracks were detected, and `telling` which of those not by an echo."""
        noise, periods = world.noise_std, world.sensor.periods
        now, then = world.expect(tracks.means, scan), world.expect(self.origins, scan)
        around = near(now, AROUND * noise, scan.detections, periods).centres
        others = np.bincount(around, minlength=len(seen)) - seen
        crowds = self.crowds + RECENCY * (others - self.crowds)
        proving = telling & (crowds < CROWD) & (squared(now, then, AWAY * noise, periods) > 1)
        exposure = world.exposure(Mixture(tracks.existence, tracks.means, tracks.covariances), scan)
        misses = ~seen * (self.misses + exposure)
        return Records(
            self.ids, self.origins, self.proof + proving, crowds, self.hits + seen, misses
        )
