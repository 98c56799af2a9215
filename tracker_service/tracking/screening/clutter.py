"""`"auto"` clutter: a diffuse background, fixed returns, and echoes behind targets."""

from typing import Any, NamedTuple

import numpy as np

from tracker_service.tracking.arrays import Flags, Floats, Ints, totals
from tracker_service.tracking.models.world import World
from tracker_service.tracking.scan import Scan
from tracker_service.tracking.screening import background, echoes
from tracker_service.tracking.screening.spots import STERNEST, Spots, Survey


class Map(NamedTuple):
    level: Floats  # the background's rate, and the scans so far
    counts: Floats  # (cells,) the background's false alarms, fading with age
    echoes: Floats  # as `echoes.rate` takes them, fading alike
    spots: Spots

    @classmethod
    def blank(cls, cells: int, axes: int) -> "Map":
        return cls(
            np.array([background.LEAST_RATE, 0]), np.zeros(cells), np.zeros(3), Spots.empty(axes)
        )


class Reading(NamedTuple):
    """What the map says of one scan."""

    rate: float  # the background's
    clutter: Floats  # (n,) the intensity at each detection
    diffuse: Floats  # (n,) the background's share of it
    shaded: Flags  # (n,) it lies behind a track
    cells: Ints  # (n,)
    spots: Ints  # (n,) the one that each falls on, or NONE
    echoes: Floats  # the map's, with this scan's


class Mapper:
    def __init__(self, world: World) -> None:
        self._world, self._survey = world, Survey(world)
        self._kept = 1 - 1 / world.config.sensor.learning.memory
        self.grid = background.Grid(world)

    def read(self, known: Map, scan: Scan, cells: Ints, held: Ints, proven: Ints) -> Reading:
        """`held` are the detections that tracks expect, and `proven` those of proven tracks."""
        world, (rate, scans) = self._world, known.level.tolist()
        shape = background.shares(known.counts)[cells] / self.grid.cell_volume
        spots, fixed = self._survey.sight(known.spots, scan)
        shadows, area = echoes.shadows(held, scan, world)
        shaded = np.count_nonzero(shadows) - np.count_nonzero(shadows[proven])
        by_chance = rate * area / float(world.widths[:2].prod())
        foremost = np.count_nonzero(shadows[held] == 0)
        tally = self._kept * known.echoes + np.array([shaded, by_chance, foremost])

        # A proven track is spared the sternness, and so can stop beside a quay or pass astern.
        sharp = fixed + shadows * echoes.intensity(tally, world)
        sharp[proven] /= STERNEST
        # The scan's own count has a say, so that a burst starts no tracks before it is learnt.
        diffuse = rate * shape / (rate * shape + sharp)
        rate = background.followed(rate, float(diffuse.sum() - diffuse[held].sum()), scans)
        clutter = rate * shape + sharp
        return Reading(rate, clutter, rate * shape / clutter, shadows > 0, cells, spots, tally)

    def learn(
        self, known: Map, reading: Reading, false: Floats, doubtful: Flags, scan: Scan
    ) -> Map:
        """`false` is the chance that each detection is no target's; `doubtful`, no proven one's."""
        (rate, scans), alarms = known.level.tolist(), false * reading.diffuse
        return Map(
            np.array([background.followed(rate, float(alarms.sum()), scans), scans + 1]),
            self._kept * known.counts + totals(alarms, reading.cells, len(known.counts)),
            reading.echoes,
            self._survey.learn(known.spots, reading.spots, doubtful, scan),
        )

    def describe(self, known: Map) -> dict[str, Any]:
        spots, sure = known.spots, known.spots.sureness >= 1
        name, places = "position", spots.places[sure]
        if self._world.motion.axes == 1:
            name, places = "bearing", places[:, 0] % 360
        cells = known.level[0] * background.shares(known.counts)
        return {
            "cells": cells.reshape(self.grid.shape[0], -1).tolist(),
            "fixed_returns": [
                {name: place, "rate": rate}
                for place, rate in zip(places.tolist(), spots.rates[sure].tolist(), strict=True)
            ],
            "echo_rate": echoes.rate(known.echoes),
        }
