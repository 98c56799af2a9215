"""Setting aside detections where far more pile up than the sensor could tell apart.

Jamming, or a fault, can put thousands on one spot. Each would start a target in the others' gates.
"""

import math

import numpy as np

from tracker_service.tracking.arrays import Floats, Ints
from tracker_service.tracking.compiled import kernel

# A scan of more than CROWDED detections keeps the first MOST in each cell, whose side is CELL
# standard deviations of the noise.
CROWDED, MOST, CELL = 256, 16, 3.0
# Any large odd number that is not near a power of two.
SCATTER = 0x2545F4914F6CDD1D


def thinned(detections: Floats, noise_std: Floats) -> Ints:
    """The rows that are kept."""
    return _thin(detections, noise_std) if len(detections) > CROWDED else np.arange(len(detections))


@kernel
def _thin(detections: Floats, noise_std: Floats) -> Ints:
    """Cells are hashed, into so many slots that few share one."""
    count, width = detections.shape
    tallies, rows, kept = np.zeros(8 * count, np.int64), np.empty(count, np.int64), 0
    for row in range(count):
        key = 0
        for column in range(width):
            key = (key + math.floor(detections[row, column] / (CELL * noise_std[column]))) * SCATTER
            key ^= key >> 29
        slot = key % len(tallies)
        tallies[slot] += 1
        rows[kept] = row
        kept += tallies[slot] <= MOST
    return rows[:kept]
