"""Data blocks, from a raw file or from datagrams, decoded once each."""

import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from tracker_service.errors import ScanError
from tracker_service.formats.input.asterix.records import DamagedError
from tracker_service.formats.input.asterix.reports import Plot, Service, read_plots, read_services
from tracker_service.formats.input.base import Entry
from tracker_service.formats.transport.udp import Packet

Reports = Sequence[Plot] | Sequence[Service]

READERS: dict[int, Callable[[bytes, Counter[str]], Reports]] = {34: read_services, 48: read_plots}
# A block's category, its length, and an FSPEC which begins with the radar's name.
LIKELY_START = re.compile(rb"[\x22\x30][\x00-\x20].[\xc0-\xff]", re.DOTALL)
# A repeat is known for one while it is among the last so many blocks, or twice that.
REMEMBERED = 8_192
CHUNK = 65_536


class Block(NamedTuple):
    place: str
    packet: Packet | None
    reports: Reports  # none when a live source has only been silent


Blocks = Iterator[Block | Entry]


class _Decoder:
    def __init__(self, skipped: Counter[str]) -> None:
        self._skipped, self._recent, self._older = skipped, set[int](), set[int]()

    def reports(self, block: bytes) -> Reports:
        """Raises `DamagedError`."""
        if (read := READERS.get(block[0])) is None:
            self._skipped[f"blocks of category {block[0]:03}"] += 1
            return ()
        if (key := hash(block)) in self._recent or key in self._older:
            self._skipped["repeated blocks"] += 1
            return ()
        reports = read(block, self._skipped)
        self._recent.add(key)
        if len(self._recent) == REMEMBERED:
            self._recent, self._older = set(), self._recent
        return reports


def from_packets(packets: Iterable[Packet | Entry], skipped: Counter[str]) -> Blocks:
    decoder = _Decoder(skipped)
    for packet in packets:
        if isinstance(packet, Entry):
            yield packet
            continue
        place, blocks = f"packet {packet.number}", _parted(packet.payload)
        if blocks is None:
            skipped["packets that are not whole ASTERIX blocks"] += 1
        if not blocks:
            yield Block(place, packet, ())
        for block in blocks or ():
            try:
                yield Block(place, packet, decoder.reports(block))
            except DamagedError as error:
                yield Entry(place, ScanError(f"a CAT{block[0]:03} block is damaged: {error}"))


def _parted(payload: bytes) -> list[bytes] | None:
    blocks, start = [], 0
    while start < len(payload):
        end = start + int.from_bytes(payload[start + 1 : start + 3])
        if not start + 3 < end <= len(payload):
            return None
        blocks.append(payload[start:end])
        start = end
    return blocks


class _Window:
    """The part of a file that is being read."""

    def __init__(self, file: io.BufferedReader) -> None:
        self._file, self.data, self.start, self._passed = file, b"", 0, 0

    @property
    def offset(self) -> int:
        return self._passed + self.start

    def holds(self, count: int) -> bool:
        while len(self.data) - self.start < count and (more := self._file.read1(CHUNK)):
            self.data, self.start, self._passed = self.data[self.start :] + more, 0, self.offset
        return len(self.data) - self.start >= count

    def block(self) -> bytes:
        """The one that begins here. Raises `DamagedError`."""
        if self.holds(4):
            length = self.data[self.start + 1] << 8 | self.data[self.start + 2]
            if length < 4:
                raise DamagedError(f"a block has a length of {length}")
            if self.holds(length):
                return self.data[self.start : self.start + length]
        raise DamagedError("a block runs past the end")

    def find_footing(self) -> None:
        """Move on to the next sound block of a radar's, or to the end."""
        self.start += 1
        while self.holds(4):
            match = LIKELY_START.search(self.data, self.start)
            self.start = match.start() if match else len(self.data) - 3
            if match:
                with suppress(DamagedError):
                    if _is_sound(self.block()):
                        return
                self.start += 1
        self.start = len(self.data)


def _is_sound(block: bytes) -> bool:
    """Whether a block of a radar's category gives any report."""
    try:
        return bool(block and READERS[block[0]](block, Counter()))
    except DamagedError:
        return False


def _hides_another(block: bytes) -> bool:
    """Whether it holds a radar's sound block with another after it, as chance hardly would."""
    for match in LIKELY_START.finditer(block, 1):
        end = match.start() + int.from_bytes(match[0][1:3])
        if LIKELY_START.match(block, end) and _is_sound(block[match.start() : end]):
            return True
    return False


def from_file(file: io.BufferedReader, skipped: Counter[str]) -> Blocks:
    window, decoder = _Window(file), _Decoder(skipped)
    while window.holds(1):
        offset = window.offset
        try:
            block = window.block()
            if block[0] not in READERS and _hides_another(block):
                raise DamagedError("a block's category and length are wrong")
            reports = decoder.reports(block)
        except DamagedError as error:
            window.find_footing()
            lost = f"{window.offset - offset:,} bytes are not sound ASTERIX: {error}"
            yield Entry(f"byte {offset}", ScanError(lost))
            continue
        window.start += len(block)
        yield Block(f"byte {offset}", None, reports)
