"""A scan as the filters see it: arrays of detections, with the model of the sensor that made it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tracker_service.tracking.models.platform import Platform
from tracker_service.tracking.models.sensor_model import SensorModel
from tracker_service.tracking.numerics.arrays import Floats, full
from tracker_service.tracking.numerics.mixture import Mixture


class DetectionConditions(NamedTuple):
    """How often the sensor misses targets and gives false alarms, as configured or as learnt."""

    detection_probability: float  # p_D
    clutter_rate: float  # the expected number of false alarms in the scan
    clutter_intensities: Floats  # (n,) κ(z): false alarms per unit of volume, at each detection
    gate_probability: float = 1.0  # P_G: that a target's detection falls inside its gate

    @property
    def hit_probability(self) -> float:
        """p_D P_G: the probability that a target is detected inside its gate, and so not missed."""
        return self.detection_probability * self.gate_probability


NOT_YET_KNOWN = DetectionConditions(1.0, 0.0, np.empty(0))


@dataclass(slots=True)
class Scan:
    """The detections of one sweep of a sensor, and all that is needed to interpret them."""

    number: int  # that of the frame which it will give
    time: float
    interval: float  # seconds since the last scan, or 0 when tracking starts with this one
    detections: Floats  # (n, m)
    lags: Floats | None  # (n,) seconds by which each detection precedes `time`; None if all are 0
    platform: Platform
    sensor: SensorModel
    conditions: DetectionConditions = NOT_YET_KNOWN  # The preprocessor sets these.
    has_shed_load: bool = False  # A stage sets this if the scan was beyond its capacity.

    def miss_probabilities(self, predicted: Mixture) -> Floats:
        """Return 1 - p_D P_G for each component, allowing for the blanking zones."""
        hit_probability = self.conditions.hit_probability
        if not self.sensor.blanking.zones:
            return full(len(predicted.weights), 1 - hit_probability)
        return 1 - hit_probability * self.visibility(predicted)

    def visibility(self, mixture: Mixture) -> Floats:
        """Return how far each component is clear of the blanking zones, from 0 to 1."""
        if not self.sensor.blanking.zones:
            return full(len(mixture.weights), 1.0)
        return self.sensor.blanking.visibility(mixture, self.platform)

    def watched_seconds(self, mixture: Mixture) -> Floats:
        """Return for how much of the interval each component was clear of the blanking zones."""
        if not self.sensor.blanking.zones:
            return full(len(mixture.weights), self.interval)
        return self.interval * self.visibility(mixture)

    def expected_detections(self, states: Floats) -> Floats:
        """Return the detection that each state, or each position, would give at the scan's time."""
        return self.sensor.measurement.measure(states, np.zeros(len(states)), self.platform)

    def detection_positions(self) -> tuple[Floats, Floats]:
        """Return the position of each detection when it was made, and the covariance of that."""
        lags = np.zeros(len(self.detections)) if self.lags is None else self.lags
        return self.sensor.measurement.locate(self.detections, lags, self.platform)
