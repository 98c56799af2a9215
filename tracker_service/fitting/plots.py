"""Plots on the ground, the model of their noise, and the search for those near a place."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]

NONE = -1
# Each scan has its own plane in the search tree, this far from the next. That is further than any
# two valid positions are apart, so a search that goes half as far stays within one scan.
SCAN_SPACING = 1e11


class PlotNoise(NamedTuple):
    """The scatter of plots about their target's path."""

    stds: Floats
    """The sensor's standard deviation in each column that gives position, in that column's unit."""
    glint: float = 0.0
    """The standard deviation that the target adds on every axis, in the unit of a position."""


@dataclass(frozen=True)
class Plots:
    """All the plots of a recording, in order of scan.

    A position has two or three axes in metres, or is a true bearing in degrees on a single axis.
    """

    scan_times: Floats  # (scans,) seconds from the first scan
    scans: Ints  # (plots,) the index of each one's scan
    times: Floats  # (plots,) seconds from the first scan
    positions: Floats  # (plots, axes)
    jacobians: (
        Floats  # (plots, axes, axes) of position by the sensor's columns; they are orthogonal
    )
    range_rates: Floats  # (plots, 1) over the ground, or (plots, 0) without Doppler
    range_rate_period: float  # the span at which range rates wrap, or 0 if they do not

    def __len__(self) -> int:
        return len(self.scans)

    @property
    def axes(self) -> int:
        return int(self.positions.shape[1])

    @cached_property
    def scales(self) -> Floats:
        """The distance that one unit of each column spans at each plot, as (plots, axes)."""
        scales: Floats = np.linalg.norm(self.jacobians, axis=1)
        return scales

    def offsets(self, rows: Ints, origins: Floats) -> Floats:
        """Return those plots' positions less `origins`. Bearings go the short way round."""
        offsets: Floats = self.positions[rows] - origins
        return (offsets + 180) % 360 - 180 if self.axes == 1 else offsets

    def along_columns(self, rows: Ints, offsets: Floats) -> Floats:
        """Resolve offsets along the directions of the columns at those plots, keeping the unit."""
        resolved: Floats = np.einsum("...ij,...i->...j", self.jacobians[rows], offsets)
        return resolved / self.scales[rows]

    def covariances(self, noise: PlotNoise) -> Floats:
        """Return the covariance of each position, as (plots, axes, axes)."""
        roots = self.jacobians * noise.stds
        covariances: Floats = roots @ roots.mT + noise.glint**2 * np.eye(self.axes)
        return covariances

    def nearest(self, scans: Ints, places: Floats, count: int) -> tuple[Floats, Ints]:
        """Return the distances and rows of the plots of each scan that are nearest to each place.

        Both are (places, count), nearest first. Where a scan has too few plots, or does not exist,
        they are filled with infinity and NONE.
        """
        distances, rows = self._tree.query(
            self._search_points(scans, places),
            range(1, count + 1),
            distance_upper_bound=SCAN_SPACING / 2,
        )
        return distances, np.where(np.isfinite(distances), rows, NONE)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self._search_points(self.scans, self.positions))

    def _search_points(self, scans: Ints, places: Floats) -> Floats:
        if self.axes == 1:
            # On a circle whose circumference is 360, a short chord is the difference in bearing.
            angles = np.radians(places)
            places = np.degrees(np.hstack((np.sin(angles), np.cos(angles))))
        return np.column_stack((SCAN_SPACING * scans, places))
