"""Everything that a filter assumes about its targets, whichever sensor sees them."""

from tracker_service.config.session import Config
from tracker_service.tracking.models.birth import BirthModel
from tracker_service.tracking.models.motion import build_motion_model
from tracker_service.tracking.models.motion.base import state_size
from tracker_service.tracking.models.motion.mode_switching import ModeSwitching
from tracker_service.tracking.models.noise import (
    NoiseApproximation,
    envelope,
    moment_matched,
    noise_components,
)

# Survival is kept between these, so that neither a death nor a survival is ever impossible.
MIN_SURVIVAL, MAX_SURVIVAL = 1e-300, 1 - 1e-9


class TargetModel:
    """How targets appear, move and disappear.

    Attributes:
        motion: The motion model, with one Gaussian for its process noise.
        motion_mixture: A weight and a motion model for each component of the process noise, which
            particles can follow one by one.
        modes: The switching between the modes of a `multiple-model` motion.
        birth: Where new targets appear, and how many.
        axes: The length of a position: 2, or 3 with a height, or 1 for a bearing alone.
        state_size: The length of a state.
        presumes_targets: Whether a first scan is taken to hold some targets, even if clutter
            alone could account for it.
    """

    def __init__(self, config: Config, approximate: NoiseApproximation = moment_matched) -> None:
        """`approximate` turns the process noise mixture into the one Gaussian that `motion` has."""
        self._config, self._survival_per_second = config, config.survival_probability
        self.axes, std = config.axes, config.motion.acceleration_std
        process_noise = noise_components(
            None if std is None else [std] * self.axes, config.motion.noise_mixture
        )
        self.motion = build_motion_model(config.motion, approximate(process_noise))
        self.motion_mixture = [
            (each.weight, build_motion_model(config.motion, each)) for each in process_noise
        ]
        self.modes = ModeSwitching(config.motion, self.axes)
        self.birth = BirthModel(config.birth, self.motion, config.filter.makes_births)
        self.state_size = state_size(self.motion)
        self.presumes_targets = config.filter.presumes_targets

    def with_noise_envelope(self) -> "TargetModel":
        """Return this model with process noise as wide as its mixture's widest component."""
        return TargetModel(self._config, envelope)

    def survival(self, interval: float) -> float:
        """Return p_S, the probability that a target lasts for `interval` seconds."""
        probability: float = self._survival_per_second**interval
        return MAX_SURVIVAL if probability > MAX_SURVIVAL else probability + MIN_SURVIVAL
