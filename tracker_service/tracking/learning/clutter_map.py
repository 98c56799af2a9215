"""The clutter map, for `"clutter_rate": "auto"`. Its intensity is the sum of four parts.

- The background is diffuse clutter, such as that of the sea, on a coarse grid around the sensor.
- Areas, such as a shore or a shower, are patches of clutter that lie on the ground.
- Fixed returns are places on the ground that keep giving detections.
- Multipath echoes appear behind a target, on its bearing.
"""

from typing import Any, NamedTuple

import numpy as np

from tracker_service.tracking.learning import background, clutter_areas, multipath
from tracker_service.tracking.learning.clutter_areas import ClutterSamples
from tracker_service.tracking.learning.fixed_returns import (
    MAX_INFLATION,
    FixedReturnEstimator,
    FixedReturns,
)
from tracker_service.tracking.models.sensor_model import SensorModel
from tracker_service.tracking.numerics.arrays import NONE, Flags, Floats, Ints, group_sums
from tracker_service.tracking.scan import Scan

# The areas' kernel also spans the distance that a typical target covers in this many seconds. Where
# targets may stand still, it is made far wider, so that only broad areas such as rain are learnt
# and a group of parked aircraft is not.
AREA_SECONDS, BROAD_AREA_SECONDS = 2.0, 60.0
# A filter's `fading` lets a track live on a plot that comes and goes, as a shore's does. To offset
# that, the areas' intensity is multiplied by 1 and this times `fading`.
AREA_INFLATION_PER_FADING = 5.0


class ClutterMap(NamedTuple):
    """What has been learnt about a sensor's clutter."""

    background: Floats  # (2,) the background's false alarms in a scan, and the scans so far
    cell_counts: Floats  # (cells,) the background's false alarms in each cell, fading with age
    multipath_counts: Floats  # (3,) as `multipath.echo_rate` takes them, fading likewise
    fixed_returns: FixedReturns
    area_samples: ClutterSamples
    area_scans: Floats  # (1,) the scans that the samples are from, fading as they do

    @classmethod
    def empty(cls, cell_count: int, axes: int) -> "ClutterMap":
        initial = np.array([background.MIN_RATE, 0])
        return cls(
            initial,
            np.zeros(cell_count),
            np.zeros(3),
            FixedReturns.empty(axes),
            ClutterSamples.empty(axes),
            np.zeros(1),
        )


class ClutterLookup(NamedTuple):
    """What the map says about one scan's detections. Its update uses this again."""

    background_rate: float
    intensities: Floats  # (n,) κ(z), of all four parts
    background_fractions: Floats  # (n,) the background's part of that
    is_behind_track: Flags  # (n,) whether the detection could be a multipath echo
    is_in_area: Flags  # (n,) whether it is in an area of clutter
    cells: Ints  # (n,) the cell of the grid that it is in
    fixed_return_indices: Ints  # (n,) the fixed return that it falls on, or NONE
    sample_indices: Ints  # (n,) the sample of the areas that it falls on, or NONE
    plot_counts: Ints  # (n,) the plots that were merged into it
    multipath_counts: Floats  # (3,) the map's, with this scan's added


