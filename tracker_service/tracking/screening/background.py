"""The diffuse part of learnt clutter: a rate, and how a grid over the region shares it."""

import numpy as np

from tracker_service.tracking.arrays import Floats, Ints, filled
from tracker_service.tracking.models.world import World
from tracker_service.tracking.neighbours import offsets

# Cells along each of the first two columns, unless that makes them narrower than the next, in
# standard deviations of the noise. A finer grid would take a faint target for clutter.
MOST_CELLS, NARROWEST_CELL = 16, 8.0
# Clutter gathers close to a radar, in a small part of a long reach.
MOST_RANGE_CELLS = 64
# The rate moves at least this far towards each scan's count. A count that is SURPRISING
# standard deviations off moves it halfway.
LEAST_GAIN, SURPRISING = 0.05, 5.0
# Even a clean sensor is allowed a false alarm now and then. Each cell has an imagined one, but a
# fine grid shares MOST_IMAGINED, or they would drown the real ones.
LEAST_RATE, MOST_IMAGINED = 0.05, 200


class Grid:
    def __init__(self, world: World) -> None:
        self._middles, self._widths = world.middles[:2], world.widths[:2]
        self._periods = world.sensor.periods[:2]
        fitting = self._widths / (NARROWEST_CELL * world.noise_std[:2])
        columns = world.config.sensor.columns[:2]
        most = [MOST_RANGE_CELLS if name == "range" else MOST_CELLS for name in columns]
        self.shape = tuple(int(cells) for cells in fitting.clip(1, most))
        self.size = int(np.prod(self.shape))
        self.cell_volume = world.volume / self.size

    def cells(self, detections: Floats) -> Ints:
        """For detections as they were sent. One outside the region is in the nearest cell."""
        places = offsets(detections[:, :2], self._middles, self._periods) / self._widths + 0.5
        steps = (places * self.shape).clip(0, np.subtract(self.shape, 1)).astype(np.int64)
        cells: Ints = np.ravel_multi_index(tuple(steps.T), self.shape)
        return cells


def shares(counts: Floats) -> Floats:
    """Each cell's part of the rate. Counts are believed as far as they differ by more than chance.

    This is the empirical Bayes estimate for Poisson counts whose means have a gamma distribution.
    """
    mean = float(counts.mean())
    excess = float(counts.var()) - mean
    if excess <= 0:
        return filled(len(counts), 1 / len(counts))
    smoothed = counts + max(mean * mean / excess, min(1.0, MOST_IMAGINED / len(counts)))
    return smoothed / float(smoothed.sum())


def followed(rate: float, count: float, scans: float) -> float:
    """The rate after one more scan: steady while counts fit it, and quick when they do not."""
    surprise = (count - rate) ** 2 / (rate + 1)
    gain = max(surprise / (surprise + SURPRISING**2), LEAST_GAIN, 1 / (scans + 1))
    return max(rate + gain * (count - rate), LEAST_RATE)
