"""The entry point for reading scans, which detects a source's format from its content."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain

from tracker_service.errors import TrackerError
from tracker_service.formats.input import pcap
from tracker_service.formats.input.asterix import blocks
from tracker_service.formats.input.asterix.scans import assemble_scans
from tracker_service.formats.input.base import ReadContext, ReadResult
from tracker_service.formats.input.json_scans import read_json
from tracker_service.formats.input.tables.delimited import MAX_PREAMBLE_LINES, read_table
from tracker_service.formats.transport.streams import ByteStream
from tracker_service.formats.transport.text import decode_text, detect_encoding, read_lines
from tracker_service.formats.transport.udp import Datagram

# Each signature is that of a format that cannot be read, and has advice for the user.
UNSUPPORTED_FORMATS = {
    b"PK\x03\x04": "a zip file or a workbook; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "a workbook; save the sheet as CSV",
    b"BZh": "packed with bzip2; unpack it, or use gzip",
    b"\xfd7zXZ": "packed with xz; unpack it, or use gzip",
    b"\x28\xb5\x2f\xfd": "packed with zstd; unpack it, or use gzip",
}
# JSON begins with "{" or "[{", or with a line that is only "[" or "[]".
JSON_START = re.compile(r"\s*(\[\s*)?(\{|$(?<=\[))|\s*\[\s*\]\s*$")
# A row of a table begins with a number, and has a delimiter.
TABLE_ROW = re.compile(r"\s*\"?[-+]?\d.*[,;\t|]")


def read_scans(stream: ByteStream, context: ReadContext) -> Iterator[ReadResult]:
    """Return the scans of a table, JSON, raw ASTERIX or a packet capture, read as they are needed.

    Both this call and the iteration raise `TrackerError` when nothing more can be read.
    """
    for signature, description in UNSUPPORTED_FORMATS.items():
        if stream.head.startswith(signature):
            raise TrackerError(f"it is {description}")
    if pcap.is_capture(stream.head):
        return read_datagram_scans(pcap.read_datagrams(stream.file, context.skipped), context)
    if detect_encoding(stream.head) is None:
        return assemble_scans(blocks.from_file(stream.file, context.skipped), context)

    # Either text format may begin with a title, so the first line alone does not decide.
    lines = read_lines(decode_text(stream))
    first_lines: list[str] = []
    for line in lines:
        first_lines.append(line)
        if JSON_START.match(line.rstrip()):
            return read_json(chain(first_lines, lines), context)
        if TABLE_ROW.match(line) or len(first_lines) > MAX_PREAMBLE_LINES:
            break
    return read_table(chain(first_lines, lines), context)


def read_datagram_scans(
    datagrams: Iterable[Datagram | ReadResult], context: ReadContext
) -> Iterator[ReadResult]:
    """Return the scans in datagrams of ASTERIX. Errors among the datagrams are passed on."""
    return assemble_scans(blocks.from_datagrams(datagrams, context.skipped), context)
