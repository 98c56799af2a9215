"""The ways in which trackers are known to fail in the field, tried on every filter."""

import copy
import math

import numpy as np
import pytest

from tests.support.scenes import (
    SAMPLED,
    all_ids,
    assert_valid_frames,
    assert_valid_track,
    configure,
    gaussian_birth,
    grid,
    ids,
    long_except,
    nearest,
    polar,
    straight_line,
    track,
)
from tracker_service import ScanError, Tracker


@pytest.fixture(params=["constant-velocity", "constant-turn"])
def motion(request):
    return {"type": request.param, "acceleration_std": 0.5}


def position_tolerance(filter_name):
    """Metres of error on exact detections. Sampling adds its own, up to the sensor's noise."""
    return 5 if filter_name in SAMPLED else 2


def test_tracks_coast_and_end_through_empty_scans(filter_name):
    frames = track(configure(filter_name), [[], *straight_line(20), *[[]] * 100])
    assert_valid_frames(frames)
    assert frames[0]["tracks"] == []
    assert [each["status"] for each in frames[21]["tracks"]] == ["coasting"]
    assert [number for frame in frames for number in frame["ended"]] == [1]
    assert frames[-1]["tracks"] == []
    assert frames[-1]["cardinality"]["estimate"] == 0


@pytest.mark.parametrize("birth", [{"rate": 3}, gaussian_birth(weight=3), {"type": "measurement"}])
def test_a_birth_term_alone_makes_no_track(filter_name, birth):
    config = configure(filter_name, birth=birth, sensor={"detection_probability": 0.3})
    assert all_ids(track(config, [[]] * 100)) == set()


@pytest.mark.parametrize("birth", [{}, gaussian_birth((100, 200)), {"type": "measurement"}])
@pytest.mark.parametrize("survival", [0.99, 1])
@pytest.mark.parametrize("clutter_rate", [0, 1])
def test_tracking_resumes_after_a_miss_that_was_impossible(
    filter_name, birth, survival, clutter_rate
):
    sensor = {"detection_probability": 1, "clutter_rate": clutter_rate}
    config = configure(filter_name, birth=birth, sensor=sensor, survival_probability=survival)
    scans = straight_line(30, velocity=(1, 0))
    scans[10] = []
    frames = track(config, scans)
    assert_valid_frames(frames)
    assert len(frames[9]["tracks"]) == len(frames[-1]["tracks"]) == 1
    assert frames[-1]["tracks"][0]["position"] == pytest.approx([129, 200], abs=1)


@pytest.mark.parametrize("clutter_rate", [0, 1e6])
def test_tracking_survives_every_weight_underflowing(filter_name, clutter_rate):
    config = configure(
        filter_name,
        birth=gaussian_birth((100, 200)),
        sensor={"clutter_rate": clutter_rate},
        survival_probability=1e-9,
    )
    far = [{"time": 500 * t, "detections": [[(-1) ** t * 1e8, 1e8]]} for t in range(10)]
    assert_valid_frames(track(config, far))
    config = configure(filter_name, birth=gaussian_birth((100, 200)), sensor={"clutter_rate": 0})
    frames = track(config, [[[(-1) ** t * 1e8, 1e7 * t]] for t in range(10)] + straight_line(10))
    assert_valid_frames(frames)
    assert nearest(frames[-1], (145, 227))["position"] == pytest.approx(
        [145, 227], abs=position_tolerance(filter_name)
    )


def test_hundreds_of_targets_vanish_at_once(filter_name):
    crowd = grid(200, 200)
    config = configure(filter_name, sensor={"detection_probability": 0.999})
    frames = track(config, [crowd] * 4 + [[]] * 3 + straight_line(6))
    assert_valid_frames(frames)
    assert [len(frames[index]["tracks"]) for index in (3, 6, -1)] == [400, 0, 1]


@pytest.mark.parametrize("sensor_type", ["range-bearing", "bearing"])
@pytest.mark.parametrize("north", [1000, -1000])
@pytest.mark.parametrize("turns", [0, -1, 1])
def test_one_id_across_north_and_south(variant, sensor_type, north, turns):
    plots = [polar(x, north) for x in range(-200, 200, 10)]
    plots = [[distance, bearing + 360 * turns] for distance, bearing in plots]
    scans = [[plot if sensor_type == "range-bearing" else plot[1:]] for plot in plots]
    frames = track(configure(sensor_type=sensor_type, filter=variant), scans)
    assert_valid_frames(frames)
    assert all_ids(frames) == {1}
    assert all(each["status"] == "detected" for frame in frames[5:] for each in frame["tracks"])
    assert polar(*frames[-1]["tracks"][0]["position"])[1] == pytest.approx(
        polar(190, north)[1], abs=0.5
    )


