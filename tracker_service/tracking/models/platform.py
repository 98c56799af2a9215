"""The ship or vehicle that carries a sensor."""

from typing import NamedTuple


class Platform(NamedTuple):
    """Where a sensor is at a scan's time, and how it moves. x is east, y is north and z is up."""

    x: float = 0.0
    y: float = 0.0
    velocity_x: float = 0.0
    velocity_y: float = 0.0
    heading: float = 0.0  # The sensor measures its bearings from this direction.
    z: float = 0.0
    velocity_z: float = 0.0


AT_ORIGIN = Platform()
