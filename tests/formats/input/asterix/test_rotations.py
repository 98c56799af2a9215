"""Splitting a radar's plots into antenna rotations."""

import random

import numpy as np
import pytest

from tests.support.asterix import (
    TRAFFIC,
    assert_rotations,
    raw_file,
    simulate_radar,
    split_blocks,
    without_markers,
)
from tests.support.recordings import RECORDINGS, needs_recordings
from tests.support.sources import read_source

ONE_NEAR_NORTH = [(-2500, 50e3, 200, 0)]


@needs_recordings
def test_a_real_radar_has_the_same_rotations_without_its_north_markers():
    data = (RECORDINGS / "asterix/Jahorina.raw").read_bytes()
    kept = b"".join(each for each in split_blocks(data) if each[0] != 34)
    marked, unmarked = read_source(data), read_source(kept)
    assert len(kept) < len(data)
    for name in ("detections", "detection_times"):
        assert [scan[name] for scan in marked.scans] == [scan[name] for scan in unmarked.scans]
    assert np.diff([scan["time"] for scan in marked.scans[:12]]) == pytest.approx(5.015, abs=0.02)
    assert "time goes back 80 s" in marked.notices[0]


@pytest.mark.parametrize("period", [1, 4, 12])
@pytest.mark.parametrize("targets", [TRAFFIC, TRAFFIC[:2], TRAFFIC[:1], ONE_NEAR_NORTH], ids=len)
@pytest.mark.parametrize("select_events", [list, without_markers])
def test_rotations_end_at_north_however_sparse_the_traffic(select_events, targets, period):
    events, expected = simulate_radar(targets, 8, period=period)
    found = read_source(raw_file(select_events(events)))
    assert_rotations(found, expected)


def test_plots_that_arrive_after_their_north_marker_keep_their_rotation():
    events, expected = simulate_radar(TRAFFIC, 6)
    rng = random.Random(1)
    # Each plot (category 48) is delayed by up to two seconds, and no marker is.
    late = sorted(events, key=lambda each: each[0] + (each[1][0] == 48) * rng.uniform(1.6, 2))
    found = read_source(raw_file(late))
    assert_rotations(found, expected)
    assert [scan["time"] for scan in found.scans] == list(range(1004, 1025, 4))


def test_a_rotation_without_plots_is_an_empty_scan():
    events = [
        each
        for each in simulate_radar(TRAFFIC, 4)[0]
        if each[1][0] == 34 or not 1004 < each[0] < 1012
    ]
    assert [len(scan["detections"]) for scan in read_source(raw_file(events)).scans] == [
        30,
        0,
        0,
        30,
    ]
