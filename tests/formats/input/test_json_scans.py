"""Cases that only JSON scans have. Those that they share with CSV are in test_tables.py."""

from tests.support.sources import read_source


def test_a_true_bearing_in_json_is_not_rotated_by_the_heading():
    (scan,) = read_source(
        '{"time": 1, "heading": 90, "plots": [{"range": 9, "true_bearing": 10}]}'
    ).scans
    assert scan["detections"][0][1] + scan["platform"]["heading"] == 10


def test_damaged_bytes_spoil_only_their_own_line():
    found = read_source(b'{"time": 1\xff, "detections": []}\n{"time": 2, "detections": []}\n')
    assert "line 1: not valid JSON" in found.refusals[0]
    assert found.scans == [{"time": 2, "detections": []}]