@pytest.mark.parametrize("velocity", [(10, 0), (0, 10), (7, 7), (0, 0)])
def test_a_target_over_the_sensor_disturbs_no_other(variant, motion, velocity):
    config = configure(sensor_type="range-bearing", filter=variant, motion=motion)
    other = [[polar(800 + 3 * t, 900)] for t in range(40)]
    overhead = [polar(velocity[0] * (t - 20), velocity[1] * (t - 20)) for t in range(40)]
    assert overhead[20][0] == 0
    both = track(config, [[*scan, plot] for scan, plot in zip(other, overhead, strict=True)])
    assert_valid_frames(both)
    for frame, alone in list(zip(both, track(config, other), strict=True))[5:]:
        (expected,) = alone["tracks"]
        found = nearest(frame, expected["position"])
        assert found["id"] == nearest(both[5], (815, 900))["id"]
        assert found["position"] == pytest.approx(expected["position"], abs=0.5)
    if any(velocity):
        end = (19 * velocity[0], 19 * velocity[1])
        assert nearest(both[-1], end)["position"] == pytest.approx(end, abs=5)


def test_a_bearing_sensor_may_sit_on_a_birth_component():
    config = configure("gm-cphd", "bearing", birth=gaussian_birth((0, 0)))
    assert_valid_frames(track(config, [[[10]]] * 20))


@pytest.mark.parametrize("sensor_type", ["position", "range-bearing"])
@pytest.mark.parametrize("acceleration", long_except([0, 5], 0))
def test_covariances_stay_positive_at_a_millimetre_far_from_the_origin(
    variant, motion, sensor_type, acceleration
):
    origin, random = np.array([6e6, 6e6]), np.random.default_rng(1)
    noise = [0.001, 0.001] if sensor_type == "position" else [0.001, 0.0001]
    config = configure(
        sensor_type=sensor_type,
        filter=variant,
        motion={**motion, "acceleration_std": acceleration},
        sensor={"noise_std": noise},
        birth={"velocity_std": 1},
    )
    scans = []
    for t in range(400):
        offset = np.array([500 + t, 0])  # exactly along an axis
        exact = origin + offset if sensor_type == "position" else polar(*offset)
        plot = random.normal(exact, noise).tolist()
        scans.append({"time": t, "detections": [plot], "platform": {"position": origin.tolist()}})
    frames = track(config, scans)
    assert_valid_frames(frames)
    if variant["type"] in SAMPLED and variant["type"] != "gsc-phd":
        # No particle lands within a millimetre, so these keep starting the target afresh.
        assert frames[-1]["cardinality"]["mean"] > 0
        return
    # The convolution kernel is as wide as a part of the prediction, which may be metres.
    error = 1 if acceleration and variant["type"] == "gsc-phd" else 0.02
    assert frames[-1]["tracks"][0]["position"] == pytest.approx([6e6 + 899, 6e6], abs=error, rel=0)
    assert ids(frames[-1]) == [1]


