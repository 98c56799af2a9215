"""Blanking zones, and several detections of one target."""

import numpy as np
import pytest
from matplotlib.path import Path

from tests.support.scenes import (
    all_ids,
    assert_valid_frames,
    configure,
    gaussian_birth,
    ids,
    nearest,
    polar,
    track,
)
from tracker_service.config.zones import Polygon
from tracker_service.tracking.models.platform import AT_ORIGIN
from tracker_service.tracking.models.sensors.blanking import Blanking
from tracker_service.tracking.preprocessing.thinning import thin

SQUARE = {"type": "polygon", "points": [[-100, 400], [100, 400], [100, 600], [-100, 600]]}
SECTOR = {"type": "sector", "bearings": [-11.3, 11.3], "ranges": [300, 700]}


@pytest.mark.jit_off
def test_a_polygon_holds_the_points_that_matplotlibs_does():
    random = np.random.default_rng(0)
    corners, places = random.normal(size=(12, 2)), random.normal(size=(2000, 2))
    covered = Blanking([Polygon(points=corners.tolist())], 2).contains(places, AT_ORIGIN)
    assert (covered == Path(corners).contains_points(places)).all()


@pytest.mark.parametrize("zone", [SQUARE, SECTOR])
def test_no_track_starts_in_a_zone_and_one_that_passes_through_coasts(filter_name, zone):
    config = configure(filter_name, "range-bearing", sensor={"blanking": [zone]})
    frames = track(config, [[polar(0, 450), polar(10 * t - 305, 500)] for t in range(60)])
    assert_valid_frames(frames)
    assert all_ids(frames) == {1}
    shown = [frame["tracks"][0] for frame in frames[5:]]
    assert [each["detection"] for each in shown] == [1] * 16 + [None] * 20 + [1] * 19
    assert shown[35]["position"] == pytest.approx([95, 500], abs=30)


def test_a_track_that_never_leaves_a_zone_ends(filter_name):
    config = configure(filter_name, sensor={"blanking": [{"type": "sector", "bearings": [0, 180]}]})
    frames = track(config, [[[10 * t - 200, 500]] for t in range(200)])
    assert [number for frame in frames for number in frame["ended"]] == [1]


@pytest.mark.jit_off
def test_a_sector_turns_with_the_bow():
    zone = {"type": "sector", "bearings": [170, 190]}
    config = {"preset": "passive-sonar", "sensor": {"blanking": [zone]}}
    scans = [
        {"time": t, "detections": [[180], [90]], "platform": {"heading": 90}} for t in range(20)
    ]
    (only,) = track(config, scans)[-1]["tracks"]
    assert (only["bearing"], only["detection"]) == (pytest.approx(180), 1)


@pytest.mark.parametrize("usual", [0, 3])
def test_several_detections_of_each_target_give_one_track_each(filter_name, usual):
    random, scans = np.random.default_rng(1), []
    for t in range(80):
        ships = [(8 * t - 300, 700), (-500, 600 - 5 * t)]
        hulls = [random.uniform(-12, 12, (2 + random.poisson(usual), 2)) + each for each in ships]
        scans.append(random.normal([polar(*each) for each in np.vstack(hulls)], [5, 0.5]).tolist())
    config = configure(filter_name, "range-bearing", sensor={"target_size": 40})
    frames = track(config, scans)
    assert_valid_frames(frames)
    assert [ids(frame) for frame in frames[10:]] == [[1, 2]] * 70
    for each in frames[-1]["tracks"]:
        assert scans[-1][each["detection"]] == pytest.approx(polar(*each["position"]), abs=30)
    assert len(all_ids(track(configure(filter_name, "range-bearing"), scans))) > 2


@pytest.mark.jit_off
def test_two_tracks_that_come_alongside_stay_two():
    scans = [[[5 * t, 0], [5 * t, max(200 - 4 * t, 36)]] for t in range(100)]
    frames = track(configure("pmb", sensor={"target_size": 40}), scans)
    assert [each["status"] for each in frames[-1]["tracks"]] == ["detected"] * 2
    assert all_ids(frames) == {1, 2}


def test_a_group_astride_north_has_its_middle_there():
    (only,) = track({"preset": "passive-sonar"}, [[[359], [0.5], [2]]] * 9)[-1]["tracks"]
    assert only["bearing"] == pytest.approx(0.5)


def test_a_track_that_has_grown_vaguer_than_its_zone_ends():
    coast = {"type": "polygon", "points": [[-9e3, 2e3], [9e3, 2e3], [9e3, 11e3], [-9e3, 11e3]]}
    scans = [{"time": 2.5 * k, "detections": [[1500 + 12.5 * k, 0]] * (k < 40)} for k in range(450)]
    frames = track({"preset": "marine-radar", "sensor": {"blanking": [coast]}}, scans)
    assert ids(frames[60]) == [1]
    assert ids(frames[-1]) == []


def test_a_sector_holds_what_was_measured_in_it_wherever_that_puts_the_target():
    wake = {"blanking": [{"type": "sector", "ranges": [0, 50]}]}
    scans = [
        {
            "time": 3 * k,
            "detections": [[40, 180]],
            "detection_times": [3 * k - 2],
            "platform": {"position": [0, 30 * k], "velocity": [0, 10]},
        }
        for k in range(20)
    ]
    assert not all_ids(track(configure("pmb", "range-bearing", sensor=wake), scans))
    astern = {"blanking": [{"type": "sector", "bearings": [150, 210]}], "clutter_rate": "auto"}
    config = configure("pmb", "bearing", sensor=astern, birth=gaussian_birth((0, -900)))
    frames = track(config, [[[180], [20]]] * 20)
    assert not any(each["detection"] == 0 for frame in frames for each in frame["tracks"])


def test_a_pile_of_detections_hides_no_target_elsewhere_and_a_wide_scan_loses_none(filter_name):
    frames = track(configure(filter_name), [[[0, 0]] * 5000 + [[10 * t, 900]] for t in range(8)])
    assert nearest(frames[-1], (70, 900))["detection"] == 5000
    wide = np.random.default_rng(0).uniform(-2000, 2000, (20_000, 2))
    assert len(thin(wide, np.array([5.0, 5]))) == len(wide)
