"""The sharp part of learnt clutter: places on the ground that keep giving detections."""

from typing import NamedTuple

import numpy as np

from tracker_service.tracking.arrays import NONE, Flags, Floats, Ints, joined, take, totals
from tracker_service.tracking.models.world import World
from tracker_service.tracking.neighbours import offsets
from tracker_service.tracking.scan import Scan
from tracker_service.tracking.screening.nearness import cheapest, near, squared

# A spot takes detections within this many standard deviations of the noise.
REACH = 3.0
# A spot counts for its rate times this power of its sureness, up to STERNEST. At its bare rate, a
# track on it would explain its detections just as well, and so would never end.
STEEPNESS, STERNEST = 6, 300.0
# A spot is forgotten when it has given fewer detections a scan than this.
LEAST_RATE = 0.12
# A spot's origin is the mean of its first so many detections, and its place that of its latest.
SETTLING = 5.0
# A spot this many standard deviations from its origin has moved, and may be a slow target.
MOVED = 2.0


class Spots(NamedTuple):
    places: Floats  # (n, axes)
    origins: Floats  # (n, axes)
    ages: Floats  # (n,) seconds
    hits: Floats  # (n,) detections, fading with age
    scans: Floats  # (n,) since it began, fading alike
    sureness: Floats  # (n,) from 1 on, it is a fixed return

    @classmethod
    def empty(cls, axes: int) -> "Spots":
        return cls(np.empty((0, axes)), np.empty((0, axes)), *np.empty((4, 0)))

    @property
    def rates(self) -> Floats:
        """Detections a scan. The first, which any false alarm would have given, does not count."""
        return np.maximum(self.hits - 1, 0) / self.scans


class Survey:
    def __init__(self, world: World) -> None:
        self._world, self._learning = world, world.config.sensor.learning
        self._usual_speed, speed = world.config.birth.velocity_std, self._learning.min_speed
        self._min_speed = self._usual_speed / 10 if speed is None else speed

    def sight(self, spots: Spots, scan: Scan) -> tuple[Ints, Floats]:
        """The spot that each detection falls on or NONE, and the intensity that all give it."""
        world, count = self._world, len(scan.detections)
        expected = world.expect(spots.places, scan)
        pairs = near(expected, REACH * world.noise_std, scan.detections, world.sensor.periods)
        strengths = spots.rates * np.minimum(spots.sureness**STEEPNESS, STERNEST)
        # Twice the noise's variance, as the place is uncertain too.
        misfits = pairs.squares * REACH**2 / 2
        densities = world.peak * np.exp(-misfits / 2)
        clutter = totals(strengths[pairs.centres] * densities, pairs.points, count)
        # The best-known spot takes a detection, so that those begun beside it are forgotten.
        return cheapest(pairs, misfits - np.log(spots.hits[pairs.centres]), count), clutter

    def learn(self, spots: Spots, nearest: Ints, doubtful: Flags, scan: Scan) -> Spots:
        """Only the `doubtful` detections count: those that are no proven track's."""
        world = self._world
        if not self._min_speed:
            return Spots.empty(world.motion.axes)
        places, spreads = world.locate(scan)
        doubtful = doubtful & ~np.isnan(places[:, 0])
        # Sureness also takes as long as a usual target would need to leave, or a far one, whose
        # bearing changes slowly, would be taken for a fixed return.
        stays = REACH * np.sqrt(spreads.trace(axis1=1, axis2=2)) / self._usual_speed
        steps = np.minimum(scan.interval / stays, 1 / self._learning.fixed_after)

        again, first = doubtful & (nearest != NONE), doubtful & (nearest == NONE)
        known = self._renewed(spots, nearest[again], places[again], steps[again], scan)
        ones = np.ones(np.count_nonzero(first))
        begun = Spots(places[first], places[first], 0 * ones, ones, ones, steps[first])
        return joined(take(known, (known.hits >= LEAST_RATE * known.scans).nonzero()[0]), begun)

    def _renewed(self, spots: Spots, rows: Ints, seen: Floats, steps: Floats, scan: Scan) -> Spots:
        """After the spots in `rows` were detected at the places `seen`."""
        world, count, kept = self._world, len(spots.hits), 1 - 1 / self._learning.memory
        hits, places = np.bincount(rows, minlength=count), spots.places.copy()
        weights = np.minimum(spots.hits, SETTLING) + hits
        pulls = offsets(seen, places[rows], world.place_periods)
        np.add.at(places, rows, pulls / weights[rows, np.newaxis])
        origins = np.where(spots.hits[:, np.newaxis] < SETTLING - 1, places, spots.origins)

        ages, (now, then) = (
            spots.ages + scan.interval,
            (world.expect(each, scan) for each in (places, origins)),
        )
        moved = squared(now, then, MOVED * world.noise_std, world.sensor.periods) > 1
        moved &= np.linalg.norm(places - origins, axis=1) > self._min_speed * ages
        sureness = ~moved * (spots.sureness + totals(steps, rows, count) / np.maximum(hits, 1))
        return Spots(
            places, origins, ages, kept * spots.hits + hits, kept * spots.scans + 1, sureness
        )
