"""Decoding CAT048 plots and CAT034 service messages into metres, seconds and degrees."""

from collections import Counter
from typing import NamedTuple

from tracker_service.config.session import Site
from tracker_service.formats.input.asterix.categories import CAT034, CAT048
from tracker_service.formats.units import FOOT, NAUTICAL_MILE

# This is the message type (item 034/000) that a radar sends as its antenna passes north.
NORTH_MARKER = 1
# The top three bits of item 048/020 give the type of detection, and are zero if there was none.
DETECTION_TYPE_BITS = 0xE0
# The top two bits of item 048/090 say that the flight level is not validated, or is garbled.
INVALID_FLIGHT_LEVEL_BITS = 0xC000
# These are the least significant bits (LSBs) of the fields, in metres and degrees.
RANGE_LSB = NAUTICAL_MILE / 256
AZIMUTH_LSB = 360 / 65536


class Plot(NamedTuple):
    """A radar's report of one detection, from a CAT048 record."""

    radar: int | None  # The SAC is the high byte, and the SIC the low one.
    time_of_day: float  # seconds since midnight, UTC
    slant_range: float  # metres
    azimuth: float  # degrees clockwise from north
    height: float | None  # metres above sea level, as measured or else from the flight level


class ServiceMessage(NamedTuple):
    """A radar's report about itself, from a CAT034 record. Its first fields are as in `Plot`."""

    radar: int | None
    time_of_day: float
    is_north_marker: bool
    site: Site | None


def decode_plots(block: bytes, skipped: Counter[str]) -> list[Plot]:
    """Return the plots in a CAT048 block, and count its other records in `skipped`."""
    plots = []
    previous_radar = None
    for record in CAT048.parse_records(block):
        radar, time_high, time_low, descriptor, rho, theta, flight_level, height = record
        # Some radars identify themselves only in the first record of a block.
        if radar is None:
            radar = previous_radar
        previous_radar = radar
        if rho is None:
            skipped["records without a position"] += 1
        elif time_high is None:
            skipped["records without a time"] += 1
        elif descriptor is not None and not descriptor & DETECTION_TYPE_BITS:
            skipped["positions that the radar predicted and did not detect"] += 1
        else:
            if height is not None:
                height = _decode_height(height)
            elif flight_level is not None and not flight_level & INVALID_FLIGHT_LEVEL_BITS:
                height = _decode_height(flight_level)
            time = _decode_time(time_high, time_low)
            plots.append(Plot(radar, time, rho * RANGE_LSB, theta * AZIMUTH_LSB, height))
    return plots


def decode_service_messages(block: bytes, skipped: Counter[str]) -> list[ServiceMessage]:
    """Return the messages in a CAT034 block, and count those without a time in `skipped`."""
    messages = []
    for record in CAT034.parse_records(block):
        radar, message_type, time_high, time_low, altitude, *coordinates = record
        if time_high is None:
            skipped["records without a time"] += 1
            continue
        site = None
        if altitude is not None:
            site = Site.model_construct(
                latitude=_decode_coordinate(*coordinates[:2]),
                longitude=_decode_coordinate(*coordinates[2:]),
                altitude=altitude,
            )
        time = _decode_time(time_high, time_low)
        messages.append(ServiceMessage(radar, time, message_type == NORTH_MARKER, site))
    return messages


def _decode_time(high_byte: int, low_word: int) -> float:
    """Return the seconds in a 24-bit count of 1/128 s, which `struct` reads in two parts."""
    return high_byte * 512 + low_word / 128


def _decode_coordinate(high_byte: int, low_word: int) -> float:
    """Return the degrees in a signed 24-bit latitude or longitude."""
    return (high_byte * 65536 + low_word) * 180 / 2**23


def _decode_height(word: int) -> float:
    """Return the metres in a word whose low 14 bits count steps of 25 ft, in two's complement."""
    return ((word & 0x1FFF) - (word & 0x2000)) * 25 * FOOT
