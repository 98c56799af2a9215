"""Conversions between a site's local east-north-up (ENU) frame and WGS 84 coordinates."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymap3d

from tracker_service.config.session import PLACE, Site


def add_geodetic_coordinates(tracks: Sequence[dict[str, Any]], site: Site) -> None:
    """Add `latitude` and `longitude` (degrees) to each track, and `altitude` (metres) in 3-D.

    Each track's `position` is in metres east, north and, in 3-D, up from the site. A 2-D position
    is taken to lie in the horizontal plane through the site.
    """
    if not tracks:
        return
    positions = np.array([track["position"] for track in tracks])  # (tracks, 2 or 3)
    axes = positions.shape[1]
    east, north = positions[:, 0], positions[:, 1]
    up = positions[:, 2] if axes == 3 else np.zeros(len(tracks))
    origin = site.latitude, site.longitude, site.altitude
    coordinates = pymap3d.enu2geodetic(east, north, up, *origin)
    for name, values in zip(PLACE[:axes], coordinates, strict=False):
        for track, value in zip(tracks, np.ravel(values).tolist(), strict=True):
            track[name] = value


def geodetic_to_east_north(latitude: float, longitude: float, site: Site) -> list[float]:
    """Return how many metres east and north of the site a point at the site's altitude is."""
    origin = site.latitude, site.longitude, site.altitude
    east, north, _ = pymap3d.geodetic2enu(latitude, longitude, site.altitude, *origin)
    return [float(east), float(north)]
