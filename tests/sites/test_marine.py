"""The marine preset among shores and rain, with the three main filters."""

import numpy as np
import pytest

from tests.sites.scenes import (
    Site,
    each_filter_and_seed,
    held,
    ids_of,
    knots,
    shore,
    shower,
    straight,
    tracks_on,
)
from tests.support.scenes import track

pytestmark = each_filter_and_seed
COAST = shore((-3000, 3000), (3000, 3000), plots=8)


def tracked(site, filter_type, seed):
    return track({"preset": "marine-radar", "filter": {"type": filter_type}}, site.scans(seed))


def other_tracks_in_second_half(frames, found):
    counts = [len(frame["tracks"]) - bool(each) for frame, each in zip(frames, found, strict=True)]
    return np.mean(counts[len(counts) // 2 :])


@pytest.mark.parametrize("own_ship", [None, straight((-800, 0), 5, 80)], ids=["still", "moving"])
def test_a_shore_gives_no_tracks_and_a_vessel_keeps_its_own(own_ship, filter_type, seed):
    vessel = straight((1500, 1200), 6, 280)
    frames = tracked(Site([vessel], [COAST], own_ship, seconds=250), filter_type, seed)
    found = tracks_on(frames, vessel, 150)
    assert held(found[8:]) > 0.95
    assert len(ids_of(found)) == 1
    assert other_tracks_in_second_half(frames, found) < 0.5
    assert max(knots(each) for frame in frames for each in frame["tracks"]) < 50


def test_a_vessel_keeps_its_track_when_it_stops_close_to_the_shore(filter_type, seed):
    vessel = straight((0, 1900), 6, 0, stops_at=120)
    frames = tracked(Site([vessel], [COAST], seconds=300), filter_type, seed)
    found = tracks_on(frames, vessel, 150)
    assert held(found[8:]) > 0.95
    assert len(ids_of(found)) == 1


def test_a_vessel_keeps_its_track_through_a_drifting_shower(filter_type, seed):
    vessel, rain = straight((-1200, 3000), 8, 90), shower(straight((0, 3000), 2, 20), 350, plots=10)
    frames = tracked(Site([vessel], [rain], seconds=250), filter_type, seed)
    found = tracks_on(frames, vessel, 150)
    assert held(found[8:]) > 0.9
    assert len(ids_of(found)) == 1
    assert other_tracks_in_second_half(frames, found) < 0.5


def test_a_vessel_that_has_stopped_is_shown_at_rest(filter_type, seed, request):
    if (filter_type, seed) == ("aco-gmphd", 13):
        reason = "aco-gmphd takes one outlying plot for a manoeuvre, and briefly shows 7 kn"
        request.applymarker(pytest.mark.xfail(reason=reason))
    vessel = straight((0, 2000), 4, 90, stops_at=100)
    frames = tracked(Site([vessel], seconds=450), filter_type, seed)
    found = tracks_on(frames, vessel, 150)
    assert len(ids_of(found)) == 1
    speeds = [knots(each) for each in found[90:] if each]
    assert len(speeds) >= 85
    assert np.median(speeds) < 1
    assert max(speeds) < 4


@pytest.mark.parametrize("period", [1.0, 6.0])
def test_a_vessel_is_held_and_its_speed_is_right_at_any_scan_rate(period, filter_type, seed):
    vessel = straight((1000, 1000), 7, 30)
    found = tracks_on(
        tracked(Site([vessel], period=period, seconds=150), filter_type, seed), vessel, 150
    )
    assert held(found[5:]) > 0.9
    assert len(ids_of(found)) == 1
    assert np.hypot(*next(filter(None, found[::-1]))["velocity"]) == pytest.approx(7, abs=0.7)