class ClutterMapEstimator:
    """Looks a scan up in a `ClutterMap` before the filter's step, and updates the map after it.

    Attributes:
        grid: The cells of the background.
        suppresses_still: Whether what stays in one place on the ground is taken for clutter, even
            if it has a track.
    """

    def __init__(self, sensor: SensorModel, typical_speed: float, fading: float) -> None:
        # A bearing alone is no place on the ground, and nor is one at an assumed range.
        has_places = sensor.config.columns != ("bearing",)
        self.suppresses_still = has_places and sensor.config.learning.min_speed != 0
        self._area_width, self._area_inflation = BROAD_AREA_SECONDS * typical_speed, 1.0
        if not has_places and sensor.axes > 1:
            # The speed is in metres, and the kernel in degrees.
            self._area_width = 0.0
        if self.suppresses_still:
            self._area_width = AREA_SECONDS * typical_speed
            self._area_inflation += AREA_INFLATION_PER_FADING * fading
        self.grid = background.ClutterGrid(sensor)
        self._axes, self._learning = sensor.axes, sensor.config.learning
        self._fixed_returns = FixedReturnEstimator(sensor.config.learning, typical_speed, fading)

    def look_up(
        self,
        known: ClutterMap,
        scan: Scan,
        as_sent: Floats,
        plot_counts: Ints,
        assigned: Ints,
        is_moving: Flags,
    ) -> ClutterLookup:
        """Return the clutter intensity at each of the scan's detections.

        Args:
            known: The map after the last scan.
            scan: The scan, with its detections aligned.
            as_sent: (n, m) The same detections before they were aligned.
            plot_counts: (n,) The number of plots that were merged into each.
            assigned: (tracks,) The detection that each track most likely made, or NONE.
            is_moving: (tracks,) Whether each track is confirmed as moving.
        """
        of_tracks = np.unique(assigned[assigned != NONE])
        of_moving = np.unique(assigned[is_moving & (assigned != NONE)])
        sensor, (rate, scan_count) = scan.sensor, known.background.tolist()
        cells = self.grid.cells(as_sent)
        densities = background.cell_fractions(known.cell_counts)[cells] / self.grid.cell_volume
        return_indices, fixed = self._fixed_returns.look_up(known.fixed_returns, scan, plot_counts)

        echo_weights, echo_area = multipath.echo_zones(of_tracks, scan)
        in_zones = np.count_nonzero(echo_weights) - np.count_nonzero(echo_weights[of_moving])
        by_chance = rate * echo_area / float(sensor.region_widths[:2].prod())
        sources = np.count_nonzero(echo_weights[of_tracks] == 0)
        counts = self._learning.retention(scan.interval) * known.multipath_counts
        counts += in_zones, by_chance, sources

        # The localised parts are inflated, so that they end the tracks which they cause. That is
        # undone for a moving track, so that it can stop beside a quay or pass behind another.
        localised = fixed + echo_weights * multipath.peak_intensity(counts, sensor)
        localised[of_moving] /= MAX_INFLATION
        sample_indices, in_areas = clutter_areas.look_up(
            known.area_samples, known.area_scans.item(), rate * densities, self._area_width, scan
        )
        in_areas *= self._area_inflation
        in_areas[of_moving] /= MAX_INFLATION
        in_areas[np.append(known.fixed_returns.is_drifting, False)[return_indices]] = 0.0
        localised += in_areas
        # The scan's own count already moves the rate, so that a sudden burst starts no tracks.
        fractions = rate * densities / (rate * densities + localised)
        false_alarms = float(fractions.sum() - fractions[of_tracks].sum())
        rate = background.update_rate(rate, false_alarms, scan_count)
        intensities = rate * densities + localised
        fractions = rate * densities / intensities
        return ClutterLookup(
            rate,
            intensities,
            fractions,
            echo_weights > 0,
            in_areas > 0,
            cells,
            return_indices,
            sample_indices,
            plot_counts,
            counts,
        )

    def update(
        self,
        known: ClutterMap,
        lookup: ClutterLookup,
        false_alarms: Floats,
        may_be_fixed: Flags,
        area_weights: Floats,
        scan: Scan,
    ) -> ClutterMap:
        """Return the map after the scan.

        `false_alarms` has the probability that each detection is no target's, and `may_be_fixed`
        whether it could be a fixed return: that is, whether no moving track made it.
        `area_weights` has how far each counts towards an area of clutter, from 0 to 1.
        """
        rate, scan_count = known.background.tolist()
        retention = self._learning.retention(scan.interval)
        in_background = false_alarms * lookup.background_fractions
        rate = background.update_rate(rate, float(in_background.sum()), scan_count)
        new_counts = group_sums(in_background, lookup.cells, len(known.cell_counts))
        return ClutterMap(
            np.array([rate, scan_count + 1]),
            retention * known.cell_counts + new_counts,
            lookup.multipath_counts,
            self._fixed_returns.update(
                known.fixed_returns,
                lookup.fixed_return_indices,
                lookup.plot_counts,
                may_be_fixed,
                scan,
            ),
            clutter_areas.update(
                known.area_samples, lookup.sample_indices, area_weights, retention, scan
            ),
            retention * known.area_scans + 1,
        )

    def describe(self, known: ClutterMap) -> dict[str, Any]:
        """Return the map in the form of `Tracker.conditions`."""
        returns = known.fixed_returns
        is_fixed = returns.confidence >= 1
        name, positions = "position", returns.positions[is_fixed]
        if self._axes == 1:
            name, positions = "bearing", positions[:, 0] % 360
        cell_rates = known.background[0] * background.cell_fractions(known.cell_counts)
        return {
            "cells": cell_rates.reshape(self.grid.shape[0], -1).tolist(),
            "fixed_returns": [
                {name: position, "rate": rate}
                for position, rate in zip(
                    positions.tolist(), returns.rates[is_fixed].tolist(), strict=True
                )
            ],
            "echo_rate": multipath.echo_rate(known.multipath_counts),
        }
