"""Finding the next data block after damage in a raw ASTERIX file."""

import pytest

from tests.support.asterix import TRAFFIC, north_marker, raw_file, simulate_radar, sorted_azimuths
from tests.support.sources import read_source


def test_reading_resumes_after_damage_and_reports_where_it_was():
    events, expected = simulate_radar(TRAFFIC, 3)
    start = raw_file(events[:10])
    found = read_source(
        start + b"\x30\xff\xff garbage" + raw_file(events[10:]) + north_marker(1016)[:-2]
    )
    assert sorted_azimuths(found.scans)[2] == pytest.approx(expected[2], abs=0.01)
    assert sum(len(scan["detections"]) for scan in found.scans) == 90
    assert found.refusals[0].startswith(f"byte {len(start)}: 11 bytes are not sound ASTERIX")
    assert len(found.refusals) == 2


def test_a_damaged_category_and_length_lose_only_their_own_block():
    events = simulate_radar(TRAFFIC, 3)[0]
    found = read_source(raw_file(events[:10]) + b"\x15\x09\x00" + raw_file(events[10:])[3:])
    assert sum(len(scan["detections"]) for scan in found.scans) == 89
    assert len(found.refusals) == 1
