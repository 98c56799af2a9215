"""Estimating the noise from the residuals of plots about a parabola through each tracklet."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import ndtri

from tracker_service.config.sensors import FINEST_NOISE
from tracker_service.fitting.plots import Floats, Ints, PlotNoise, Plots
from tracker_service.fitting.tracklets import LENGTH

# A parabola has three terms, so that a steady turn or acceleration is not taken for noise.
TERMS = 3
# The degrees of freedom that one tracklet leaves in each column.
FREEDOM = LENGTH - TERMS
# A residual beyond this many standard deviations is left out, as a manoeuvre or a wrong plot.
OUTLIER_STDS = 3.5
# The median of |x| for a standard normal x.
MEDIAN_DEVIATION = 0.6745
TRIMMING_PASSES = 5
# When glint is known, at least this fraction of a column's scatter is still put down to the sensor.
# A large glint hides the sensor's own noise, which smaller targets would show.
MIN_SENSOR_FRACTION = 0.5
# Glint is reported only if it raises twice the log-likelihood by this much. For Gaussian noise that
# is three standard deviations.
MIN_GLINT_EVIDENCE = 9.0
GLINT_STEPS = 20
# Real errors have longer tails than a Gaussian, and it is the tails that break tracks. So the noise
# is widened until its Gaussian is right about the size that this fraction of errors stay within.
TAIL_QUANTILE = 0.99
# The fraction is lowered to leave this many errors beyond it, so that no single one decides.
MIN_TAIL_ERRORS = 3
# A short recording misses the rarer errors, and too little noise does more harm than too much. So
# the noise is also widened by this number over that of the errors. On the ferry recordings, which
# give about 100 errors each, 25% more noise tracked better than none or 60% more.
UNSEEN_TAIL_ERRORS = 20
# With fewer distinct steps than this, the smallest says nothing of a sensor's resolution.
MIN_STEPS = 20


class Residuals(NamedTuple):
    """The errors of tracklets' plots, scaled up to allow for what the parabolas absorbed."""

    errors: Floats  # (n, axes) along each column's direction, in the unit of a position
    scales: Floats  # (n, axes) the distance that one unit of each column spans


def path_residuals(plots: Plots, tracklets: Ints, noise: PlotNoise) -> Residuals:
    """Fit each tracklet by generalised least squares, with the weights that `noise` implies.

    The weights matter because a radar's error across its beam can be many times that along it,
    and the beam turns as a target passes.
    """
    count, axes = len(tracklets), plots.axes
    scales = plots.scales[tracklets]
    stds = np.hypot(scales * noise.stds, noise.glint)
    offsets = plots.offsets(tracklets, plots.positions[tracklets[:, :1]])
    whitened = plots.along_columns(tracklets, offsets) / stds
    directions = plots.jacobians[tracklets] / (scales * stds)[:, :, np.newaxis]
    design = np.einsum("npac,npt->npcat", directions, _powers(plots.times[tracklets]))
    errors = _studentised(
        design.reshape(count, LENGTH * axes, axes * TERMS), whitened.reshape(count, LENGTH * axes)
    )
    return Residuals(errors.reshape(-1, axes) * stds.reshape(-1, axes), scales.reshape(-1, axes))


def range_rate_std(plots: Plots, tracklets: Ints) -> float:
    """Return the scatter of the range rates about their own parabolas."""
    rates = plots.range_rates[tracklets, 0]
    if plots.range_rate_period:
        rates = np.unwrap(rates, period=plots.range_rate_period)
    errors = _studentised(_powers(plots.times[tracklets]), rates)
    return _trimmed_rms(errors.ravel())


def noise_given_glint(residuals: Residuals, glint: float) -> PlotNoise:
    """Return the likeliest noise of the sensor, if its targets add this much glint."""
    return PlotNoise(
        np.array([_fit_column(*each, glint)[0] for each in _columns(residuals)]), glint
    )


