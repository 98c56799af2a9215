"""A simulated radar that sends ASTERIX, and a check of the scans that are read from it.

An event is a pair of a time, in seconds, and the data block that the radar sends at that time.
"""

import math
import struct

import numpy as np
import pytest

NAUTICAL_MILE = 1852
# Each row is a target's position and velocity: east and north, in metres and metres per second.
TRAFFIC = np.random.default_rng(0).normal(0, [40e3, 40e3, 150, 150], (30, 4))


def data_block(category, *records):
    return struct.pack(">BH", category, 3 + sum(map(len, records))) + b"".join(records)


def _time_of_day(time):
    return (round(time * 128) % (128 * 86_400)).to_bytes(3)


def plot_record(time, slant_range, azimuth, flight_level=0, radar=(1, 2)):
    """Return a CAT048 record of a Mode S plot, with as many items as an ordinary one has."""
    rho = round(slant_range / NAUTICAL_MILE * 256)
    theta = round(azimuth / 360 * 65536) % 65536
    return b"".join(
        [
            b"\xff\xf7\x02",  # FSPEC
            bytes(radar),  # 010
            _time_of_day(time),  # 140
            b"\xa0",  # 020
            struct.pack(">HH", rho, theta),  # 040
            b"\x02\x00",  # 070
            (round(4 * flight_level) & 0x3FFF).to_bytes(2),  # 090
            b"\x60\x05\xc1",  # 130
            bytes(3 + 6),  # 220 and 240
            b"\x02" + bytes(16),  # 250
            bytes(2 + 4),  # 161 and 200
            b"\x41\x00",  # 170
            b"\x20\xf5",  # 230
        ]
    )


def north_marker(time, radar=(1, 2)):
    """Return a CAT034 block with one north marker."""
    return data_block(34, b"\xe0" + bytes(radar) + b"\x01" + _time_of_day(time))


def simulate_radar(targets, rotations, start=1000.0, period=4.0, radar=(1, 2)):
    """Return an event for each north marker and plot, and the sorted azimuths of each rotation."""
    marker_times = [start + rotation * period for rotation in range(rotations + 1)]
    events = [(time, north_marker(time, radar)) for time in marker_times]
    azimuths_by_rotation = []
    for rotation in range(rotations):
        azimuths = []
        for start_east, start_north, east_speed, north_speed in targets:
            east = start_east + rotation * period * east_speed
            north = start_north + rotation * period * north_speed
            azimuth = math.degrees(math.atan2(east, north)) % 360
            time = start + (rotation + azimuth / 360) * period
            record = plot_record(time, math.hypot(east, north), azimuth, radar=radar)
            events.append((time, data_block(48, record)))
            azimuths.append(azimuth)
        azimuths_by_rotation.append(sorted(azimuths))
    return sorted(events), azimuths_by_rotation


def raw_file(events):
    """Return the events' blocks, one after another."""
    return b"".join(block for _, block in events)


def split_blocks(data):
    """Yield each block of a raw file."""
    while data:
        length = int.from_bytes(data[1:3])
        yield data[:length]
        data = data[length:]


def without_markers(events):
    return [(time, block) for time, block in events if block[0] != 34]


def sorted_azimuths(scans):
    return [sorted(azimuth for _, azimuth in scan["detections"]) for scan in scans]


def assert_rotations(found, expected):
    """Assert that `read_source` refused nothing, and that each scan has the expected azimuths."""
    azimuths = sorted_azimuths(found.scans)
    assert list(map(len, azimuths)) == list(map(len, expected))
    for got, wanted in zip(azimuths, expected, strict=True):
        assert got == pytest.approx(wanted, abs=0.01)
    assert not found.refusals
