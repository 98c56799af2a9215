"""What "auto" learns of clutter and of the detection probability."""

import math
from itertools import product

import numpy as np
import pytest

from tests.support.scenes import (
    WITH_MODES,
    all_ids,
    configure,
    ids,
    long_except,
    nearest,
    polar,
    state_of,
    track,
    tracker_after,
)
from tracker_service import Tracker

AUTO = {"clutter_rate": "auto", "detection_probability": "auto"}
MARINE = {
    "preset": "marine-radar",
    "sensor": {"noise_std": [5, 1], "region": [[0, 2000], [0, 360]]},
}


@pytest.fixture(params=WITH_MODES)
def filter_name(request):
    return request.param


def alarms(random, rate, low=-2000, high=2000):
    return random.uniform(low, high, (random.poisson(rate), 2)).tolist()


def seen_by_radar(random, *places):
    return [random.normal(polar(*place), [5, 1]).tolist() for place in places]


@pytest.mark.parametrize(("before", "then"), [(20, 100), (100, 20), (4, 20)])
def test_a_fivefold_step_in_clutter_is_followed_within_30_scans(filter_name, before, then):
    random, tracker = np.random.default_rng(1), Tracker(configure(filter_name, sensor=AUTO))
    rates, false = [], 0
    for time in range(140):
        target = random.normal([10 * time, 0], 5).tolist()
        frame = tracker.update(time, [target, *alarms(random, before if time < 100 else then)])
        rates.append(tracker.conditions["clutter_rate"])
        false += time >= 100 and len(frame.tracks) > 1
    assert rates[99] == pytest.approx(before, rel=0.2)
    assert rates[129:] == pytest.approx([then] * 11, rel=0.2)
    assert false <= 3
    assert nearest(frame.to_dict(), target)["first_seen"] < 10


@pytest.mark.parametrize(
    ("side", "onset"), long_except(product([1, 40, 150, 500], [0, 40]), (1, 40), (40, 0), (150, 40))
)
def test_a_fixed_patch_of_clutter_stops_making_tracks(filter_name, side, onset):
    random, scans = np.random.default_rng(2), []
    for time in range(240):
        patch = np.reshape(alarms(random, 1 + side / 15, 600, 600 + side), (-1, 2))
        patch = random.normal(patch, 5).tolist() if time >= onset else []
        scans.append([[8 * time - 1000, -500], *patch, *alarms(random, 5)])
    learnt = track(configure(filter_name, sensor=AUTO), scans)[-60:]
    plain = track(configure(filter_name, sensor={"clutter_rate": 5}), scans[-40:])[-20:]
    assert np.mean([len(frame["tracks"]) - 1 for frame in plain]) > 0.8
    assert np.mean([len(frame["tracks"]) - 1 for frame in learnt]) < 0.15
    assert all(nearest(frame, (0, -500))["first_seen"] < 5 for frame in learnt)


@pytest.mark.parametrize("quay", [False, True])
def test_a_vessel_that_stops_for_ten_minutes_keeps_its_id(filter_name, quay):
    random, scans, east = np.random.default_rng(3), [], -300.0
    for time in range(0, 840, 2):
        east += 2 * 5 * (np.interp(time, [60, 80, 680, 700], [1, 0, 0, 1]))
        seen = [(east, 500)] * (random.random() < 0.9) + [(45, 540)] * quay
        false = random.uniform(0, [2000, 360], (random.poisson(5), 2)).tolist()
        scans.append({"time": time, "detections": seen_by_radar(random, *seen) + false})
    frames = track({**MARINE, "filter": {"type": filter_name}}, scans)
    vessel = nearest(frames[20], (-90, 500))["id"]
    assert np.mean([vessel in ids(frame) for frame in frames[20:]]) > 0.98
    assert ids(frames[300]) == ids(frames[-1]) == [vessel]
    assert frames[-1]["tracks"][0]["position"] == pytest.approx([east, 500], abs=30)


def test_a_fixed_return_stays_on_the_ground_as_the_platform_moves_and_turns():
    random, tracker = np.random.default_rng(4), Tracker(MARINE)
    for time in range(100):
        own = {"position": [6.0 * time, 0], "heading": 3.0 * time}
        ((distance, bearing),) = seen_by_radar(random, (300 - 6 * time, 400))
        frame = tracker.update(time, [[distance, bearing - own["heading"]]], platform=own)
        assert time < 25 or frame.tracks == []
    (fixed,) = tracker.conditions["clutter_map"]["fixed_returns"]
    assert fixed["position"] == pytest.approx([300, 400], abs=10)
    assert fixed["rate"] == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize(("speed", "distance"), [(1, 300), (2, 1500), (6, 1900)])