def widened_for_tails(residuals: Residuals, noise: PlotNoise) -> PlotNoise:
    """Return noise that also covers the largest errors. Ample Gaussian errors change it little."""
    quantile = min(TAIL_QUANTILE, 1 - MIN_TAIL_ERRORS / len(residuals.errors))
    variances = (residuals.errors / ndtri((1 + quantile) / 2)) ** 2
    needed = np.sqrt(np.maximum(variances - noise.glint**2, 0)) / residuals.scales
    stds = np.maximum(noise.stds, np.quantile(needed, quantile, axis=0))
    return PlotNoise(stds * (1 + UNSEEN_TAIL_ERRORS / len(needed)), noise.glint)


def rounding_std(values: Floats) -> float:
    """Return the error that comes from the steps in which a sensor reports one column.

    A slow target may repeat the same value for many scans, so its residuals would not show it.
    """
    steps = np.diff(np.unique(values))
    return float(steps.min() / np.sqrt(12)) if len(steps) >= MIN_STEPS else 0.0


def estimate_glint(residuals: Residuals) -> float | None:
    """Return the part of the scatter that is as many metres at any range, if it is significant.

    It shows as an error in bearing that grows towards the sensor. It cannot exceed the scatter in
    range, which includes it.
    """
    columns = _columns(residuals)
    glints = np.linspace(0, _trimmed_rms(residuals.errors[:, 0]), GLINT_STEPS + 1)
    costs = np.array([sum(_fit_column(*each, glint)[1] for each in columns) for glint in glints])
    evidence = (costs[0] - costs.min()) * FREEDOM / LENGTH
    return float(glints[costs.argmin()]) if evidence > MIN_GLINT_EVIDENCE else None


def _powers(times: Floats) -> Floats:
    """Return a parabola's terms at each of (tracklets, LENGTH) times, along a new last axis."""
    centred = times - times.mean(axis=1, keepdims=True)
    spans = np.abs(centred).max(axis=1, keepdims=True)
    powers: Floats = (centred / np.where(spans, spans, 1))[..., np.newaxis] ** np.arange(TERMS)
    return powers


def _studentised(designs: Floats, values: Floats) -> Floats:
    """Return least-squares residuals divided by √(1 - leverage), which restores their variance."""
    bases = np.linalg.qr(designs).Q
    residuals = values - np.matvec(bases, np.vecmat(values, bases))
    leverages = np.sum(bases**2, axis=2)
    studentised: Floats = residuals / np.sqrt(np.maximum(1 - leverages, 1e-9))
    return studentised


def _trimmed_rms(errors: Floats) -> float:
    """Return the root mean square of the errors that are within `OUTLIER_STDS` times it."""
    sizes = np.abs(errors)
    std = float(np.median(sizes)) / MEDIAN_DEVIATION
    for _ in range(TRIMMING_PASSES):
        std = float(np.sqrt(np.mean(sizes[sizes <= OUTLIER_STDS * std] ** 2)))
    return max(std, FINEST_NOISE)


def _columns(residuals: Residuals) -> list[tuple[Floats, Floats]]:
    """Return the errors and the scales of each column."""
    return list(zip(residuals.errors.T, residuals.scales.T, strict=True))


def _fit_column(errors: Floats, scales: Floats, glint: float) -> tuple[float, float]:
    """Return the likeliest standard deviation of one column, and -2 times its log-likelihood.

    An error's variance is (scale times std)² + glint². An outlier costs as much as an error at
    `OUTLIER_STDS`, so it does not pull on the result.
    """
    total = _trimmed_rms(errors / scales)
    # Glint accounts for least of the error in angle at the plots that are furthest away.
    is_far = scales >= np.median(scales)
    lowest = MIN_SENSOR_FRACTION * min(total, _trimmed_rms((errors / scales)[is_far]))

    def cost(std: float) -> float:
        variances = (scales * std) ** 2 + glint**2
        return float(np.sum(np.log(variances) + np.minimum(errors**2 / variances, OUTLIER_STDS**2)))

    best = minimize_scalar(cost, bounds=(lowest, total), options={"xatol": 0.005 * total})
    return max(float(best.x), FINEST_NOISE), float(best.fun)
