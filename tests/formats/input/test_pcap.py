"""Reading ASTERIX from pcap and pcapng captures, through each kind of link and IP header."""

import gzip

import dpkt
import pytest

from tests.formats.input.capture_samples import (
    CAPTURE_MIDNIGHT,
    capture_file,
    ethernet_frames,
    ipv6_frames,
    linux_cooked_frames,
    reversed_fragment_frames,
    vlan_frames,
)
from tests.support.asterix import (
    TRAFFIC,
    assert_rotations,
    simulate_radar,
)
from tests.support.sources import read_source


@pytest.mark.parametrize(
    ("wrap", "options"),
    [
        (ethernet_frames, {"nano": True}),
        (ethernet_frames, {"writer": dpkt.pcapng.Writer}),
        (vlan_frames, {}),
        (linux_cooked_frames, {"linktype": 113}),
        (ipv6_frames, {}),
        (reversed_fragment_frames, {}),
    ],
)
def test_every_kind_of_capture_gives_the_same_scans(wrap, options):
    events, expected = simulate_radar(TRAFFIC, 3)
    found = read_source(gzip.compress(capture_file(events, wrap=wrap, **options)))
    assert_rotations(found, expected)
    assert (found.scans[0]["time"], found.skipped) == (CAPTURE_MIDNIGHT + 1004, {})
