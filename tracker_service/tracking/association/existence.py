"""The probability that a track is a real target, after a scan in which it had no detection."""

import numpy as np

from tracker_service.tracking.jit.decorators import kernel
from tracker_service.tracking.numerics.arrays import Floats


@kernel
def existence_after_miss(existence: Floats, miss_probabilities: Floats) -> Floats:
    """Apply Bayes' rule to each track: r' = r (1 - p_D) / (1 - r + r (1 - p_D))."""
    after = np.empty(len(existence))
    for row in range(len(after)):
        present_but_missed = existence[row] * miss_probabilities[row]
        after[row] = present_but_missed / (1 - existence[row] + present_but_missed)
    return after
