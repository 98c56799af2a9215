"""Between metres east, north and up from a site, and latitude and longitude."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymap3d

from tracker_service.config.session import PLACE, Site


def add_geodetic_coordinates(tracks: Sequence[dict[str, Any]], site: Site) -> None:
    """Give each the `latitude`, `longitude` and, if it has a height, `altitude` of its place."""
    if not tracks:
        return
    east, north, *up = np.array([each["position"] for each in tracks]).T
    origin = site.latitude, site.longitude, site.altitude
    places = pymap3d.enu2geodetic(east, north, up[0] if up else np.zeros(len(east)), *origin)
    for name, values in zip(PLACE[: 2 + len(up)], places, strict=False):
        for each, value in zip(tracks, np.ravel(values).tolist(), strict=True):
            each[name] = value


def geodetic_to_east_north(latitude: float, longitude: float, site: Site) -> list[float]:
    """Metres east and north of the site."""
    origin = site.latitude, site.longitude, site.altitude
    east, north, _ = pymap3d.geodetic2enu(latitude, longitude, site.altitude, *origin)
    return [float(east), float(north)]
