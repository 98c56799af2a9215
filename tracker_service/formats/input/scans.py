"""Scans from a stream in any format, which its content tells."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain

from tracker_service.errors import TrackerError
from tracker_service.formats.input import pcap
from tracker_service.formats.input.asterix import blocks
from tracker_service.formats.input.asterix.scans import read_turns
from tracker_service.formats.input.base import Entry, ReadContext
from tracker_service.formats.input.json_scans import read_json
from tracker_service.formats.input.tables.delimited import LONGEST_TITLE, read_table
from tracker_service.formats.transport.streams import Stream
from tracker_service.formats.transport.text import as_text, encoding_of, lines_of
from tracker_service.formats.transport.udp import Packet

UNREADABLE = {
    b"PK\x03\x04": "a zip file or a workbook; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "a workbook; save the sheet as CSV",
    b"BZh": "packed with bzip2; unpack it, or use gzip",
    b"\xfd7zXZ": "packed with xz; unpack it, or use gzip",
    b"\x28\xb5\x2f\xfd": "packed with zstd; unpack it, or use gzip",
}
JSON_START = re.compile(r"\s*(\[\s*)?(\{|$(?<=\[))|\s*\[\s*\]\s*$")
DATA_ROW = re.compile(r"\s*\"?[-+]?\d.*[,;\t|]")


def read_scans(stream: Stream, reading: ReadContext) -> Iterator[Entry]:
    """Raises `TrackerError` where nothing more can be read."""
    for mark, kind in UNREADABLE.items():
        if stream.head.startswith(mark):
            raise TrackerError(f"it is {kind}")
    if pcap.is_capture(stream.head):
        return read_datagrams(pcap.read_packets(stream.file, reading.skipped), reading)
    if encoding_of(stream.head) is None:
        return read_turns(blocks.from_file(stream.file, reading.skipped), reading)

    lines, first = lines_of(as_text(stream)), list[str]()
    for line in lines:
        first.append(line)
        if JSON_START.match(line.rstrip()):
            return read_json(chain(first, lines), reading)
        if DATA_ROW.match(line) or len(first) > LONGEST_TITLE:
            break
    return read_table(chain(first, lines), reading)


def read_datagrams(packets: Iterable[Packet | Entry], reading: ReadContext) -> Iterator[Entry]:
    return read_turns(blocks.from_packets(packets, reading.skipped), reading)
