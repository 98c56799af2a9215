"""Where the sensor is blind, because its detections there are set aside."""

from collections.abc import Sequence

import numpy as np

from tracker_service.config.zones import Polygon, Sector, Zone
from tracker_service.tracking.arrays import Flags, Floats, Mixture
from tracker_service.tracking.compiled import kernel
from tracker_service.tracking.scan import Platform

# A Gaussian is tried at its mean and, in standard deviations, at these offsets from it.
RING = 2 * np.exp(1j * np.pi * np.arange(8) / 4)
PROBES = {
    1: np.array([[0.0], [-1.0], [1.0], [-2.0], [2.0]]),
    2: np.array([[0.0, 0.0], *zip(RING.real, RING.imag, strict=True)]),
}
# With this share of the probes in a zone, a target counts as wholly hidden. What is left of a
# Gaussian after a miss outside is its part inside, so a second miss says less than the first.
HIDDEN = 0.3


class Blanking:
    def __init__(self, zones: Sequence[Zone], axes: int) -> None:
        self.zones, self._axes = zones, axes
        self._polygons = [np.array(zone.points) for zone in zones if isinstance(zone, Polygon)]
        self._sectors = [zone for zone in zones if isinstance(zone, Sector)]

    def covers(self, places: Floats, platform: Platform) -> Flags:
        """Whether each of (n, axes) places is in a zone."""
        covered = np.zeros(len(places), np.bool_)
        for corners in self._polygons:
            _mark_inside(covered, places, corners)
        if not self._sectors:
            return covered
        ranges, bearings = np.zeros(len(places)), places[:, 0]
        if self._axes > 1:
            east, north = places[:, 0] - platform.x, places[:, 1] - platform.y
            ranges, bearings = np.hypot(east, north), np.degrees(np.arctan2(east, north))
        for sector in self._sectors:
            (first, last), (nearest, farthest) = sector.bearings, sector.ranges or (0, np.inf)
            within = (bearings - platform.heading - first) % 360 <= last - first
            covered |= within & (nearest <= ranges) & (ranges <= farthest)
        return covered

    def exposure(self, mixture: Mixture, platform: Platform) -> Floats:
        """How far each Gaussian is in the open, from 0 to 1."""
        axes, probes = self._axes, PROBES[self._axes]
        roots = _roots(mixture.covariances[:, :axes, :axes])
        places = mixture.means[:, np.newaxis, :axes] + probes @ roots.transpose(0, 2, 1)
        covered = self.covers(places.reshape(-1, axes), platform).reshape(-1, len(probes))
        exposure: Floats = np.maximum(1 - covered.mean(axis=1) / HIDDEN, 0.0)
        return exposure


def _roots(covariances: Floats) -> Floats:
    """Cholesky factors of one or two rows. NumPy's raise for what rounding has made singular."""
    roots = np.zeros(covariances.shape)
    roots[:, :, 0] = covariances[:, :, 0] / np.sqrt(covariances[:, :1, 0])
    roots[:, 1:, -1] = np.sqrt(np.maximum(covariances[:, 1:, -1] - roots[:, 1:, 0] ** 2, 0.0))
    return roots


@kernel
def _mark_inside(covered: Flags, places: Floats, corners: Floats) -> None:
    """A place is inside if a ray from it to the east crosses an odd number of sides."""
    for row in range(len(places)):
        x, y, inside = places[row, 0], places[row, 1], False
        for side in range(len(corners)):
            start_x, start_y = corners[side - 1, 0], corners[side - 1, 1]
            end_x, end_y = corners[side, 0], corners[side, 1]
            if (start_y > y) != (end_y > y):
                inside ^= x < start_x + (y - start_y) * (end_x - start_x) / (end_y - start_y)
        covered[row] |= inside
