"""What a radar's records say, in metres, seconds and degrees."""

from collections import Counter
from typing import NamedTuple

from tracker_service.config.session import Site
from tracker_service.formats.input.asterix.categories import CAT034, CAT048
from tracker_service.formats.units import FOOT, NAUTICAL_MILE

NORTH_MARKER = 1
# In item 090, the bits that say that a flight level is not validated, or is garbled.
DOUBTFUL = 0xC000


class Plot(NamedTuple):
    radar: int | None  # its SAC and SIC, as two bytes
    time: float  # of day
    range: float  # slant
    azimuth: float
    height: float | None  # above sea level: as measured, or else by the flight level


class Service(NamedTuple):
    radar: int | None
    time: float
    is_north: bool
    site: Site | None


def read_plots(block: bytes, skipped: Counter[str]) -> list[Plot]:
    plots, last = [], None
    for radar, high, low, kind, rho, theta, level, height in CAT048.records(block):
        # Some radars name themselves only in a block's first record.
        radar = last = last if radar is None else radar
        if rho is None:
            skipped["records without a position"] += 1
        elif high is None:
            skipped["records without a time"] += 1
        elif kind is not None and kind < 0x20:
            skipped["positions that the radar predicted and did not detect"] += 1
        else:
            if height is not None:
                height = _signed(height) * 25 * FOOT
            elif level is not None and not level & DOUBTFUL:
                height = _signed(level) * 25 * FOOT
            time, slant = high * 512 + low / 128, rho * (NAUTICAL_MILE / 256)
            plots.append(Plot(radar, time, slant, theta * (360 / 65536), height))
    return plots


def read_services(block: bytes, skipped: Counter[str]) -> list[Service]:
    services = []
    for radar, kind, high, low, altitude, *place in CAT034.records(block):
        if high is None:
            skipped["records without a time"] += 1
            continue
        site = None
        if altitude is not None:
            north, east = ((place[at] * 65536 + place[at + 1]) * 180 / 2**23 for at in (0, 2))
            site = Site.model_construct(latitude=north, longitude=east, altitude=altitude)
        services.append(Service(radar, high * 512 + low / 128, kind == NORTH_MARKER, site))
    return services


def _signed(word: int) -> int:
    """Its lowest 14 bits, in two's complement."""
    return (word & 0x1FFF) - (word & 0x2000)
