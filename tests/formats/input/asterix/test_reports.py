"""Decoding plots from CAT048 records."""

import io
from collections import Counter

import dpkt
import pytest

from tests.support.asterix import NAUTICAL_MILE, data_block, plot_record
from tests.support.recordings import RECORDINGS, needs_recordings
from tests.support.sources import read_source
from tracker_service.errors import TrackerError
from tracker_service.formats.input import pcap
from tracker_service.formats.input.asterix import blocks
from tracker_service.formats.input.asterix.reports import Plot, decode_plots

SAMPLE_FILES = [
    RECORDINGS / "asterix" / name
    for name in (
        "Jahorina.raw",
        "cat034.raw",
        "cat034ed1.26.bin",
        "cat048.raw",
        "cat048ed1.15.bin",
        "cat048ed1.23.bin",
        "cat062cat065.raw",
        "cat062ed1.16.bin",
        "cat_034_048.pcap",
    )
]


@needs_recordings
@pytest.mark.parametrize("path", SAMPLE_FILES, ids=lambda path: path.name)
def test_plots_in_the_sample_files_match_libasterix(libasterix, path):
    data, value, skipped = path.read_bytes(), libasterix.value, Counter()
    if path.suffix == ".pcap":
        our_blocks = blocks.from_datagrams(
            pcap.read_datagrams(io.BufferedReader(io.BytesIO(data)), skipped), skipped
        )
        frames = dpkt.pcap.Reader(io.BytesIO(data))
        data = b"".join(dpkt.ethernet.Ethernet(frame).data.data.data for _, frame in frames)
    else:
        our_blocks = blocks.from_file(io.BytesIO(data), skipped)
    plots = [report for found in our_blocks for report in found.reports if isinstance(report, Plot)]

    expected = {}
    for category, record in libasterix.records(data):
        if category == 48 and value(record, "040", "RHO") is not None:
            feet, level = value(record, "110", "3DH"), value(record, "090", "FL")
            if feet is None and level is not None:
                is_invalid = value(record, "090", "V") or value(record, "090", "G")
                feet = None if is_invalid else 100 * level
            radar = 256 * value(record, "010", "SAC") + value(record, "010", "SIC")
            position = NAUTICAL_MILE * value(record, "040", "RHO"), value(record, "040", "THETA")
            expected[radar, value(record, "140"), *position] = feet and 0.3048 * feet
    assert list(dict.fromkeys(each[:4] for each in plots)) == list(expected)
    assert [each.height for each in plots] == pytest.approx([expected[each[:4]] for each in plots])
    if not expected:
        with pytest.raises(TrackerError, match="holds no CAT048 plots"):
            read_source(path.read_bytes())


def test_a_garbled_flight_level_is_not_used():
    record = bytearray(plot_record(5, 9000, 10, flight_level=200))
    record[15] |= 0x40  # This is the garbled bit of item 090.
    assert decode_plots(data_block(48, record), Counter())[0].height is None
