"""95% confidence intervals for means over Monte Carlo runs."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from tracker_service.evaluation.distances import Floats


class ConfidenceInterval(NamedTuple):
    """A mean with the half-width of its 95% confidence interval."""

    mean: float
    margin: float
    """The half-width, which is NaN after a single run."""

    def __str__(self) -> str:
        """Return "mean ± margin", to the margin's second significant digit or at most 4 places."""
        if math.isnan(self.mean):
            return "-"
        # Without a margin, 1% of the mean stands in for it.
        precision = self.margin if self.margin > 0 else abs(self.mean) / 100 or 1
        places = min(max(1 - math.floor(math.log10(precision)), 0), 4)
        margin = "" if math.isnan(self.margin) else f" ± {self.margin:.{places}f}"
        return f"{self.mean:z.{places}f}{margin}"


def means_and_margins(samples: Floats) -> tuple[Floats, Floats]:
    """Return the means over the first axis, and their margins by Student's t. NaN is left out.

    For n samples with the standard deviation s, the margin is t(0.975, n - 1) s / √n.
    """
    known = ~np.isnan(samples)
    counts = known.sum(axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        means = np.where(known, samples, 0).sum(axis=0) / counts
        variances = np.square(np.where(known, samples - means, 0)).sum(axis=0) / (counts - 1)
        return means, stdtrit(counts - 1, 0.975) * np.sqrt(variances / counts)


def confidence_interval(samples: Floats) -> ConfidenceInterval:
    """Return the interval for the mean of samples of shape (runs,)."""
    return ConfidenceInterval(*map(float, means_and_margins(samples)))
