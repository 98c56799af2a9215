"""Blanking zones: areas whose detections are discarded, so that the sensor is blind there."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from tracker_service.config.zones import Polygon, Sector, Zone
from tracker_service.tracking.jit.decorators import kernel
from tracker_service.tracking.models.platform import Platform
from tracker_service.tracking.numerics.arrays import Flags, Floats, Ints
from tracker_service.tracking.numerics.mixture import Mixture

# To tell how much of a Gaussian is in a zone, it is sampled at these offsets from its mean, in
# standard deviations. The key is the number of axes.
_CIRCLE = 2 * np.exp(1j * np.pi * np.arange(8) / 4)
SAMPLE_POINTS = {
    1: np.array([[0.0], [-1.0], [1.0], [-2.0], [2.0]]),
    2: np.array([[0.0, 0.0], *zip(_CIRCLE.real, _CIRCLE.imag, strict=True)]),
}
# The next two are heuristic. The tests of tracks that cross a zone, or stay in one, check them.
# With this fraction of its sample points in a zone, a target counts as wholly hidden. It is below
# a half because each miss makes it likelier that the target is in the hidden part.
HIDDEN_FRACTION = 0.3
# A target stays at least this visible, times the square of its fraction outside the zones.
# Otherwise a track whose error ellipse has outgrown the zone would never end.
MIN_VISIBILITY = 0.25


class IndexedPolygon(NamedTuple):
    """A polygon whose sides are sorted into bands from south to north, as a coast has thousands."""

    corners: Floats  # (n, 2) side k runs from corner k - 1 to corner k
    band_edges: Floats  # (bands + 1,) values of y
    starts: Ints  # (bands + 1,) where each band begins in `sides`
    sides: Ints  # the sides that reach into each band, band by band

    @classmethod
    def from_config(cls, polygon: Polygon) -> Self:
        corners = np.array(polygon.points)
        lows, highs = np.sort((corners[:, 1], np.roll(corners[:, 1], 1)), axis=0)
        edges = np.linspace(lows.min(), highs.max(), 2 * math.isqrt(len(corners)) + 1)
        in_band = (lows <= edges[1:, np.newaxis]) & (highs >= edges[:-1, np.newaxis])
        starts = np.concatenate(([0], in_band.sum(axis=1).cumsum()))
        return cls(corners, edges, starts, in_band.nonzero()[1].copy())


class Blanking:
    """A sensor's blanking zones. Polygons are fixed to the ground, and sectors to the platform."""

    def __init__(self, zones: Sequence[Zone], axes: int) -> None:
        self.zones, self._axes = zones, axes
        self._polygons = [
            IndexedPolygon.from_config(zone) for zone in zones if isinstance(zone, Polygon)
        ]
        self._sectors = [zone for zone in zones if isinstance(zone, Sector)]

    def contains_detections(
        self, detections: Floats, columns: Sequence[str], positions: Floats, platform: Platform
    ) -> Flags:
        """Return whether each aligned detection, which was made at `positions`, is in a zone."""
        if "bearing" not in columns:
            return self.contains(positions, platform)
        # Sectors go by what was measured, because the platform has moved since then, and because
        # a bearing alone may have no position.
        ranges, bearings = detections[:, 0], detections[:, columns.index("bearing")]
        return self._in_polygons(positions) | self._in_sectors(ranges, bearings, platform)

    def contains(self, positions: Floats, platform: Platform) -> Flags:
        """Return whether each of (n, axes) positions is in a zone."""
        inside = self._in_polygons(positions)
        if not self._sectors:
            return inside
        ranges, bearings = np.zeros(len(positions)), positions[:, 0]
        if self._axes > 1:
            east, north = positions[:, 0] - platform.x, positions[:, 1] - platform.y
            ranges, bearings = np.hypot(east, north), np.degrees(np.arctan2(east, north))
        return inside | self._in_sectors(ranges, bearings, platform)

    def visibility(self, mixture: Mixture, platform: Platform) -> Floats:
        """Return a factor on each component's detection probability: 0 in a zone, 1 clear of it."""
        axes, offsets = self._axes, SAMPLE_POINTS[self._axes]
        lower = _cholesky_factors(mixture.covariances[:, :axes, :axes])
        samples = mixture.means[:, np.newaxis, :axes] + offsets @ lower.transpose(0, 2, 1)
        inside = self.contains(samples.reshape(-1, axes), platform).reshape(-1, len(offsets))
        hidden = inside.mean(axis=1)
        visibility: Floats = np.maximum(
            1 - hidden / HIDDEN_FRACTION, MIN_VISIBILITY * (1 - hidden) ** 2
        )
        return visibility

    def _in_polygons(self, positions: Floats) -> Flags:
        inside = np.zeros(len(positions), np.bool_)
        for polygon in self._polygons:
            edges_above = polygon.band_edges.searchsorted(positions[:, 1])
            _mark_inside(inside, positions, polygon, edges_above)
        return inside

    def _in_sectors(self, ranges: Floats, bearings: Floats, platform: Platform) -> Flags:
        inside = np.zeros(len(bearings), np.bool_)
        for sector in self._sectors:
            first, last = sector.bearings
            within = (bearings - platform.heading - first) % 360 <= last - first
            if sector.ranges:
                within &= (sector.ranges[0] <= ranges) & (ranges <= sector.ranges[1])
            inside |= within
        return inside


def _cholesky_factors(covariances: Floats) -> Floats:
    """Factorise matrices of one or two rows. NumPy would raise if rounding made one singular."""
    lower = np.zeros(covariances.shape)
    lower[:, :, 0] = covariances[:, :, 0] / np.sqrt(covariances[:, :1, 0])
    lower[:, 1:, -1] = np.sqrt(np.maximum(covariances[:, 1:, -1] - lower[:, 1:, 0] ** 2, 0.0))
    return lower


@kernel
def _mark_inside(
    inside: Flags, positions: Floats, polygon: IndexedPolygon, edges_above: Ints
) -> None:
    """Set the flag of each position from which a ray to the east crosses an odd number of sides.

    `edges_above` has the first of the band edges that is not south of each position.
    """
    corners, band_edges, starts, sides = polygon
    for row in range(len(positions)):
        if not 0 < edges_above[row] < len(band_edges):
            continue
        x, y, is_odd = positions[row, 0], positions[row, 1], False
        for side in sides[starts[edges_above[row] - 1] : starts[edges_above[row]]]:
            start_x, start_y = corners[side - 1, 0], corners[side - 1, 1]
            end_x, end_y = corners[side, 0], corners[side, 1]
            if (start_y > y) != (end_y > y):
                is_odd ^= x < start_x + (y - start_y) * (end_x - start_x) / (end_y - start_y)
        inside[row] |= is_odd
