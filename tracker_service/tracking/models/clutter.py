"""False alarms: Poisson in number and spread evenly over the sensor's region."""

import math

from tracker_service.config.sensors import Sensor
from tracker_service.tracking.arrays import Floats, filled
from tracker_service.tracking.scan import Scan

# Stands in for a rate of 0, under which a detection that nothing explains would be impossible.
LEAST_RATE = 1e-9


class Clutter:
    def __init__(self, config: Sensor) -> None:
        self.rate = max(config.clutter_rate, LEAST_RATE)
        self.volume = math.prod(high - low for low, high in config.region)

    def intensity(self, scan: Scan) -> Floats:
        """False alarms per unit of the detection space, at each detection."""
        return filled(len(scan.detections), self.rate / self.volume)

    def surplus(self, scan: Scan) -> float:
        """How many of the scan's detections are more than clutter would plausibly give."""
        return max(len(scan.detections) - self.rate - 2 * math.sqrt(self.rate), 0.0)
