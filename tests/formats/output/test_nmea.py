"""NMEA 0183 sentences, read back by pynmea2."""

import math
from datetime import UTC, time

import pytest

from tests.formats.output.samples import KNOT, last_sentences, make_frame, make_track
from tracker_service.formats.output.nmea import NmeaEncoder


def test_a_track_gives_a_ttm_and_with_a_site_a_tll():
    ttm, tll = last_sentences(
        NmeaEncoder(), make_frame(make_track(1234, latitude=-33.999999999, longitude=151.25))
    )
    figures = ttm.distance, ttm.bearing, ttm.speed, ttm.cog, ttm.dist_cpa, ttm.time_cpa
    assert list(map(float, figures)) == pytest.approx([math.sqrt(2), 45, 10, 270, 1, 6], abs=1e-3)
    assert (ttm.brg_ref, ttm.cog_unit, ttm.dist_unit, ttm.status, ttm.name) == (*"TTNT", "1234")
    assert ttm.timestamp == tll.timestamp == time(12, 0, 0, 250_000, UTC)
    assert (tll.latitude, tll.longitude, tll.target_number) == (-34, 151.25, ttm.target_number)


@pytest.mark.parametrize("given", [{"velocity": [0, 10 * KNOT]}, {}])
def test_the_closest_approach_is_to_the_moving_platform(given):
    frames = [
        make_frame(
            make_track(1), time=t, platform={"position": [0, t * 10 * KNOT], "heading": 30, **given}
        )
        for t in (-1, 0)
    ]
    (ttm,) = last_sentences(NmeaEncoder(), *frames)
    assert (ttm.bearing, ttm.dist_cpa, ttm.time_cpa, ttm.timestamp) == (45, 0, 6, None)


@pytest.mark.parametrize("given", [{"velocity": [0, 10 * KNOT]}, {}])
def test_a_platform_that_drops_out_is_carried_on(given):
    frames = [
        make_frame(make_track(1), time=t, platform={"position": [0, t * 10 * KNOT], **given})
        for t in (-90, -60)
    ]
    frames += [make_frame(make_track(1), time=t) for t in (-30, 0)]
    (ttm,) = last_sentences(NmeaEncoder(), *frames)
    assert (ttm.bearing, ttm.dist_cpa, ttm.time_cpa) == (45, 0, 6)


def test_extreme_and_bearing_only_tracks_still_give_valid_sentences():
    far = make_track(
        10**13 - 1, (-9e8, -1e3), (-1e5, -9e8), latitude=-89.9, longitude=-179.99999999
    )
    slow = make_track(10**13 - 2, (-9e8, -1e3), (-1e-9, -1e-3))
    ahead = {"id": 2, "bearing": 359.97}
    assert len(last_sentences(NmeaEncoder(), make_frame(far, slow))) == 3
    assert last_sentences(NmeaEncoder(), make_frame(ahead))[0].bearing == 0
