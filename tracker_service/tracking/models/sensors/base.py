"""The interface of a measurement model."""

from typing import Protocol

from tracker_service.tracking.models.platform import Platform
from tracker_service.tracking.numerics.arrays import Floats
from tracker_service.tracking.numerics.mixture import Linearisation, Mixture


class MeasurementModel(Protocol):
    """How a state gives a detection, z = h(x) + noise, and how a detection gives a position.

    `platform` is always the platform at the scan's time. `lags` has, for each row, how many
    seconds before that time the detection was made, so that the platform can be moved back.
    """

    periods: Floats  # (m,) 360 for a column that wraps around, and otherwise 0

    def align(self, detections: Floats, lags: Floats | None, platform: Platform) -> None:
        """Convert (n, m) detections, in place, from the form that is sent to the form of h(x).

        That takes off the mean error, makes positions absolute, and makes bearings true and
        between 0 and 360.
        """

    def linearise(self, states: Floats, lags: Floats, platform: Platform) -> Linearisation:
        """Return h(x), its Jacobian H and the noise covariance R for each of (n, d) states."""

    def measure(self, states: Floats, lags: Floats, platform: Platform) -> Floats:
        """Return h(x) alone. A row may be just a position, which is then taken to be at rest."""

    def locate(self, detections: Floats, lags: Floats, platform: Platform) -> tuple[Floats, Floats]:
        """Return each aligned detection's position (n, axes) and its covariance (n, axes, axes)."""

    def initialise_velocities(self, born: Mixture, detections: Floats, platform: Platform) -> None:
        """Give new targets, one at each detection, whatever the detection says of velocity."""
        return
