"""Everything a filter assumes about its targets and its sensor."""

import math
from collections.abc import Callable

import numpy as np

from tracker_service.config import sensors
from tracker_service.config.session import Config
from tracker_service.tracking.arrays import Floats, Mixture, filled
from tracker_service.tracking.models.birth import Birth
from tracker_service.tracking.models.blanking import Blanking
from tracker_service.tracking.models.modes import Modes
from tracker_service.tracking.models.motion import build_motion, state_size
from tracker_service.tracking.models.radar import Doppler, Spherical
from tracker_service.tracking.models.sensor import Bearing, Cartesian, Polar, Sensor
from tracker_service.tracking.noise import Noise, moments, noise_parts
from tracker_service.tracking.scan import Scan

# Stands in for a probability of 1, under which a death would be impossible.
SUREST_SURVIVAL = 1 - 1e-9
# An interval that fewer targets than this survive is a gap, in which others have replaced them.
GAP_SURVIVAL = 0.8
# Targets presumed in a first scan, as a multiple of the root of its count: a good part of a few
# detections, and a small one of many.
PRESENT = 0.15


def build_sensor(config: Config, noise: Noise) -> Sensor:
    match config.sensor:
        case sensors.PositionSensor():
            return Cartesian(config.sensor, noise)
        case sensors.RangeBearingSensor():
            return Polar(noise, None)
        case sensors.DopplerSensor():
            return Doppler(noise)
        case sensors.ElevationSensor():
            return Spherical(noise)
        case sensors.BearingSensor() if not config.has_positions:
            return Bearing(noise)
        case sensors.BearingSensor():
            # A Gaussian birth has no guess, and leaves the detections without a place.
            mean, std = (
                getattr(config.birth, f"range_{each}", math.nan) for each in ("mean", "std")
            )
            return Polar(noise, (mean, std))


class World:
    def __init__(self, config: Config, gaussian: Callable[[list[Noise]], Noise] = moments) -> None:
        """`gaussian` gives what stands for a noise mixture in `motion` and `sensor`."""
        self.config = config
        std = config.motion.acceleration_std
        axes = config.axes
        pushes = noise_parts(None if std is None else [std] * axes, config.motion.noise_mixture)
        errors = noise_parts(config.sensor.noise_std, config.sensor.noise_mixture)
        error = gaussian(errors)
        self.motion = build_motion(config.motion, gaussian(pushes))
        self.sensor = build_sensor(config, error)
        self.noise_std = error.std
        # Particles can follow a mixture part by part. `align` takes away the sensor's mean error.
        self.motion_parts = [(part.weight, build_motion(config.motion, part)) for part in pushes]
        self.error_parts = [part._replace(mean=part.mean - error.mean) for part in errors]

        self.state_size = state_size(self.motion)
        self.birth = Birth(config.birth, self.motion, config.filter.makes_births)
        # The likelihood of a detection without any error.
        self.peak = 1 / float((math.sqrt(2 * math.pi) * error.std).prod())
        self.place_periods = self.sensor.periods if axes == 1 else np.zeros(axes)
        self.modes = Modes(config.motion, axes)
        self.blanking = Blanking(config.sensor.blanking, min(axes, 2))
        lows, highs = np.array(config.sensor.region).T
        self.middles, self.widths = (lows + highs) / 2, highs - lows
        self.volume = math.prod(self.widths.tolist())
        self._survival = config.survival_probability

    def missed(self, predicted: Mixture, scan: Scan) -> Floats:
        """The probability that the scan has no detection of each component."""
        detectable = scan.conditions.detection_probability
        if not self.blanking.zones:
            return filled(len(predicted.weights), 1 - detectable)
        return 1 - detectable * self.exposure(predicted, scan)

    def exposure(self, mixture: Mixture, scan: Scan) -> Floats:
        """How far each component is clear of the blanking zones, from 0 to 1."""
        if not self.blanking.zones:
            return filled(len(mixture.weights), 1.0)
        return self.blanking.exposure(mixture, scan.platform)

    def discount(self, births: Mixture, scan: Scan) -> None:
        """Lighten the births, one at each detection, that lie in more than average clutter."""
        if self.config.sensor.clutter_rate == "auto":
            average = scan.conditions.clutter_rate / self.volume
            births.weights[:] *= np.minimum(average / scan.conditions.clutter, 1)

    def expect(self, states: Floats, scan: Scan) -> Floats:
        """The detection that each state, or each place, would give at the scan's time."""
        return self.sensor.expect(states, np.zeros(len(states)), scan.platform)

    def locate(self, scan: Scan) -> tuple[Floats, Floats]:
        """Where each detection was when it was made, and the covariance of that."""
        lags = np.zeros(len(scan.detections)) if scan.lags is None else scan.lags
        return self.sensor.locate(scan.detections, lags, scan.platform)

    def newcomers(self, scan: Scan) -> float:
        """How many of the scan's targets are new because tracking has just begun or had a gap."""
        kept = self.survival(scan.interval) if scan.interval else 0.0
        if kept >= GAP_SURVIVAL:
            return 0.0
        count, rate = len(scan.detections), scan.conditions.clutter_rate
        # A learnt rate has taken the whole of a first scan for clutter.
        presumes = self.config.filter.presumes_targets or self.config.sensor.clutter_rate == "auto"
        surplus = count - rate - 2 * math.sqrt(rate)
        return (1 - kept) * max(surplus, presumes * PRESENT * math.sqrt(count))

    def survival(self, interval: float) -> float:
        """The probability that a target lasts that many seconds; never quite 0 or 1."""
        probability: float = self._survival**interval
        return SUREST_SURVIVAL if probability > SUREST_SURVIVAL else probability + 1e-300
