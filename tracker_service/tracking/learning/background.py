"""The diffuse part of learnt clutter: a rate, and how the cells of a grid share it."""

import numpy as np

from tracker_service.tracking.models.sensor_model import SensorModel
from tracker_service.tracking.numerics.arrays import Floats, Ints, full
from tracker_service.tracking.numerics.periodic import wrapped_differences

# The grid has up to this many cells along each of the sensor's first two columns. Range has more,
# because clutter gathers close to a radar, in a small part of a long range.
MAX_CELLS, MAX_RANGE_CELLS = 16, 64
# A cell is at least this many standard deviations of the noise wide. A finer grid would take a
# faint target for clutter.
MIN_CELL_STDS = 8.0
# The rate moves at least this fraction of the way to each scan's count. It moves halfway to a count
# that is HALF_GAIN_STDS standard deviations off.
MIN_GAIN, HALF_GAIN_STDS = 0.05, 5.0
# Even a clean sensor is allowed this many false alarms in a scan.
MIN_RATE = 0.05
# Each cell has a pseudo-count of at least one false alarm. On a grid of more cells than this, that
# minimum is lowered so that it adds up to this many, or it would outweigh the real counts.
MAX_PSEUDO_COUNTS = 200


class ClutterGrid:
    """Equal cells over the first two columns of a sensor's region. It turns with the platform.

    Attributes:
        shape: The number of cells along each of those columns.
        layout: A value that is equal for two grids if their cells are the same.
        cell_count: The number of cells.
        cell_volume: The volume of measurement space in each.
    """

    def __init__(self, sensor: SensorModel) -> None:
        self._centre, self._widths = sensor.region_centre[:2], sensor.region_widths[:2]
        self._periods = sensor.measurement.periods[:2]
        fitting = self._widths / (MIN_CELL_STDS * sensor.noise_std[:2])
        columns = sensor.config.columns[:2]
        limits = [MAX_RANGE_CELLS if name == "range" else MAX_CELLS for name in columns]
        self.shape = tuple(int(cells) for cells in fitting.clip(1, limits))
        self.layout = self.shape, sensor.config.region
        self.cell_count = int(np.prod(self.shape))
        self.cell_volume = sensor.region_volume / self.cell_count

    def cells(self, as_sent: Floats) -> Ints:
        """Return the cell of each unaligned detection. One outside the region gets the nearest."""
        offsets = wrapped_differences(as_sent[:, :2], self._centre, self._periods)
        fractions = offsets / self._widths + 0.5
        indices = (fractions * self.shape).clip(0, np.subtract(self.shape, 1)).astype(np.int64)
        cells: Ints = np.ravel_multi_index(tuple(indices.T), self.shape)
        return cells


def cell_fractions(counts: Floats) -> Floats:
    """Return each cell's fraction of the rate, given the false alarms counted in each.

    The fractions differ only as far as the counts differ by more than chance. This is the
    empirical Bayes estimate for Poisson counts whose means have a gamma distribution.
    """
    mean = float(counts.mean())
    overdispersion = float(counts.var()) - mean
    if overdispersion <= 0:
        return full(len(counts), 1 / len(counts))
    pseudo_count = max(mean * mean / overdispersion, min(1.0, MAX_PSEUDO_COUNTS / len(counts)))
    smoothed = counts + pseudo_count
    return smoothed / float(smoothed.sum())


def update_rate(rate: float, count: float, scan_count: float) -> float:
    """Return the clutter rate, moved towards a scan's `count` of false alarms.

    It moves little if chance could explain the difference, and further the less likely that is.
    After `scan_count` earlier scans, it moves at least as far as the plain mean of the counts
    would.
    """
    squared_stds = (count - rate) ** 2 / (rate + 1)
    gain = max(squared_stds / (squared_stds + HALF_GAIN_STDS**2), MIN_GAIN, 1 / (scan_count + 1))
    return max(rate + gain * (count - rate), MIN_RATE)
