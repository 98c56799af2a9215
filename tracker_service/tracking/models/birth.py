"""Where new targets appear: in given Gaussians, evenly over the region, or at unused detections.

The even kind is the partially uniform birth of Beard, Vo, Vo and Arulampalam. It is uniform in what
is measured and Gaussian in the rest, so that an update turns it into one Gaussian per detection.
"""

from collections.abc import Sequence

import numpy as np

from tracker_service.config import targets
from tracker_service.tracking.jit.decorators import kernel
from tracker_service.tracking.models.motion.base import MotionModel, state_size
from tracker_service.tracking.models.noise import GaussianNoise
from tracker_service.tracking.models.platform import AT_ORIGIN, Platform
from tracker_service.tracking.models.sensors.bearing import BearingModel, RangePrior
from tracker_service.tracking.numerics.arrays import Floats
from tracker_service.tracking.numerics.mixture import Mixture

# A rate by the second is kept within the limits that `birth.rate` has, whatever the interval.
MIN_BIRTHS, MAX_BIRTHS = 1e-9, 10_000.0
# A first scan has no interval. It finds the targets that came before it, which are taken to be the
# births of this many seconds: about the least time for which a target stays in view.
FIRST_SCAN_SECONDS = 200.0


class BirthModel:
    """The intensity of new targets.

    Attributes:
        rate: The expected number of new targets in a scan, unless it is given by the second.
        max_existence: The highest probability with which one detection is a new target.
        is_uniform: Whether a target may be born at any detection of the current scan.
        is_measurement_driven: Whether targets are born at the last scan's unused detections.
        component_count: The number of given Gaussians, which is 0 for those two kinds.
    """

    def __init__(
        self, config: targets.Birth, motion: MotionModel, filter_makes_births: bool
    ) -> None:
        """If `filter_makes_births`, births are uniform, with the configured rate and velocity."""
        chosen = None if filter_makes_births else config
        self.rate = config.rate
        at_detections = config if isinstance(config, targets.BirthAtDetections) else None
        self._rate_per_second = at_detections.rate_per_second if at_detections else None
        self.max_existence = at_detections.max_existence if at_detections else 1.0
        self.is_uniform = chosen is None or isinstance(chosen, targets.UniformBirth)
        self.is_measurement_driven = isinstance(chosen, targets.MeasurementBirth)
        # These are the variances of the part of a state that one detection does not measure.
        self._unmeasured_variances = np.array(
            [*[config.velocity_std**2] * motion.axes, *motion.extra_variances]
        )
        self._components, self._follows_platform = Mixture.empty(state_size(motion)), False
        if isinstance(chosen, targets.GaussianBirth):
            self._components = configured_mixture(chosen.components, motion)
        if isinstance(chosen, targets.RingBirth):
            self._components, self._follows_platform = self._ring(chosen), True
        self.component_count = len(self._components.weights)

    def expected(self, interval: float) -> float:
        """Return the expected number of new targets in a scan of `interval` seconds."""
        if self._rate_per_second is None:
            return self.rate
        births = self._rate_per_second * (interval or FIRST_SCAN_SECONDS)
        return min(max(births, MIN_BIRTHS), MAX_BIRTHS)

    def components(self, platform: Platform) -> Mixture:
        """Return the given Gaussians, if there are any. A ring is centred on the platform."""
        if not self._follows_platform:
            return self._components
        means = self._components.means.copy()
        means[:, :2] += platform.x, platform.y
        return self._components._replace(means=means)

    def at_positions(self, weight: float, positions: Floats, covariances: Floats) -> Mixture:
        """Return a new target at each (n, axes) position, with a mean velocity of zero."""
        return _at_positions(weight, positions, covariances, self._unmeasured_variances)

    def _ring(self, config: targets.RingBirth) -> Mixture:
        """Return the targets that a bearing sensor would start from evenly spaced bearings."""
        noise = GaussianNoise(1.0, np.zeros(1), np.array([[config.bearing_std**2]]))
        sensor = BearingModel(noise, RangePrior(config.range_mean, config.range_std))
        bearings = (np.arange(config.count) * 360 / config.count).reshape(-1, 1)
        positions, covariances = sensor.locate(bearings, np.zeros(config.count), AT_ORIGIN)
        return self.at_positions(config.rate / config.count, positions, covariances)


def configured_mixture(
    components: Sequence[targets.BirthComponent], motion: MotionModel
) -> Mixture:
    """Return the birth or spawning components of a configuration as a mixture of whole states."""
    axes, means = motion.axes, np.zeros((len(components), state_size(motion)))
    for mean, component in zip(means, components, strict=True):
        mean[: len(component.position)] = component.position
        mean[axes : axes + len(component.velocity)] = component.velocity
    variances = [
        [each.position_std**2] * axes + [each.velocity_std**2] * axes + [*motion.extra_variances]
        for each in components
    ]
    weights = [each.weight for each in components]
    return Mixture(np.array(weights), means, np.array([*map(np.diag, variances)]))


@kernel
def _at_positions(
    weight: float, positions: Floats, position_covariances: Floats, other_variances: Floats
) -> Mixture:
    count, axes = positions.shape
    size = axes + len(other_variances)
    weights, means = np.empty(count), np.zeros((count, size))
    covariances = np.zeros((count, size, size))
    for row in range(count):
        weights[row] = weight
        for i in range(axes):
            means[row, i] = positions[row, i]
            for j in range(axes):
                covariances[row, i, j] = position_covariances[row, i, j]
        for i in range(axes, size):
            covariances[row, i, i] = other_variances[i - axes]
    return Mixture(weights, means, covariances)
