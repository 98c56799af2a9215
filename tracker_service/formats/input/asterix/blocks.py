"""Splitting a raw file or datagrams into ASTERIX data blocks, and decoding their reports.

Duplicate blocks are dropped, as are those of categories other than 034 and 048.
"""

import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from tracker_service.errors import ScanError
from tracker_service.formats.input.asterix.records import BLOCK_HEADER_BYTES, DamagedBlockError
from tracker_service.formats.input.asterix.reports import (
    Plot,
    ServiceMessage,
    decode_plots,
    decode_service_messages,
)
from tracker_service.formats.input.base import ReadResult
from tracker_service.formats.transport.udp import Datagram

Reports = Sequence[Plot] | Sequence[ServiceMessage]

DECODERS_BY_CATEGORY: dict[int, Callable[[bytes, Counter[str]], Reports]] = {
    34: decode_service_messages,
    48: decode_plots,
}
MIN_BLOCK_BYTES = BLOCK_HEADER_BYTES + 1
# A radar's block probably starts at category 34 or 48, a length below 8,448 bytes, and an FSPEC
# that has the first two items of its category.
LIKELY_BLOCK_START = re.compile(rb"[\x22\x30][\x00-\x20].[\xc0-\xff]", re.DOTALL)
# A repeated block is recognised if the original is among at least this many of the latest blocks,
# and at most twice as many. A longer window would catch later repeats, but take more memory.
DUPLICATE_WINDOW = 8_192
READ_CHUNK_BYTES = 65_536


class DataBlock(NamedTuple):
    """The reports decoded from one ASTERIX data block, and where the block came from."""

    location: str  # This is the position in the source, such as "byte 120" or "packet 7".
    datagram: Datagram | None
    # This is empty for a block that was skipped, and for a live source's silence.
    reports: Reports


# The `ReadResult`s among the blocks are errors, to be passed on to the user.
BlockStream = Iterator[DataBlock | ReadResult]


class _BlockDecoder:
    """A decoder of one source's blocks, which skips repeats and other categories."""

    def __init__(self, skipped: Counter[str]) -> None:
        self._skipped = skipped
        self._recent_hashes: set[int] = set()
        self._older_hashes: set[int] = set()

    def decode(self, block: bytes) -> Reports:
        """Return the block's reports. Raise `DamagedBlockError` if it is malformed."""
        category = block[0]
        if (decode := DECODERS_BY_CATEGORY.get(category)) is None:
            self._skipped[f"blocks of category {category:03}"] += 1
            return ()
        block_hash = hash(block)
        if block_hash in self._recent_hashes or block_hash in self._older_hashes:
            self._skipped["repeated blocks"] += 1
            return ()
        reports = decode(block, self._skipped)
        self._recent_hashes.add(block_hash)
        if len(self._recent_hashes) == DUPLICATE_WINDOW:
            self._recent_hashes, self._older_hashes = set(), self._recent_hashes
        return reports


def from_datagrams(
    datagrams: Iterable[Datagram | ReadResult], skipped: Counter[str]
) -> BlockStream:
    """Yield the blocks in each datagram, or one empty block, which still carries its time."""
    decoder = _BlockDecoder(skipped)
    for datagram in datagrams:
        if isinstance(datagram, ReadResult):
            yield datagram
            continue
        location = f"packet {datagram.number}"
        blocks = _split_payload(datagram.payload)
        if blocks is None:
            skipped["packets that are not whole ASTERIX blocks"] += 1
        if not blocks:
            yield DataBlock(location, datagram, ())
        for block in blocks or ():
            try:
                yield DataBlock(location, datagram, decoder.decode(block))
            except DamagedBlockError as error:
                message = f"a CAT{block[0]:03} block is damaged: {error}"
                yield ReadResult(location, ScanError(message))


