"""The global nearest neighbour tracker, and its M-of-N rules."""

import numpy as np
import pytest

from tests.support.equations import at_rest, predicted, updated
from tests.support.scenes import assert_valid_frames, configure, ids, track

pytestmark = pytest.mark.jit_off


def test_a_track_is_a_kalman_filter():
    scans, state = [[[0, 0]], [[4, 3]], [[9, 5]], [], [[18, 9]]], at_rest(1, (0, 0))
    for detections in scans[1:]:
        state = predicted(*state)
        state = updated(*state, np.array(detections[0])) if detections else state
    last = track(configure("gnn"), scans)[-1]
    (found,) = last["tracks"]
    np.testing.assert_allclose(found["position"] + found["velocity"], state[1])
    np.testing.assert_allclose(found["covariance"], state[2], atol=1e-9)
    assert last["cardinality"] == {"estimate": 1, "mean": 1, "variance": None, "distribution": None}


def test_a_track_gives_up_its_nearest_detection_to_one_that_has_no_other():
    last = track(configure("gnn"), [[[0, 0], [20, 0]]] * 10 + [[[13, 0], [33, 0]]])[-1]
    assert [each["detection"] for each in last["tracks"]] == [0, 1]


@pytest.mark.parametrize(
    ("confirm", "delete", "seen", "shown"),
    [
        ((3, 4), (3, 3), "xxx...", "..111."),
        ((3, 4), (3, 3), "x.xx..x", "...1111"),
        ((3, 4), (3, 3), "x..xxx", ".....1"),
        ((2, 4), (3, 3), "x..x", "...1"),
        ((2, 4), (3, 3), "x...xx", ".....1"),
        ((2, 2), (2, 4), "xx.x.xx", ".111..2"),
        ((2, 2), (2, 4), "xx.xxx.x", ".1111111"),
        ((2, 4), (2, 4), "x..xx", "...11"),
        ((1, 1), (1, 1), "x.xx", "1.22"),
    ],
)
def test_m_of_n_confirms_and_deletes(confirm, delete, seen, shown):
    names = "confirm_hits", "confirm_scans", "delete_misses", "delete_scans"
    config = configure("gnn", filter=dict(zip(names, (*confirm, *delete), strict=True)))
    frames = track(config, [[[0, 0]] * (mark == "x") for mark in seen])
    assert_valid_frames(frames)
    assert "".join("".join(map(str, ids(frame))) or "." for frame in frames) == shown


def in_clutter(targets, rate, interval):
    random = np.random.default_rng(0)
    return [
        {"time": interval * t, "detections": [*seen, *random.uniform(-2000, 2000, (rate, 2))]}
        for t, seen in enumerate(targets)
    ]


def test_a_track_starts_though_its_first_gate_is_wide_enough_for_several_false_alarms():
    config = configure("gnn", sensor={"clutter_rate": 20}, birth={"velocity_std": 100})
    frames = track(config, in_clutter([[[120 * t - 1800, 0]] for t in range(30)], 20, 4))
    assert all(0 in [each["detection"] for each in frame["tracks"]] for frame in frames[15:])


def test_a_track_that_may_coast_for_long_finds_its_target_again():
    config = configure("gnn", filter={"delete_misses": 20, "delete_scans": 20})
    targets = [[[8 * t, 0]] * (not 10 <= t < 18) for t in range(25)]
    assert ids(track(config, in_clutter(targets, 1, 1))[-1]) == [1]


def test_ids_follow_the_order_of_confirmation_and_not_of_first_detection():
    early, late = [0, 0], [900, 0]
    scans = [[early], [early, late], [late], [late], [early, late], [early, late]]
    frames = track(configure("gnn", filter={"confirm_scans": 5}), scans)
    assert_valid_frames(frames)
    assert [(each["position"], each["first_seen"]) for each in frames[-1]["tracks"]] == [
        (late, 3),
        (early, 4),
    ]


def test_a_gap_that_no_target_could_survive_leaves_the_detection_to_a_new_track():
    config = configure("gnn", survival_probability=0.1)
    frames = track(config, [{"time": time, "detections": [[0, 0]]} for time in (0, 500, 501, 502)])
    assert [each["first_seen"] for each in frames[-1]["tracks"]] == [502]
