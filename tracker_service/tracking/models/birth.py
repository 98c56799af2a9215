"""Where new targets come from: given Gaussians, or evenly over what the sensor sees.

The even kind is the partially uniform birth of Beard, Vo, Vo and Arulampalam: uniform in what
is measured and Gaussian in the rest, so that it becomes one Gaussian for each detection.
"""

import numpy as np

from tracker_service.config import targets
from tracker_service.tracking.arrays import Mixture
from tracker_service.tracking.models.motion import Motion, state_size


class Birth:
    def __init__(self, config: targets.Birth, motion: Motion) -> None:
        if isinstance(config, targets.UniformBirth):
            self.uniform_rate, parts = config.rate, []
        else:
            self.uniform_rate, parts = 0.0, config.components
        size, axes, extra = state_size(motion), motion.axes, motion.extra_variances
        means = [[*part.position, *part.velocity, *np.zeros(len(extra))] for part in parts]
        variances = [
            [part.position_std**2] * axes + [part.velocity_std**2] * axes + [*extra]
            for part in parts
        ]
        self.components = Mixture(
            np.array([part.weight for part in parts], float),
            np.array(means, float).reshape(-1, size),
            np.array([np.diag(row) for row in variances], float).reshape(-1, size, size),
        )
        # Targets expected in a scan, of both kinds.
        self.rate = self.uniform_rate + float(self.components.weights.sum())
        # What a target known from one detection has beyond its position.
        self.unmeasured_variances = np.array([config.velocity_std**2] * axes + [*extra])