def test_a_long_run_leaves_a_valid_track_and_a_state_no_larger(filter_name, pytestconfig):
    count = 100_000 if pytestconfig.getoption("long") else 4_000
    config = configure(filter_name, sensor={"noise_std": [0.001, 0.001], "clutter_rate": 0.01})
    if filter_name in SAMPLED:
        # Particles can follow so sharp a sensor only if the target is as predictable.
        config["motion"]["acceleration_std"], config["birth"]["velocity_std"] = 1e-4, 0.003
    speed = 0.002 if filter_name in SAMPLED else 2
    noise = np.random.default_rng(2).normal(0, 0.001, (count, 2)).tolist()
    tracker, sizes = Tracker(config), []
    for t, (east, north) in enumerate(noise):
        frame = tracker.update(t, [[6e6 + speed * t + east, 6e6 + north]])
        if (t + 1) % (count // 200) == 0:
            (only,) = frame.to_dict()["tracks"]
            assert_valid_track(only)
            assert only["id"] == 1
            sizes.append(len(tracker.snapshot()))
    assert max(sizes[100:]) <= 1.2 * max(sizes[:100])


def test_identical_detections_give_distinct_ids(filter_name):
    frames = track(configure(filter_name), [scan * 2 for scan in straight_line(30)])
    assert_valid_frames(frames)
    assert frames[-1]["tracks"]
    assert max(all_ids(frames)) <= 2


@pytest.mark.parametrize("resolved", [True, False])
def test_two_targets_in_one_cell_part_with_distinct_ids(filter_name, resolved):
    scans = []
    for t in range(60):
        apart = 0.25 * min(max(t - 20, 0), 15) ** 2 + 7.5 * max(t - 35, 0)
        plots = [[10 * t, 500 + apart], [10 * t, 500 - apart]]
        scans.append(plots if resolved or apart > 5 else plots[:1])
    frames = track(configure(filter_name), scans)
    assert_valid_frames(frames)
    assert ids(frames[-1]) == [1, 2]
    norths = sorted(each["position"][1] for each in frames[-1]["tracks"])
    assert norths == pytest.approx([scans[-1][1][1], scans[-1][0][1]], abs=3)


@pytest.mark.parametrize("time", [9, 8.5, -1])
def test_a_late_or_repeated_scan_changes_nothing(filter_name, time):
    tracker = Tracker(configure(filter_name))
    for t, scan in enumerate(straight_line(10)):
        tracker.update(t, scan)
    before = tracker.snapshot()
    with pytest.raises(ScanError, match="not later than") as refusal:
        tracker.update(time, scan)
    assert refusal.value.code == "out_of_order"
    assert tracker.snapshot() == before


@pytest.mark.parametrize("survival", [0.99, 1])
def test_an_hour_of_silence_ends_old_tracks_and_starts_new_ones(filter_name, survival):
    config = configure(filter_name, survival_probability=survival)
    moored = [[100, 200], [-700, 900]]
    frames = track(
        config, [{"time": t, "detections": moored} for t in [*range(9), *range(3609, 3619)]]
    )
    assert_valid_frames(frames)
    assert (ids(frames[8]), frames[9]["ended"], ids(frames[-1])) == ([1, 2], [1, 2], [3, 4])


def test_the_step_after_a_silence_is_that_of_a_new_session(filter_name):
    """So it can take no longer than one."""
    tracker, fresh = Tracker(configure(filter_name)), Tracker(configure(filter_name))
    for t, scan in enumerate(straight_line(10)):
        tracker.update(t, scan)
    later = copy.copy(tracker).update(3600, [[1, 2], [300, 400]])
    assert later.cardinality == fresh.update(3600, [[1, 2], [300, 400]]).cardinality


@pytest.mark.parametrize("gap", long_except([30, 60, 300], 60))
def test_a_gap_in_a_busy_scene_keeps_the_state_small_and_tracking_recovers(filter_name, gap):
    fleet = np.random.default_rng(5).uniform(0, 20_000, (400, 2))
    sensor = {"region": [[0, 20_000]] * 2}
    tracker = Tracker(configure(filter_name, sensor=sensor, motion={"acceleration_std": 1}))
    sizes = []
    for time in [*range(6), *range(5 + gap, 17 + gap)]:
        frame = tracker.update(time, fleet)
        sizes.append(len(tracker.snapshot()))
    # Sampled components scatter, so fewer of them merge.
    assert max(sizes) < (20 if filter_name in SAMPLED else 15) * sizes[5]
    assert len(frame.tracks) == 400


@pytest.mark.parametrize("probability", [0.7, 0.9, 0.99, 1])
@pytest.mark.parametrize("others", [0, 30])
def test_a_missed_target_coasts(filter_name, probability, others):
    fleet = [[-1500 + 100 * index, -900] for index in range(others)]
    scans = [scan + fleet for scan in straight_line(20)]
    scans[15] = fleet
    frames = track(configure(filter_name, sensor={"detection_probability": probability}), scans)
    before, during, later = (nearest(frame, (175, 245)) for frame in frames[14:17])
    assert (during["status"], during["detection"]) == ("coasting", None)
    assert during["position"] == pytest.approx([175, 245], abs=position_tolerance(filter_name))
    assert (later["status"], later["detection"]) == ("detected", 0)
    assert before["id"] == during["id"] == later["id"]


def test_a_moored_boat_settles_at_rest(filter_name, motion):
    plots = np.random.default_rng(3).normal(polar(300, 400), [5, 0.5], (300, 1, 2))
    config = configure(filter_name, "range-bearing", motion={**motion, "acceleration_std": 0.05})
    frames = track(config, plots.tolist())
    assert all_ids(frames) == {1}
    assert np.mean([math.hypot(*frame["tracks"][0]["velocity"]) for frame in frames[100:]]) < 0.3
