"""Everything a filter assumes about its targets and its sensor."""

from tracker_service.config.session import Config
from tracker_service.tracking.models.birth import Birth
from tracker_service.tracking.models.clutter import Clutter
from tracker_service.tracking.models.motion import build_motion, state_size
from tracker_service.tracking.models.sensor import build_sensor

# Stands in for a probability of 1, under which a miss or a death would be impossible.
NEARLY_CERTAIN = 1 - 1e-9


class World:
    def __init__(self, config: Config) -> None:
        self.motion = build_motion(config.motion)
        self.state_size = state_size(self.motion)
        self.sensor = build_sensor(config.sensor, config.birth)
        self.birth = Birth(config.birth, self.motion)
        self.clutter = Clutter(config.sensor)
        self.detection_probability = min(config.sensor.detection_probability, NEARLY_CERTAIN)
        self._survival_probability = config.survival_probability

    def survival(self, interval: float) -> float:
        """The probability that a target lasts that many seconds; never quite 0 or 1."""
        probability: float = self._survival_probability**interval
        return min(max(probability, 1e-300), NEARLY_CERTAIN)
