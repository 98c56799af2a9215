"""Choosing a radar, dating its reports and converting its ranges, to make scans."""

from datetime import date

import pymap3d
import pytest

from tests.formats.input.capture_samples import CAPTURE_MIDNIGHT, capture_file, ethernet_frames
from tests.support.asterix import (
    TRAFFIC,
    assert_rotations,
    data_block,
    north_marker,
    plot_record,
    raw_file,
    simulate_radar,
    without_markers,
)
from tests.support.scenes import configure
from tests.support.sources import RADAR_CONFIG, read_source
from tracker_service.errors import TrackerError


def test_times_continue_through_midnight_and_take_their_date_from_a_capture_or_the_user():
    events, expected = simulate_radar(TRAFFIC, 5, start=86_390)
    plain, captured = (
        read_source(raw_file(events)),
        read_source(capture_file(events, wrap=ethernet_frames)),
    )
    assert_rotations(plain, expected)
    times = [time for scan in plain.scans for time in scan["detection_times"]]
    assert times == pytest.approx([time for time, _ in without_markers(events)], abs=1 / 256)
    assert [scan["time"] - CAPTURE_MIDNIGHT for scan in captured.scans] == [
        s["time"] for s in plain.scans
    ]
    assert read_source(raw_file(events), start_date=date(2021, 5, 4)).scans == captured.scans


@pytest.mark.parametrize(("ground", "level"), [(3e3, 100), (60e3, 350), (400e3, 400), (9e3, -10)])
def test_a_slant_range_is_converted_to_a_ground_range(ground, level):
    sphere, site = pymap3d.Ellipsoid(6_371_000, 6_371_000), (45, 16, 800)
    latitude, longitude, _ = pymap3d.enu2geodetic(ground, 0, 0, *site, ell=sphere)
    azimuth, _, slant = pymap3d.geodetic2aer(latitude, longitude, 30.48 * level, *site, ell=sphere)
    config = RADAR_CONFIG | {
        "site": dict(zip(("latitude", "longitude", "altitude"), site, strict=True))
    }
    (scan,) = read_source(data_block(48, plot_record(5, slant, azimuth, level)), config).scans
    assert scan["detections"] == [[pytest.approx(ground, abs=6), 90]]


def test_what_is_not_a_plot_is_counted_and_skipped():
    events, expected = simulate_radar(TRAFFIC, 3)
    # The descriptor's type of detection is set to none.
    predicted = plot_record(1005, 9000, 90).replace(b"\xa0", b"\x00", 1)
    extras = [
        data_block(21, b"\x80\1\2"),
        data_block(48, b"\x80\1\2"),
        data_block(48, predicted),
        b"not ASTERIX",
    ]
    extras += [data_block(48, plot_record(40_000, 9000, 90))]
    events = [*events[:40], *events[38:40], *((1005, each) for each in extras), *events[40:]]
    found = read_source(capture_file(events, wrap=ethernet_frames))
    assert_rotations(found, expected)
    assert found.skipped == {
        "repeated blocks": 2,
        "blocks of category 021": 1,
        "records without a position": 1,
        "positions that the radar predicted and did not detect": 1,
        "packets that are not whole ASTERIX blocks": 1,
        "records with a time far ahead of the rest": 1,
    }


@pytest.mark.parametrize("ahead", [14, 4000])
def test_a_block_with_wrong_times_spoils_no_rotation(ahead):
    events, expected = simulate_radar(TRAFFIC, 8)
    wrong = data_block(48, plot_record(1005 + ahead, 1000, 10), plot_record(1005 + ahead, 2000, 11))
    assert_rotations(
        found := read_source(raw_file(events[:40]) + wrong + raw_file(events[40:])), expected
    )
    assert found.skipped == {"records with a time far ahead of the rest": 2}


def test_the_radars_reported_altitude_is_used_unless_one_is_configured():
    # This north marker has item 120, which puts the radar at an altitude of 1,900 m.
    site = data_block(34, b"\xe1\x10\x01\x02\x01\x00\x00\x01" + (1900).to_bytes(2) + bytes(6))
    data = site + data_block(48, plot_record(1, 10_000, 90, flight_level=200))
    place = {"latitude": 0, "longitude": 0}
    ranges = [
        read_source(data, RADAR_CONFIG | {"site": place | more}).scans[0]["detections"][0][0]
        for more in ({}, {"altitude": 1})
    ]
    assert ranges == pytest.approx([9072, 7921], abs=5)


def test_one_of_several_radars_must_be_chosen():
    first, _ = simulate_radar(TRAFFIC, 3)
    second, expected = simulate_radar(TRAFFIC[:9], 2, 1001, 5, radar=(25, 13))
    both = raw_file(sorted(first + second))
    with pytest.raises(TrackerError, match=r"2 radars.*1/2 \(90\), 25/13 \(18\).*--radar"):
        read_source(both)
    with pytest.raises(TrackerError, match=r"radar 9/9 has no plots.*1/2"):
        read_source(both, radar=(9, 9))
    assert_rotations(found := read_source(both, radar=(25, 13)), expected)
    assert found.skipped == {"plots of radar 1/2": 90}


def test_only_a_range_bearing_sensor_takes_asterix():
    with pytest.raises(TrackerError, match="range-bearing sensor"):
        read_source(north_marker(1), configure())
