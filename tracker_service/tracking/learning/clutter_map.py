"""The clutter map, for `"clutter_rate": "auto"`. Its intensity is the sum of three parts.

- The background is diffuse clutter, such as rain and sea, on a coarse grid.
- Fixed returns are places on the ground that keep giving detections.
- Multipath echoes appear behind a target, on its bearing.
"""

from typing import Any, NamedTuple

import numpy as np

from tracker_service.tracking.learning import background, multipath
from tracker_service.tracking.learning.fixed_returns import (
    MAX_INFLATION,
    FixedReturnEstimator,
    FixedReturns,
)
from tracker_service.tracking.models.sensor_model import SensorModel
from tracker_service.tracking.numerics.arrays import NONE, Flags, Floats, Ints, group_sums
from tracker_service.tracking.scan import Scan


class ClutterMap(NamedTuple):
    """What has been learnt about a sensor's clutter."""

    background: Floats  # (2,) the background's false alarms in a scan, and the scans so far
    cell_counts: Floats  # (cells,) the background's false alarms in each cell, fading with age
    multipath_counts: Floats  # (3,) as `multipath.echo_rate` takes them, fading likewise
    fixed_returns: FixedReturns

    @classmethod
    def empty(cls, cell_count: int, axes: int) -> "ClutterMap":
        initial = np.array([background.MIN_RATE, 0])
        return cls(initial, np.zeros(cell_count), np.zeros(3), FixedReturns.empty(axes))


class ClutterLookup(NamedTuple):
    """What the map says about one scan's detections. Its update uses this again."""

    background_rate: float
    intensities: Floats  # (n,) κ(z), of all three parts
    background_fractions: Floats  # (n,) the background's part of that
    is_behind_track: Flags  # (n,) whether the detection could be a multipath echo
    cells: Ints  # (n,) the cell of the grid that it is in
    fixed_return_indices: Ints  # (n,) the fixed return that it falls on, or NONE
    multipath_counts: Floats  # (3,) the map's, with this scan's added


class ClutterMapEstimator:
    """Looks a scan up in a `ClutterMap` before the filter's step, and updates the map after it."""

    def __init__(self, sensor: SensorModel, typical_speed: float) -> None:
        self.grid = background.ClutterGrid(sensor)
        self._axes, self._retention = sensor.axes, 1 - 1 / sensor.config.learning.memory
        self._fixed_returns = FixedReturnEstimator(sensor.config.learning, typical_speed)

    def look_up(
        self, known: ClutterMap, scan: Scan, as_sent: Floats, assigned: Ints, is_moving: Flags
    ) -> ClutterLookup:
        """Return the clutter intensity at each of the scan's detections.

        Args:
            known: The map after the last scan.
            scan: The scan, with its detections aligned.
            as_sent: (n, m) The same detections before they were aligned.
            assigned: (tracks,) The detection that each track most likely made, or NONE.
            is_moving: (tracks,) Whether each track is confirmed as moving.
        """
        of_tracks = np.unique(assigned[assigned != NONE])
        of_moving = np.unique(assigned[is_moving & (assigned != NONE)])
        sensor, (rate, scan_count) = scan.sensor, known.background.tolist()
        cells = self.grid.cells(as_sent)
        densities = background.cell_fractions(known.cell_counts)[cells] / self.grid.cell_volume
        return_indices, fixed = self._fixed_returns.look_up(known.fixed_returns, scan)

        echo_weights, echo_area = multipath.echo_zones(of_tracks, scan)
        in_zones = np.count_nonzero(echo_weights) - np.count_nonzero(echo_weights[of_moving])
        by_chance = rate * echo_area / float(sensor.region_widths[:2].prod())
        sources = np.count_nonzero(echo_weights[of_tracks] == 0)
        counts = self._retention * known.multipath_counts + np.array([in_zones, by_chance, sources])

        # These two parts are inflated, so that they end the tracks which they cause. That is undone
        # for a moving track, so that it can stop beside a quay or pass behind another.
        localised = fixed + echo_weights * multipath.peak_intensity(counts, sensor)
        localised[of_moving] /= MAX_INFLATION
        # The scan's own count already moves the rate, so that a sudden burst starts no tracks.
        fractions = rate * densities / (rate * densities + localised)
        false_alarms = float(fractions.sum() - fractions[of_tracks].sum())
        rate = background.update_rate(rate, false_alarms, scan_count)
        intensities = rate * densities + localised
        fractions = rate * densities / intensities
        return ClutterLookup(
            rate, intensities, fractions, echo_weights > 0, cells, return_indices, counts
        )

    def update(
        self,
        known: ClutterMap,
        lookup: ClutterLookup,
        false_alarms: Floats,
        may_be_fixed: Flags,
        scan: Scan,
    ) -> ClutterMap:
        """Return the map after the scan.

        `false_alarms` has the probability that each detection is no target's, and `may_be_fixed`
        whether it could be a fixed return: that is, whether no moving track made it.
        """
        rate, scan_count = known.background.tolist()
        in_background = false_alarms * lookup.background_fractions
        rate = background.update_rate(rate, float(in_background.sum()), scan_count)
        new_counts = group_sums(in_background, lookup.cells, len(known.cell_counts))
        return ClutterMap(
            np.array([rate, scan_count + 1]),
            self._retention * known.cell_counts + new_counts,
            lookup.multipath_counts,
            self._fixed_returns.update(
                known.fixed_returns, lookup.fixed_return_indices, may_be_fixed, scan
            ),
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
