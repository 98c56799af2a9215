"""The errors of tracks' positions and velocities, and how well their covariances describe them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import chdtri

from tracker_service.evaluation.distances import Floats

# For each number of axes, the NEES at the edge of the 95% ellipse: a quantile of chi-squared.
ELLIPSE_95 = {axes: float(chdtri(axes, 0.05)) for axes in (1, 2, 3)}

# What `tracker score` prints beside each score.
ERROR_MEANINGS = {
    "position_rmse": "root mean square position error of the tracks that are on a target",
    "position_nees": "mean NEES for each axis: 1 is consistent, and more is overconfident",
    "position_in_95": "share of true positions inside the track's 95% ellipse",
    "velocity_rmse": "root mean square velocity error of the tracks that are on a target",
    "velocity_nees": "mean NEES for each axis: 1 is consistent, and more is overconfident",
    "velocity_in_95": "share of true velocities inside the track's 95% ellipse",
}


@dataclass
class ErrorSums:
    """Running sums of the errors in one quantity, which is position or velocity.

    Attributes:
        pairs: The number of pairs of a target and a track that both had the quantity.
        pairs_with_covariance: The number of those whose track had a usable covariance.
    """

    pairs: int = 0
    pairs_with_covariance: int = 0
    _squared_errors: float = 0.0
    _nees: float = 0.0
    _inside: int = 0

    def add(self, error: Floats, covariance: Floats | None) -> None:
        """Add an error of shape (axes,). A covariance counts only if it is positive definite."""
        self.pairs += 1
        self._squared_errors += float(error @ error)
        if covariance is None:
            return
        variances, directions = np.linalg.eigh((covariance + covariance.T) / 2)
        if variances[0] <= 0:
            return
        with np.errstate(over="ignore"):
            nees = float(np.sum((error @ directions) ** 2 / variances))
        self.pairs_with_covariance += 1
        self._nees += nees / len(error)
        self._inside += nees <= ELLIPSE_95[len(error)]

    def totals(self) -> dict[str, float]:
        """Return `rmse`, `nees` and `in_95`. Each is NaN if no pair gave it a value."""
        return {
            "rmse": math.sqrt(self._squared_errors / (self.pairs or math.nan)),
            "nees": self._nees / (self.pairs_with_covariance or math.nan),
            "in_95": self._inside / (self.pairs_with_covariance or math.nan),
        }


class StateErrors:
    """An accumulator of the errors of tracks that have been matched to targets.

    With e the error on n axes and P the track's covariance on those axes, the normalised estimation
    error squared (NEES) is eᵀ P⁻¹ e. It is chi-squared with n degrees of freedom if the tracker is
    consistent, so it is divided by n before it is averaged.

    A track in bearing alone has its bearing for a position, and its bearing rate for a velocity.

    Attributes:
        position, velocity: The sums for each quantity.
        true_velocities: The number of pairs whose target had a velocity.
    """

    def __init__(self) -> None:
        self.position, self.velocity = ErrorSums(), ErrorSums()
        self.true_velocities = 0

    def add(self, target: Mapping[str, Any], track: Mapping[str, Any]) -> None:
        """Add a target and its track, which must both have a position or both have a bearing."""
        if "position" in target and "position" in track:
            track_axes = len(track["position"])
            error = _difference(track["position"], target["position"])
            true_velocity, velocity = target.get("velocity"), track.get("velocity")
            covariance = track.get("covariance")
        else:
            track_axes = 1
            error = (_difference(track["bearing"], target["bearing"]) + 180) % 360 - 180
            true_velocity, velocity = target.get("bearing_rate"), track.get("bearing_rate")
            # The covariance of a track that also has a position is that of the position.
            covariance = None if "position" in track else track.get("covariance")

        matrix = np.array(covariance or [], float)
        is_of_position = matrix.shape == (track_axes, track_axes)
        is_of_both = matrix.shape == (2 * track_axes, 2 * track_axes)
        axes = slice(len(error))
        self.position.add(error, matrix[axes, axes] if is_of_position or is_of_both else None)
        self.true_velocities += true_velocity is not None
        if true_velocity is not None and velocity is not None:
            error = _difference(velocity, true_velocity)[:track_axes]
            axes = slice(track_axes, track_axes + len(error))
            self.velocity.add(error, matrix[axes, axes] if is_of_both else None)

    def totals(self) -> dict[str, float]:
        """Return each score of `ERROR_MEANINGS`, or NaN where the data for it was lacking."""
        return {
            f"{quantity}_{name}": value
            for quantity, sums in (("position", self.position), ("velocity", self.velocity))
            for name, value in sums.totals().items()
        }


def _difference(estimate: float | list[float], truth: float | list[float]) -> Floats:
    """Return the estimate less the truth, on the axes that both have."""
    first, second = np.array(estimate, float, ndmin=1), np.array(truth, float, ndmin=1)
    difference: Floats = first[: len(second)] - second[: len(first)]
    return difference
