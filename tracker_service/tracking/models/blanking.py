"""Where the sensor is blind, because its detections there are set aside."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from tracker_service.config.zones import Polygon, Sector, Zone
from tracker_service.tracking.arrays import Flags, Floats, Ints, Mixture
from tracker_service.tracking.compiled import kernel
from tracker_service.tracking.scan import Platform, Scan

# A Gaussian is tried at its mean and, in standard deviations, at these offsets from it.
RING = 2 * np.exp(1j * np.pi * np.arange(8) / 4)
PROBES = {
    1: np.array([[0.0], [-1.0], [1.0], [-2.0], [2.0]]),
    2: np.array([[0.0, 0.0], *zip(RING.real, RING.imag, strict=True)]),
}
# With this share of the probes in a zone, a target counts as wholly hidden. What is left of a
# Gaussian after a miss outside is its part inside, so a second miss says less than the first.
HIDDEN = 0.3
# But it stays this exposed, times the square of its share in the open. Otherwise a track that has
# grown vaguer than the zone is wide would never end.
LEAST_EXPOSURE = 0.25


class Outline(NamedTuple):
    """A polygon with its sides sorted into bands from south to north, as a coast has thousands."""

    corners: Floats  # (n, 2); side k runs from corner k - 1 to corner k
    edges: Floats  # (bands + 1,)
    starts: Ints  # (bands + 1,) where each band begins in `sides`
    sides: Ints

    @classmethod
    def of(cls, polygon: Polygon) -> Self:
        corners = np.array(polygon.points)
        lows, highs = np.sort((corners[:, 1], np.roll(corners[:, 1], 1)), axis=0)
        edges = np.linspace(lows.min(), highs.max(), 2 * math.isqrt(len(corners)) + 1)
        crossing = (lows <= edges[1:, np.newaxis]) & (highs >= edges[:-1, np.newaxis])
        starts = np.concatenate(([0], crossing.sum(axis=1).cumsum()))
        return cls(corners, edges, starts, crossing.nonzero()[1].copy())


class Blanking:
    def __init__(self, zones: Sequence[Zone], axes: int) -> None:
        self.zones, self._axes = zones, axes
        self._polygons = [Outline.of(zone) for zone in zones if isinstance(zone, Polygon)]
        self._sectors = [zone for zone in zones if isinstance(zone, Sector)]

    def hides(self, scan: Scan, places: Floats, columns: Sequence[str]) -> Flags:
        """Whether each aligned detection, made at `places`, is in a zone."""
        if "bearing" not in columns:
            return self.covers(places, scan.platform)
        # As measured: the platform has moved since, and a bearing alone may have no place.
        ranges, bearings = scan.detections[:, 0], scan.detections[:, columns.index("bearing")]
        return self._in_polygons(places) | self._in_sectors(ranges, bearings, scan.platform)

    def covers(self, places: Floats, platform: Platform) -> Flags:
        """Whether each of (n, axes) places is in a zone."""
        covered = self._in_polygons(places)
        if not self._sectors:
            return covered
        ranges, bearings = np.zeros(len(places)), places[:, 0]
        if self._axes > 1:
            east, north = places[:, 0] - platform.x, places[:, 1] - platform.y
            ranges, bearings = np.hypot(east, north), np.degrees(np.arctan2(east, north))
        return covered | self._in_sectors(ranges, bearings, platform)

    def exposure(self, mixture: Mixture, platform: Platform) -> Floats:
        """How far each Gaussian is in the open, from 0 to 1."""
        axes, probes = self._axes, PROBES[self._axes]
        roots = _roots(mixture.covariances[:, :axes, :axes])
        places = mixture.means[:, np.newaxis, :axes] + probes @ roots.transpose(0, 2, 1)
        covered = self.covers(places.reshape(-1, axes), platform).reshape(-1, len(probes))
        share = covered.mean(axis=1)
        exposure: Floats = np.maximum(1 - share / HIDDEN, LEAST_EXPOSURE * (1 - share) ** 2)
        return exposure

    def _in_polygons(self, places: Floats) -> Flags:
        covered = np.zeros(len(places), np.bool_)
        for outline in self._polygons:
            _mark_inside(covered, places, outline, outline.edges.searchsorted(places[:, 1]))
        return covered

    def _in_sectors(self, ranges: Floats, bearings: Floats, platform: Platform) -> Flags:
        covered = np.zeros(len(bearings), np.bool_)
        for sector in self._sectors:
            first, last = sector.bearings
            within = (bearings - platform.heading - first) % 360 <= last - first
            if sector.ranges:
                within &= (sector.ranges[0] <= ranges) & (ranges <= sector.ranges[1])
            covered |= within
        return covered


def _roots(covariances: Floats) -> Floats:
    """Cholesky factors of one or two rows. NumPy's raise for what rounding has made singular."""
    roots = np.zeros(covariances.shape)
    roots[:, :, 0] = covariances[:, :, 0] / np.sqrt(covariances[:, :1, 0])
    roots[:, 1:, -1] = np.sqrt(np.maximum(covariances[:, 1:, -1] - roots[:, 1:, 0] ** 2, 0.0))
    return roots


@kernel
def _mark_inside(covered: Flags, places: Floats, outline: Outline, above: Ints) -> None:
    """A place is inside if a ray from it to the east crosses an odd number of sides.

    `above` is the first of the outline's edges that is not south of each place.
    """
    corners, edges, starts, sides = outline
    for row in range(len(places)):
        if not 0 < above[row] < len(edges):
            continue
        x, y, inside = places[row, 0], places[row, 1], False
        for side in sides[starts[above[row] - 1] : starts[above[row]]]:
            start_x, start_y = corners[side - 1, 0], corners[side - 1, 1]
            end_x, end_y = corners[side, 0], corners[side, 1]
            if (start_y > y) != (end_y > y):
                inside ^= x < start_x + (y - start_y) * (end_x - start_x) / (end_y - start_y)
        covered[row] |= inside
