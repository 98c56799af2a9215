"""Everything that a filter assumes about the sensor that made a scan."""

import math
from functools import cached_property
from typing import Self

import numpy as np

from tracker_service.config.sensors import Sensor
from tracker_service.config.session import Config
from tracker_service.tracking.models.noise import (
    NoiseApproximation,
    envelope,
    moment_matched,
    noise_components,
)
from tracker_service.tracking.models.sensors import build_measurement_model
from tracker_service.tracking.models.sensors.bearing import RangePrior
from tracker_service.tracking.models.sensors.blanking import Blanking
from tracker_service.tracking.models.sensors.glint import GLINT_FRACTION, GlintModel
from tracker_service.tracking.numerics.arrays import Floats


class SensorModel:
    """What a sensor measures, how precisely, and where.

    Attributes:
        config: The `sensor` section of the configuration.
        axes: The length of the tracks' positions, or 1 if they have a bearing alone.
        measurement: The measurement model, with one Gaussian for its noise, and any glint.
        noise_std: (m,) That Gaussian's standard deviations, without the glint.
        noise_mixture: The components of the noise, which particles can follow one by one.
        peak_likelihood: The likelihood of a detection that has no error at all.
        position_periods: (axes,) 360 if a position is a bearing, and otherwise zeros.
        blanking: The zones in which detections are discarded.
        region_centre: (m,) The middle of the region that the sensor covers, in its own columns.
        region_widths: (m,) The widths of that region.
        region_volume: The product of those widths.
    """

    def __init__(
        self,
        config: Sensor,
        axes: int,
        range_prior: RangePrior,
        approximate: NoiseApproximation = moment_matched,
    ) -> None:
        """`approximate` turns the noise mixture into the one Gaussian that `measurement` has."""
        self.config, self.axes, self._range_prior = config, axes, range_prior
        components = noise_components(config.noise_std, config.noise_mixture)
        noise = approximate(components)
        self.measurement = build_measurement_model(config, noise, axes, range_prior)
        # A bearing sensor's `target_size` is in degrees, which says nothing of a position's error.
        has_glint = axes == 1 or config.columns != ("bearing",)
        self._glint_std = GLINT_FRACTION * config.target_size if has_glint else 0.0
        if self._glint_std:
            self.measurement = GlintModel(self.measurement, self._glint_std, axes)
        self.noise_std = noise.std
        # `MeasurementModel.align` has already taken the mean error off every detection.
        self.noise_mixture = [each._replace(mean=each.mean - noise.mean) for each in components]
        self.peak_likelihood = 1 / float((math.sqrt(2 * math.pi) * noise.std).prod())
        self.position_periods = self.measurement.periods if axes == 1 else np.zeros(axes)
        self.blanking = Blanking(config.blanking, min(axes, 2))
        lows, highs = np.array(config.region).T
        self.region_centre, self.region_widths = (lows + highs) / 2, highs - lows
        # A column that wraps around has no more room than its period, however wide the region.
        periods = self.measurement.periods
        self.region_widths = np.minimum(self.region_widths, np.where(periods, periods, np.inf))
        self.region_volume = math.prod(self.region_widths.tolist())

    @classmethod
    def from_config(cls, config: Config) -> Self:
        """Build the model of a session's sensor."""
        # A bearing gives a position only at an assumed range. Some kinds of birth have settings for
        # that range, and without them the prior is NaN.
        mean = getattr(config.birth, "range_mean", None) or math.nan
        std = getattr(config.birth, "range_std", None) or math.nan
        return cls(config.sensor, config.axes, RangePrior(mean, std))

    def extents(self, detections: Floats, size: float) -> Floats:
        """Return the extent of something of that size at each detection, in each column's unit.

        A sensor that measures range has `size` in range, the angle that it subtends in bearing and
        in elevation, and 0 in range rate. Any other has `size` in every column.
        """
        columns, extents = self.config.columns, np.full(detections.shape, size)
        if columns[0] == "range":
            angles = np.degrees(np.arctan2(size, np.abs(detections[:, :1])))
            extents[:, 1:] = angles * [name != "range_rate" for name in columns[1:]]
        return extents

    def plot_stds(self, detections: Floats) -> Floats:
        """Return the standard deviations of each of (n, m) detections, with noise and glint."""
        return np.hypot(self.noise_std, self.extents(detections, self._glint_std))

    def glint_covariances(self, detections: Floats) -> Floats:
        """Return the (n, m, m) covariances that glint adds to the noise of (n, m) detections."""
        variances = self.extents(detections, self._glint_std) ** 2
        return variances[:, :, np.newaxis] * np.eye(detections.shape[1])

    @cached_property
    def with_noise_envelope(self) -> "SensorModel":
        """This model, with noise as wide as its mixture's widest component."""
        return SensorModel(self.config, self.axes, self._range_prior, envelope)
