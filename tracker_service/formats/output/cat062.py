"""Encoding tracks as ASTERIX CAT062 system tracks, by edition 1.21 (alike since 1.16)."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from tracker_service.formats.output.track_numbers import NumberedTrack, TrackNumberPool
from tracker_service.formats.units import DAY, FOOT

CATEGORY = 62
TRACK_NUMBERS = range(1, 65_536)
# Each block is sent as one datagram, which should fit an Ethernet frame without fragmentation.
MAX_RECORD_BYTES_PER_BLOCK = 1_400
# This gives the position of each item that we write in a record's field specification (FSPEC).
FSPEC_INDICES = {
    "010": 0,  # data source identifier: SAC and SIC
    "070": 3,  # time of day
    "105": 4,  # position in WGS 84
    "100": 5,  # Cartesian position
    "185": 6,  # Cartesian velocity
    "040": 11,  # track number
    "080": 12,  # track status
    "130": 17,  # geometric altitude
    "220": 19,  # rate of climb or descent
    "500": 26,  # estimated accuracies
}
# Item 080 is written as four bytes, of which the first three have their extension bit (FX) set.
STATUS_EXTENSIONS = 0x01010100
STATUS_MONOSENSOR = 0x80000000  # MON
STATUS_LAST_MESSAGE = 0x400000  # TSE
STATUS_FIRST_MESSAGE = 0x200000  # TSB
STATUS_COASTING = 0x80  # CST
# Of item 500, we write the accuracies of the Cartesian position (APC) and velocity (ATV).
ACCURACY_SUBFIELDS = 0, 5
# Item 100 holds 24 signed bits in steps of 0.5 m, and is left out beyond this many metres.
MAX_CARTESIAN_COORDINATE = 2**22


class Cat062Encoder:
    """An encoder of one sensor's successive frames as CAT062 data blocks.

    `system` is the SAC and SIC by which the records identify this tracker.
    """

    def __init__(self, system: tuple[int, int]) -> None:
        self.track_numbers = TrackNumberPool(TRACK_NUMBERS)
        self._system = bytes(system)

    def encode(self, frame: Mapping[str, Any]) -> Iterator[bytes]:
        """Yield blocks with a record for each track, and a last one for each that has just gone."""
        time_of_day = (round(frame["time"] * 128) % (128 * DAY)).to_bytes(3)
        records = b""
        for numbered_track in self.track_numbers.assign(frame):
            record = self._encode_record(numbered_track, time_of_day)
            if len(records) + len(record) > MAX_RECORD_BYTES_PER_BLOCK:
                yield _encode_block(records)
                records = b""
            records += record
        if records:
            yield _encode_block(records)

    def _encode_record(self, numbered_track: NumberedTrack, time_of_day: bytes) -> bytes:
        number, track, phase = numbered_track
        position, velocity = track["position"], track["velocity"]
        stds = [math.sqrt(row[axis]) for axis, row in enumerate(track["covariance"])]
        position_stds, velocity_stds = stds[: len(position)], stds[len(position) :]
        status = STATUS_EXTENSIONS | STATUS_MONOSENSOR
        status |= {"new": STATUS_FIRST_MESSAGE, "held": 0, "lost": STATUS_LAST_MESSAGE}[phase]
        if phase == "lost" or track["status"] == "coasting":
            status |= STATUS_COASTING
        items = {
            "010": self._system,
            "070": time_of_day,
            "185": _encode_fixed_point(velocity[:2], lsb=0.25, size=2),
            "040": number.to_bytes(2),
            "080": status.to_bytes(4),
            "500": _encode_fspec(ACCURACY_SUBFIELDS)
            + _encode_fixed_point(position_stds[:2], lsb=0.5, size=2, signed=False)
            + _encode_fixed_point(velocity_stds[:2], lsb=0.25, size=1, signed=False),
        }
        if max(map(abs, position[:2])) < MAX_CARTESIAN_COORDINATE:
            items["100"] = _encode_fixed_point(position[:2], lsb=0.5, size=3)
        if "latitude" in track:
            coordinates = track["latitude"], track["longitude"]
            items["105"] = _encode_fixed_point(coordinates, lsb=180 / 2**25, size=4)
        if len(position) == 3:
            climb_per_minute = 60 * velocity[2]
            items["220"] = _encode_fixed_point([climb_per_minute], lsb=6.25 * FOOT, size=2)
        if "altitude" in track:
            items["130"] = _encode_fixed_point([track["altitude"]], lsb=6.25 * FOOT, size=2)
        names = sorted(items, key=FSPEC_INDICES.__getitem__)
        fspec = _encode_fspec([FSPEC_INDICES[name] for name in names])
        return fspec + b"".join(items[name] for name in names)


def _encode_fspec(indices: Sequence[int]) -> bytes:
    """Return an FSPEC that marks these items: seven to a byte, and then the extension bit."""
    fspec = bytearray([1] * (max(indices) // 7) + [0])
    for index in indices:
        fspec[index // 7] |= 0x80 >> (index % 7)
    return bytes(fspec)


def _encode_fixed_point(
    values: Iterable[float], lsb: float, size: int, signed: bool = True
) -> bytes:
    """Return each value as a multiple of `lsb` in `size` bytes, clamped to what they can hold."""
    value_bits = 8 * size - 1 if signed else 8 * size
    limit = 2**value_bits - 1
    counts = (max(min(round(value / lsb), limit), -limit) for value in values)
    return b"".join(count.to_bytes(size, signed=signed) for count in counts)


def _encode_block(records: bytes) -> bytes:
    """Return the records after a header: the category, and a length that includes the header."""
    return bytes([CATEGORY]) + (3 + len(records)).to_bytes(2) + records
