"""Everything a filter assumes about its targets and its sensor."""

from collections.abc import Callable

from tracker_service.config.session import Config
from tracker_service.tracking.models.birth import Birth
from tracker_service.tracking.models.clutter import Clutter
from tracker_service.tracking.models.motion import build_motion, state_size
from tracker_service.tracking.models.sensor import build_sensor
from tracker_service.tracking.noise import Noise, moments, noise_parts
from tracker_service.tracking.scan import Scan

# These stand in for a probability of 1, under which a miss or a death would be impossible. A
# missed target keeps enough weight to be found again at the next scan.
SUREST_DETECTION = 0.999
SUREST_SURVIVAL = 1 - 1e-9
# An interval that fewer targets than this survive is a gap, in which others have replaced them.
GAP_SURVIVAL = 0.8


class World:
    def __init__(self, config: Config, gaussian: Callable[[list[Noise]], Noise] = moments) -> None:
        """`gaussian` gives what stands for a noise mixture in `motion` and `sensor`."""
        self.config = config
        std = config.motion.acceleration_std
        pushes = noise_parts(None if std is None else [std] * 2, config.motion.noise_mixture)
        errors = noise_parts(config.sensor.noise_std, config.sensor.noise_mixture)
        error = gaussian(errors)
        self.motion = build_motion(config.motion, gaussian(pushes))
        self.sensor = build_sensor(config.sensor, error, config.birth)
        # Particles can follow a mixture part by part. `align` takes away the sensor's mean error.
        self.motion_parts = [(part.weight, build_motion(config.motion, part)) for part in pushes]
        self.error_parts = [part._replace(mean=part.mean - error.mean) for part in errors]

        self.state_size = state_size(self.motion)
        self.birth = Birth(config.birth, self.motion, config.filter.makes_births)
        self.clutter = Clutter(config.sensor)
        self.detection_probability = min(config.sensor.detection_probability, SUREST_DETECTION)

    def newcomers(self, scan: Scan) -> float:
        """How many of the scan's targets are new because tracking has just begun or had a gap."""
        kept = self.survival(scan.interval) if scan.interval else 0.0
        return (1 - kept) * self.clutter.surplus(scan) if kept < GAP_SURVIVAL else 0.0

    def survival(self, interval: float) -> float:
        """The probability that a target lasts that many seconds; never quite 0 or 1."""
        probability: float = self.config.survival_probability**interval
        return min(max(probability, 1e-300), SUREST_SURVIVAL)