def _split_payload(payload: bytes) -> list[bytes] | None:
    """Return the blocks of a datagram, or None if their lengths do not add up to it."""
    blocks, start = [], 0
    while start < len(payload):
        end = start + int.from_bytes(payload[start + 1 : start + BLOCK_HEADER_BYTES])
        if not start + MIN_BLOCK_BYTES <= end <= len(payload):
            return None
        blocks.append(payload[start:end])
        start = end
    return blocks


def from_file(file: io.BufferedReader, skipped: Counter[str]) -> BlockStream:
    """Yield the blocks of a raw file. Damage gives an error, and reading resumes after it."""
    reader, decoder = _RawBlockReader(file), _BlockDecoder(skipped)
    while reader.has_bytes(1):
        offset = reader.offset
        try:
            block = reader.peek_block()
            if block[0] not in DECODERS_BY_CATEGORY and _contains_radar_blocks(block):
                raise DamagedBlockError("a block's category and length are wrong")
            reports = decoder.decode(block)
        except DamagedBlockError as error:
            reader.resynchronise()
            message = f"{reader.offset - offset:,} bytes are not sound ASTERIX: {error}"
            yield ReadResult(f"byte {offset}", ScanError(message))
            continue
        reader.advance(len(block))
        yield DataBlock(f"byte {offset}", None, reports)


class _RawBlockReader:
    """A buffered cursor over a raw ASTERIX file, which can find the next block after damage."""

    def __init__(self, file: io.BufferedReader) -> None:
        self._file = file
        self._buffer = b""
        self._buffer_offset = 0  # This is where the buffer begins in the file.
        self._position = 0  # This is where the cursor is in the buffer.

    @property
    def offset(self) -> int:
        """The cursor's distance from the start of the file, in bytes."""
        return self._buffer_offset + self._position

    def has_bytes(self, count: int) -> bool:
        """Buffer `count` bytes beyond the cursor, and return whether the file has that many."""
        while len(self._buffer) - self._position < count:
            if not (more := self._file.read1(READ_CHUNK_BYTES)):
                return False
            self._buffer = self._buffer[self._position :] + more
            self._buffer_offset += self._position
            self._position = 0
        return True

    def advance(self, count: int) -> None:
        self._position += count

    def peek_block(self) -> bytes:
        """Return the block at the cursor. Raise `DamagedBlockError` if its length is impossible."""
        if self.has_bytes(MIN_BLOCK_BYTES):
            length = self._buffer[self._position + 1] << 8 | self._buffer[self._position + 2]
            if length < MIN_BLOCK_BYTES:
                raise DamagedBlockError(f"a block has a length of {length}")
            if self.has_bytes(length):
                return self._buffer[self._position : self._position + length]
        raise DamagedBlockError("a block runs past the end")

    def resynchronise(self) -> None:
        """Move the cursor to the next valid CAT034 or CAT048 block, or to the end of the file."""
        self._position += 1
        while self.has_bytes(MIN_BLOCK_BYTES):
            match = LIKELY_BLOCK_START.search(self._buffer, self._position)
            if not match:
                # A block's start may lie across the end of the buffer.
                self._position = len(self._buffer) - BLOCK_HEADER_BYTES
                continue
            self._position = match.start()
            with suppress(DamagedBlockError):
                if _has_reports(self.peek_block()):
                    return
            self._position += 1
        self._position = len(self._buffer)


def _has_reports(block: bytes) -> bool:
    """Return whether a CAT034 or CAT048 block is well formed and gives at least one report."""
    try:
        return bool(block and DECODERS_BY_CATEGORY[block[0]](block, Counter()))
    except DamagedBlockError:
        return False


def _contains_radar_blocks(block: bytes) -> bool:
    """Return whether a block contains a valid radar block, followed by the start of another.

    That hardly happens by chance. It means that the outer header is damaged, and that skipping
    the outer block as one of another category would lose good data.
    """
    for match in LIKELY_BLOCK_START.finditer(block, 1):
        end = match.start() + int.from_bytes(match[0][1:BLOCK_HEADER_BYTES])
        if LIKELY_BLOCK_START.match(block, end) and _has_reports(block[match.start() : end]):
            return True
    return False
