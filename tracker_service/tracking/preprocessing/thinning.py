"""Discarding detections where far more pile up than the sensor could resolve.

Jamming, or a fault, can put thousands on one spot. Each would start a target in the gates of all
the others, and the work would grow as the square of their number.
"""

import math

import numpy as np

from tracker_service.tracking.jit.decorators import ZERO, kernel
from tracker_service.tracking.numerics.arrays import Floats, Ints

# A scan of up to this many detections is cheap whatever they are, and is left alone.
MAX_UNTHINNED = 256
# A larger scan keeps the first MAX_PER_CELL in each cell of a grid, whose side is CELL_STDS
# standard deviations of the noise. That is far more than a filter could tell apart in one cell.
MAX_PER_CELL, CELL_STDS = 16, 3.0
# Any large odd number that is not near a power of two would serve.
HASH_MULTIPLIER = 0x2545F4914F6CDD1D


def thin(detections: Floats, noise_std: Floats) -> Ints:
    """Return the rows to keep: all of a small scan, or else the first few in each grid cell."""
    if len(detections) <= MAX_UNTHINNED:
        return np.arange(len(detections))
    return _thin(detections, noise_std)


@kernel
def _thin(detections: Floats, noise_std: Floats) -> Ints:
    count, width = detections.shape
    # Cells are hashed into so many slots that few of them share one.
    slot_counts, rows, kept = np.zeros(8 * count, np.int64), np.empty(count, np.int64), 0
    for row in range(count):
        # The hash relies on 64-bit overflow, which a Python int would not have with the JIT off.
        key = ZERO
        for column in range(width):
            cell = math.floor(detections[row, column] / (CELL_STDS * noise_std[column]))
            key = (key + cell) * HASH_MULTIPLIER
            key ^= key >> 29
        slot = key % len(slot_counts)
        slot_counts[slot] += 1
        rows[kept] = row
        kept += slot_counts[slot] <= MAX_PER_CELL
    return rows[:kept]
