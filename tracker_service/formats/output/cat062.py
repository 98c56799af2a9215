"""Tracks as CAT062 system tracks (edition 1.21, and alike since 1.16)."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from tracker_service.formats.output.track_numbers import Call, TrackNumberPool
from tracker_service.formats.units import DAY, FOOT

NUMBERS = range(1, 65_536)
# Each block is one datagram, and should not be fragmented.
LARGEST_BLOCK = 1_400
# Where each item that is written stands in the FSPEC.
ITEMS = {
    "010": 0,
    "070": 3,
    "105": 4,
    "100": 5,
    "185": 6,
    "040": 11,
    "080": 12,
    "130": 17,
    "220": 19,
    "500": 26,
}
# In item 080, as four bytes that each but the last run on.
ONE_SENSOR, LAST_MESSAGE, FIRST_MESSAGE, COASTING = 0x81010100, 0x400000, 0x200000, 0x80


def fspec_of(indices: Sequence[int]) -> bytes:
    fspec = bytearray([1] * (max(indices) // 7) + [0])
    for index in indices:
        fspec[index // 7] |= 0x80 >> index % 7
    return bytes(fspec)


# Item 500 has the accuracy of the position and of the velocity.
ACCURACIES = fspec_of([0, 5])


class Cat062Encoder:
    def __init__(self, system: tuple[int, int]) -> None:
        self.track_numbers, self._system = TrackNumberPool(NUMBERS), bytes(system)

    def encode(self, frame: Mapping[str, Any]) -> Iterator[bytes]:
        time = (round(frame["time"] * 128) % (128 * DAY)).to_bytes(3)
        records = b""
        for call in self.track_numbers.call(frame):
            record = self._record(call, time)
            if len(records) + len(record) > LARGEST_BLOCK:
                yield _block(records)
                records = b""
            records += record
        if records:
            yield _block(records)

    def _record(self, call: Call, time: bytes) -> bytes:
        number, track, phase = call
        position, velocity = track["position"], track["velocity"]
        stds = [math.sqrt(row[axis]) for axis, row in enumerate(track["covariance"])]
        status = ONE_SENSOR | {"new": FIRST_MESSAGE, "held": 0, "lost": LAST_MESSAGE}[phase]
        status |= COASTING if phase == "lost" or track["status"] == "coasting" else 0
        items = {
            "010": self._system,
            "070": time,
            "185": _packed(velocity[:2], 0.25, 2),
            "040": number.to_bytes(2),
            "080": status.to_bytes(4),
            "500": ACCURACIES
            + _packed(stds[:2], 0.5, 2, signed=False)
            + _packed(stds[len(position) :][:2], 0.25, 1, signed=False),
        }
        if max(map(abs, position[:2])) < 2**22:
            items["100"] = _packed(position[:2], 0.5, 3)
        if "latitude" in track:
            items["105"] = _packed((track["latitude"], track["longitude"]), 180 / 2**25, 4)
        if len(position) == 3:
            items["220"] = _packed([60 * velocity[2]], 6.25 * FOOT, 2)
        if "altitude" in track:
            items["130"] = _packed([track["altitude"]], 6.25 * FOOT, 2)
        names = sorted(items, key=ITEMS.__getitem__)
        return fspec_of([ITEMS[name] for name in names]) + b"".join(items[name] for name in names)


def _packed(values: Iterable[float], step: float, size: int, signed: bool = True) -> bytes:
    """Each as the nearest that fits."""
    most = 2 ** (8 * size - signed) - 1
    counts = (max(min(round(value / step), most), -most) for value in values)
    return b"".join(count.to_bytes(size, signed=signed) for count in counts)


def _block(records: bytes) -> bytes:
    return bytes([62]) + (3 + len(records)).to_bytes(2) + records
