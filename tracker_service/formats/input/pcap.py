"""The UDP datagrams in a capture, whether pcap or pcapng."""

import io
import struct
from collections import Counter
from collections.abc import Iterator

from tracker_service.errors import ScanError, TrackerError
from tracker_service.formats.input.base import Entry
from tracker_service.formats.transport.ip import Network
from tracker_service.formats.transport.udp import Packet

# The byte order and the length of a tick, by a pcap file's first bytes.
MAGICS = {
    b"\xd4\xc3\xb2\xa1": ("<", 1e-6),
    b"\xa1\xb2\xc3\xd4": (">", 1e-6),
    b"\x4d\x3c\xb2\xa1": ("<", 1e-9),
    b"\xa1\xb2\x3c\x4d": (">", 1e-9),
}
SECTION = b"\x0a\x0d\x0d\x0a"
ORDERS = {b"\x4d\x3c\x2b\x1a": "<", b"\x1a\x2b\x3c\x4d": ">"}
INTERFACE, SIMPLE_PACKET, ENHANCED_PACKET = 1, 3, 6
RESOLUTION = 9
LARGEST_BLOCK = 2**24

# The link type, the time if known, and the bytes.
Frames = Iterator[tuple[int, float | None, bytes]]


def is_capture(head: bytes) -> bool:
    return head[:4] in MAGICS or (head[:4] == SECTION and head[8:12] in ORDERS)


def read_packets(file: io.BufferedReader, skipped: Counter[str]) -> Iterator[Packet | Entry]:
    """A capture that is cut short or damaged ends with an entry that says so."""
    magic, number, network = file.read(4), 0, Network(skipped)
    frames = _blocks(file) if magic == SECTION else _records(file, *MAGICS[magic])
    try:
        for number, (link, time, frame) in enumerate(frames, start=1):
            if payload := network.payload(link, frame):
                yield Packet(number, time, payload)
    except (struct.error, IndexError):
        yield Entry(f"packet {number + 1}", ScanError("the capture is damaged from here on"))
    except TrackerError as error:
        yield Entry(f"packet {number + 1}", ScanError(str(error)))


def _exactly(file: io.BufferedReader, size: int) -> bytes:
    if not 0 <= size <= LARGEST_BLOCK:
        raise TrackerError(f"a length of {size:,} bytes; the capture is damaged from here on")
    if len(data := file.read(size)) < size:
        raise TrackerError("the capture is cut short")
    return data


def _records(file: io.BufferedReader, order: str, tick: float) -> Frames:
    (link,) = struct.unpack(f"{order}16xI", _exactly(file, 20))
    header = struct.Struct(f"{order}4I")
    while file.peek(1):
        seconds, ticks, size, _ = header.unpack(_exactly(file, header.size))
        yield link & 0xFFFF, seconds + ticks * tick, _exactly(file, size)


def _blocks(file: io.BufferedReader) -> Frames:
    kind, order, interfaces = SECTION, "<", list[tuple[int, float]]()
    while kind:
        start = _exactly(file, 8)
        if kind == SECTION:
            order, interfaces = ORDERS.get(start[4:], order), []
        number, size = struct.unpack(f"{order}II", kind + start[:4])
        body = start[4:] + _exactly(file, size - 12)
        if body[-4:] != start[:4]:
            raise TrackerError("a block's two lengths differ; the capture is damaged from here on")
        if number == INTERFACE:
            interfaces.append((struct.unpack_from(f"{order}H", body)[0], _tick(body, order)))
        elif number == ENHANCED_PACKET:
            interface, high, low, length = struct.unpack_from(f"{order}4I", body)
            link, tick = interfaces[interface]
            yield link, (high << 32 | low) * tick, body[20 : 20 + length]
        elif number == SIMPLE_PACKET:
            yield interfaces[0][0], None, body[4:-4]
        kind = file.read(4)


def _tick(interface: bytes, order: str) -> float:
    position = 8
    while position < len(interface) - 4:
        code, length = struct.unpack_from(f"{order}HH", interface, position)
        if code == RESOLUTION:
            power = interface[position + 4]
            return 2.0 ** -(power & 0x7F) if power & 0x80 else 10.0**-power
        position += 4 + -(-length // 4) * 4
    return 1e-6
