"""Reading a source in this process, and making ASTERIX for it to read."""

import io
import math
import struct
from types import SimpleNamespace

from tests.support.scenes import configure
from tracker_service.config.session import Config
from tracker_service.errors import ScanError
from tracker_service.formats.input.base import ReadContext
from tracker_service.formats.input.scans import read_scans
from tracker_service.formats.transport.streams import decompress

RADAR = configure(sensor_type="range-bearing")
MILE = 1852


def read(content, config=RADAR, **options):
    found = SimpleNamespace(scans=[], refusals=[], notes=[])
    reading = ReadContext(
        Config.read(config), note=found.notes.append, **{"reorder": 16, **options}
    )
    stream = decompress(io.BytesIO(content.encode() if isinstance(content, str) else content), "it")
    for place, scan in read_scans(stream, reading):
        if isinstance(scan, ScanError):
            found.refusals.append(f"{place}: {scan}")
        else:
            found.scans.append(scan.model_dump(exclude_none=True))
    found.skipped = +reading.skipped
    return found


def block(category, *records):
    return struct.pack(">BH", category, 3 + sum(map(len, records))) + b"".join(records)


def _clock(time):
    return (round(time * 128) % (128 * 86_400)).to_bytes(3)


def plot(time, slant, azimuth, level=0, radar=(1, 2)):
    """A Mode S record, with as many items as an ordinary one has."""
    place = struct.pack(">HH", round(slant / MILE * 256), round(azimuth / 360 * 65536) % 65536)
    return b"".join(
        [
            *(b"\xff\xf7\x02", bytes(radar), _clock(time), b"\xa0", place, b"\x02\x00"),
            *((round(4 * level) & 0x3FFF).to_bytes(2), b"\x60\x05\xc1", bytes(9), b"\x02"),
            *(bytes(16 + 2 + 4), b"\x41\x00", b"\x20\xf5"),
        ]
    )


def north(time, radar=(1, 2)):
    return block(34, b"\xe0" + bytes(radar) + b"\x01" + _clock(time))


def turning(targets, turns, start=1000.0, period=4.0, **more):
    """(time, block) for each marker and plot, and each turn's azimuths."""
    events, azimuths = (
        [
            (start + turn * period, north(start + turn * period, **more))
            for turn in range(turns + 1)
        ],
        [],
    )
    for turn in range(turns):
        azimuths.append([])
        for x, y, east, northward in targets:
            place = complex(y, x) + turn * period * complex(northward, east)
            azimuth = math.degrees(math.atan2(place.imag, place.real)) % 360
            time = start + (turn + azimuth / 360) * period
            events.append((time, block(48, plot(time, abs(place), azimuth, **more))))
            azimuths[-1].append(azimuth)
    return sorted(events), [sorted(each) for each in azimuths]


def raw(events):
    return b"".join(each for _, each in events)
