"""Reading the UDP datagrams in a packet capture, in either the pcap or the pcapng format."""

import io
import struct
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from tracker_service.errors import ScanError, TrackerError
from tracker_service.formats.input.base import ReadResult
from tracker_service.formats.transport.ip import UdpExtractor
from tracker_service.formats.transport.udp import Datagram

# A pcap file's magic number gives its byte order and the resolution of its times, in seconds.
PCAP_MAGICS = {
    b"\xd4\xc3\xb2\xa1": ("<", 1e-6),
    b"\xa1\xb2\xc3\xd4": (">", 1e-6),
    b"\x4d\x3c\xb2\xa1": ("<", 1e-9),
    b"\xa1\xb2\x3c\x4d": (">", 1e-9),
}
# A pcapng file begins with a section header block, whose own magic number gives the byte order.
SECTION_HEADER_BLOCK = b"\x0a\x0d\x0d\x0a"
PCAPNG_BYTE_ORDERS = {b"\x4d\x3c\x2b\x1a": "<", b"\x1a\x2b\x3c\x4d": ">"}
INTERFACE_BLOCK, SIMPLE_PACKET_BLOCK, ENHANCED_PACKET_BLOCK = 1, 3, 6
TIME_RESOLUTION_OPTION = 9  # The pcapng specification calls it if_tsresol.
# A greater length is taken for damage, so that a corrupt field cannot claim gigabytes of memory.
MAX_BLOCK_BYTES = 2**24


class _LinkFrame(NamedTuple):
    """A link-layer frame as it was captured, with its Unix time if the capture has one."""

    link_type: int
    time: float | None
    data: bytes


def is_capture(head: bytes) -> bool:
    """Return whether a file that begins with `head` is pcap or pcapng."""
    is_pcapng = head[:4] == SECTION_HEADER_BLOCK and head[8:12] in PCAPNG_BYTE_ORDERS
    return head[:4] in PCAP_MAGICS or is_pcapng


def read_datagrams(
    file: io.BufferedReader, skipped: Counter[str]
) -> Iterator[Datagram | ReadResult]:
    """Yield each datagram. If the capture is truncated or damaged, the last item is an error."""
    magic = file.read(4)
    if magic == SECTION_HEADER_BLOCK:
        frames = _read_pcapng(file)
    else:
        frames = _read_pcap(file, *PCAP_MAGICS[magic])
    extractor = UdpExtractor(skipped)
    number = 0
    try:
        for number, frame in enumerate(frames, start=1):
            if payload := extractor.extract_payload(frame.link_type, frame.data):
                yield Datagram(number, frame.time, payload)
    except (struct.error, IndexError):
        yield ReadResult(f"packet {number + 1}", ScanError("the capture is damaged from here on"))
    except TrackerError as error:
        yield ReadResult(f"packet {number + 1}", ScanError(str(error)))


def _read_exactly(file: io.BufferedReader, size: int) -> bytes:
    if not 0 <= size <= MAX_BLOCK_BYTES:
        raise TrackerError(f"a length of {size:,} bytes; the capture is damaged from here on")
    if len(data := file.read(size)) < size:
        raise TrackerError("the capture is cut short")
    return data


def _read_pcap(file: io.BufferedReader, byte_order: str, resolution: float) -> Iterator[_LinkFrame]:
    """Yield the frames of a pcap file whose magic number has been read."""
    (link_field,) = struct.unpack(f"{byte_order}16xI", _read_exactly(file, 20))
    link_type = link_field & 0xFFFF  # The upper bits describe the frame check sequence.
    record_header = struct.Struct(f"{byte_order}4I")
    while file.peek(1):
        seconds, ticks, size, _ = record_header.unpack(_read_exactly(file, record_header.size))
        yield _LinkFrame(link_type, seconds + ticks * resolution, _read_exactly(file, size))


def _read_pcapng(file: io.BufferedReader) -> Iterator[_LinkFrame]:
    """Yield the frames of a pcapng file whose first four bytes have been read.

    Each block has a type, a length, a body and the length again.
    """
    type_field, byte_order = SECTION_HEADER_BLOCK, "<"
    interfaces: list[tuple[int, float]] = []  # Each has a link type and a time resolution.
    while type_field:
        # A section's byte order is in the word after the length, and is needed to decode that.
        start = _read_exactly(file, 8)
        length_field, first_word = start[:4], start[4:]
        if type_field == SECTION_HEADER_BLOCK:
            byte_order, interfaces = PCAPNG_BYTE_ORDERS.get(first_word, byte_order), []
        block_type, size = struct.unpack(f"{byte_order}II", type_field + length_field)
        body = first_word + _read_exactly(file, size - 12)
        if body[-4:] != length_field:
            raise TrackerError("a block's two lengths differ; the capture is damaged from here on")
        if block_type == INTERFACE_BLOCK:
            (link_type,) = struct.unpack_from(f"{byte_order}H", body)
            interfaces.append((link_type, _time_resolution(body, byte_order)))
        elif block_type == ENHANCED_PACKET_BLOCK:
            interface, time_high, time_low, length = struct.unpack_from(f"{byte_order}4I", body)
            link_type, resolution = interfaces[interface]
            time = (time_high << 32 | time_low) * resolution
            yield _LinkFrame(link_type, time, body[20 : 20 + length])
        elif block_type == SIMPLE_PACKET_BLOCK:
            link_type, _ = interfaces[0]
            yield _LinkFrame(link_type, None, body[4:-4])
        type_field = file.read(4)


def _time_resolution(interface_body: bytes, byte_order: str) -> float:
    """Return the seconds in one tick of an interface's clock, by default a microsecond."""
    position = 8  # The options begin here.
    while position < len(interface_body) - 4:
        code, length = struct.unpack_from(f"{byte_order}HH", interface_body, position)
        if code == TIME_RESOLUTION_OPTION:
            # The top bit says whether the rest is a negative power of 2 or of 10.
            exponent = interface_body[position + 4]
            return 2.0 ** -(exponent & 0x7F) if exponent & 0x80 else 10.0**-exponent
        padded_length = (length + 3) // 4 * 4
        position += 4 + padded_length
    return 1e-6