def test_a_slow_or_distant_vessel_is_not_taken_for_a_fixed_return_for_good(speed, distance):
    random = np.random.default_rng(5)
    frames = track(MARINE, [seen_by_radar(random, (speed * t, distance)) for t in range(240)])
    assert len(all_ids(frames[120:])) == 1
    assert all(frame["tracks"] for frame in frames[120:])


def test_with_a_least_speed_of_0_what_never_moves_is_a_target():
    sensor = {**AUTO, "learning": {"min_speed": 0}}
    assert ids(track(configure("pmb", sensor=sensor), [[[100, 200]]] * 150)[-1]) == [1]


def test_echoes_behind_a_vessel_seldom_make_tracks_and_another_vessel_passes_through_them():
    shown = []
    for seed in range(6, 10):
        random, scans = np.random.default_rng(seed), []
        for time in range(120):
            places = [(k * (time - 60), k * 50) for k in (2, 4, 6, 8)]
            seen = [each for k, each in enumerate(places) if not k or random.random() < 0.6]
            scans.append(seen_by_radar(random, *seen, (900 - 12 * time, 900)))
        frames = track(MARINE, scans)[30:]
        shown += (len(frame["tracks"]) for frame in frames)
        assert len({nearest(frame, (900 - 12 * frame["time"], 900))["id"] for frame in frames}) == 1
    assert np.mean(shown) < 2.2
    assert tracker_after(MARINE, scans).conditions["clutter_map"]["echo_rate"] > 0.3


def test_the_map_shows_where_the_clutter_is_and_is_flat_where_that_is_even():
    random, config = np.random.default_rng(7), configure(sensor=AUTO)
    even = tracker_after(config, [alarms(random, 30) for _ in range(80)]).conditions
    assert np.ptp(even["clutter_map"]["cells"]) < 0.5 * 30 / 256
    rain = [
        alarms(random, 10) + alarms(random, 20, (1000, -2000), (2000, -1000)) for _ in range(80)
    ]
    cells = np.array(tracker_after(config, rain).conditions["clutter_map"]["cells"])
    assert cells[12:, :4].sum() == pytest.approx(20 + 10 / 16, rel=0.2)


@pytest.mark.parametrize("probability", [0.6, 0.8, 0.97])
def test_the_detection_probability_is_learnt_though_targets_come_and_go(filter_name, probability):
    random, scans = np.random.default_rng(8), []
    for time in range(200):
        lives = [divmod(time + 4 * lane, 40) for lane in range(10)]
        places = [(10 * age + 900 * (n % 2), 300 * k - 1500) for k, (n, age) in enumerate(lives)]
        scans.append(random.normal(places, 5)[random.random(10) < probability])
    learnt = tracker_after(
        configure(filter_name, sensor={**AUTO, "clutter_rate": 1}), scans
    ).conditions
    assert learnt["detection_probability"] == pytest.approx(probability, abs=0.07)
    assert learnt["clutter_map"] is None


def test_what_was_learnt_outlasts_a_silence_and_a_retuning_but_not_a_new_region():
    tracker = tracker_after(MARINE, [[[500, 45]]] * 30)
    tracker.update(5000, [[500, 45]])
    tracker.retune({"birth": {"rate": 0.5}})
    assert len(tracker.conditions["clutter_map"]["fixed_returns"]) == 1
    for changes in ({"region": [[0, 600], [0, 90]]}, {"clutter_rate": 3}, {"clutter_rate": None}):
        tracker.retune({"sensor": changes})
        tracker = Tracker.restore(tracker.snapshot())
        assert not (tracker.conditions["clutter_map"] or {}).get("fixed_returns")
        assert math.isfinite(tracker.update(tracker.time + 1, [[500, 45]]).cardinality.mean)


def test_the_map_stays_the_same_size_and_continues_bit_for_bit(filter_name):
    random, config = np.random.default_rng(9), {**MARINE, "filter": {"type": filter_name}}
    tracker, restored, sizes = Tracker(config), Tracker(config), []
    for time in range(120):
        false = random.uniform(0, [2000, 360], (20, 2)).tolist()
        plots = seen_by_radar(random, (5 * time, 400), (-300, 200)) + false
        assert tracker.update(time, plots).to_dict() == restored.update(time, plots).to_dict()
        restored = Tracker.restore(restored.snapshot())
        sizes.append(len(state_of(tracker).sensor.clutter_map.fixed_returns.hits))
    assert restored.conditions == tracker.conditions
    assert max(sizes[60:]) < 1.2 * max(sizes[:60])


def test_clutter_in_a_small_part_of_a_long_reach_does_not_spoil_what_is_learnt():
    random, tracker = np.random.default_rng(0), Tracker({"preset": "air-radar"})
    shown = [
        len(tracker.update(4 * scan, random.uniform(0, [10_000, 360], (3, 2))).tracks)
        for scan in range(200)
    ]
    assert np.mean(shown[100:]) < 0.2
    assert tracker.conditions["detection_probability"] > 0.6
