"""Where new targets come from: given Gaussians, evenly over what is seen, or unused detections.

The even kind is the partially uniform birth of Beard, Vo, Vo and Arulampalam: uniform in what
is measured and Gaussian in the rest, so that it becomes one Gaussian for each detection.
"""

from collections.abc import Sequence

import numpy as np

from tracker_service.config import targets
from tracker_service.tracking.arrays import Floats, Mixture, filled
from tracker_service.tracking.compiled import kernel
from tracker_service.tracking.models.motion import Motion, state_size
from tracker_service.tracking.models.sensor import Polar
from tracker_service.tracking.noise import Noise
from tracker_service.tracking.scan import AT_ORIGIN, Scan


class Birth:
    def __init__(self, config: targets.Birth, motion: Motion, at_detections: bool) -> None:
        self.rate = config.rate  # targets expected in a scan
        self.is_uniform = at_detections or isinstance(config, targets.UniformBirth)
        self.is_from_unused = not at_detections and isinstance(config, targets.MeasurementBirth)
        # What a target known from one detection has beyond its position.
        self._variances = np.array(
            [*[config.velocity_std**2] * motion.axes, *motion.extra_variances]
        )
        self._components, self._follows_platform = Mixture.empty(state_size(motion)), False
        if not at_detections and isinstance(config, targets.GaussianBirth):
            self._components = gaussians(config.components, motion)
        if not at_detections and isinstance(config, targets.RingBirth):
            self._components, self._follows_platform = self._ring(config), True
        self.component_count = len(self._components.weights)

    def components(self, scan: Scan) -> Mixture:
        """The Gaussians that the configuration gives, if any."""
        if not self._follows_platform:
            return self._components
        means = self._components.means.copy()
        means[:, :2] += scan.platform.x, scan.platform.y
        return self._components._replace(means=means)

    def at_rest(self, weight: float, positions: Floats, spreads: Floats) -> Mixture:
        """A target at each position, as likely to go one way as another."""
        return _at_rest(weight, positions, spreads, self._variances)

    def _ring(self, config: targets.RingBirth) -> Mixture:
        noise = Noise(1.0, np.zeros(1), np.array([[config.bearing_std**2]]))
        sensor = Polar(noise, (config.range_mean, config.range_std))
        bearings = (np.arange(config.count) * 360 / config.count).reshape(-1, 1)
        places = sensor.locate(bearings, filled(config.count, 0), AT_ORIGIN)
        return self.at_rest(config.rate / config.count, *places)


def gaussians(parts: Sequence[targets.BirthComponent], motion: Motion) -> Mixture:
    axes, means = motion.axes, np.zeros((len(parts), state_size(motion)))
    for mean, part in zip(means, parts, strict=True):
        mean[: len(part.position)] = part.position
        mean[axes : axes + len(part.velocity)] = part.velocity
    variances = [
        [part.position_std**2] * axes + [part.velocity_std**2] * axes + [*motion.extra_variances]
        for part in parts
    ]
    weights = [part.weight for part in parts]
    return Mixture(np.array(weights), means, np.array([*map(np.diag, variances)]))


@kernel
def _at_rest(weight: float, positions: Floats, spreads: Floats, variances: Floats) -> Mixture:
    count, axes = positions.shape
    size = axes + len(variances)
    weights, means = np.empty(count), np.zeros((count, size))
    covariances = np.zeros((count, size, size))
    for row in range(count):
        weights[row] = weight
        for i in range(axes):
            means[row, i] = positions[row, i]
            for j in range(axes):
                covariances[row, i, j] = spreads[row, i, j]
        for i in range(axes, size):
            covariances[row, i, i] = variances[i - axes]
    return Mixture(weights, means, covariances)
