"""Motion models, one for each `motion.type`. Turns are level: they leave the height alone."""

from tracker_service.config import targets
from tracker_service.tracking.models.motion.base import MotionModel
from tracker_service.tracking.models.motion.constant_bearing_rate import ConstantBearingRateModel
from tracker_service.tracking.models.motion.constant_turn import ConstantTurnModel
from tracker_service.tracking.models.motion.constant_velocity import ConstantVelocityModel
from tracker_service.tracking.models.motion.jump_markov import JumpMarkovModel
from tracker_service.tracking.models.noise import GaussianNoise


def build_motion_model(config: targets.Motion, acceleration: GaussianNoise) -> MotionModel:
    """Return the configured model, driven by that random acceleration."""
    match config:
        case targets.ConstantVelocity():
            return ConstantVelocityModel(acceleration, config.noise_model)
        case targets.ConstantTurn():
            return ConstantTurnModel(config, acceleration)
        case targets.MultipleModel():
            return JumpMarkovModel(config, acceleration)
        case targets.ConstantBearingRate():
            return ConstantBearingRateModel(acceleration, config.noise_model)
