"""From metres east and north of a site to latitude and longitude."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymap3d

from tracker_service.config.session import Site


def locate(tracks: Sequence[dict[str, Any]], site: Site) -> None:
    """Give each of them the `latitude` and `longitude` of its `position`."""
    if not tracks:
        return
    east, north = np.array([each["position"] for each in tracks]).T
    origin = site.latitude, site.longitude, site.altitude
    latitudes, longitudes, _ = pymap3d.enu2geodetic(east, north, np.zeros(len(east)), *origin)
    places = zip(np.ravel(latitudes).tolist(), np.ravel(longitudes).tolist(), strict=True)
    for each, (latitude, longitude) in zip(tracks, places, strict=True):
        each.update(latitude=latitude, longitude=longitude)
