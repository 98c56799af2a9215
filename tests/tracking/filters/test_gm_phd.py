"""GM-PHD with each kind of birth, against the equations written out plainly."""

import numpy as np
import pytest

from tests.support.equations import (
    EXACT,
    EYE,
    NOISE_GAIN,
    SENSOR,
    TRANSITION,
    at_rest,
    intensity,
    moments,
    phd_update,
    predicted,
    summary,
    updated,
)
from tests.support.scenes import all_ids, configure, gaussian_birth, ids, nearest, polar, track
from tracker_service import Tracker

SCANS = [[[0, 0], [30, 10]], [[4, 3], [33, 5], [-40, 60]], [[9, 5]], [[12, 9], [41, -2]]]
SPAWN = {
    "weight": 0.05,
    "position": [3, 0],
    "velocity": [0, 2],
    "position_std": 4,
    "velocity_std": 6,
}


def assert_same(tracker, components):
    np.testing.assert_allclose(summary(intensity(tracker)), summary(components), 1e-5, 1e-5)


@pytest.mark.jit_off
@pytest.mark.parametrize("transform", ["extended", "unscented"])
@pytest.mark.parametrize("uniform", [True, False])
@pytest.mark.parametrize("spawning", [[], [SPAWN]])
def test_it_is_vo_and_mas_recursion(transform, uniform, spawning):
    birth, births = {"rate": 0.1}, []
    if not uniform:
        birth = gaussian_birth((5, -5), 0.1)
        birth["components"][0]["velocity"] = [2, 1]
        births = [(0.1, np.array([5, -5, 2, 1]), np.diag([400, 400, 100, 100]))]
    section = {**EXACT, "transform": transform, "spawning": spawning}
    tracker = Tracker(configure("gm-phd", filter=section, sensor=SENSOR, birth=birth))
    components = []
    for time, detections in enumerate(SCANS):
        frame = tracker.update(time, detections)
        offspring = [
            (
                0.05 * weight / 0.99,
                mean + np.array([3, 0, 0, 2]),
                spread + np.diag([16, 16, 36, 36]),
            )
            for weight, mean, spread in components * len(spawning)
        ]
        prior = [predicted(*each) for each in components + offspring] + births
        components = phd_update(prior, detections, 0.1 * uniform)
        assert_same(tracker, components)
        assert frame.cardinality.mean == pytest.approx(summary(components)[0], rel=1e-5)


def test_spawning_finds_a_target_that_leaves_another_far_from_any_birthplace():
    scans = [[[10 * t, 0]] + [[10 * t, 25 * (t - 20)]] * (t > 20) for t in range(30)]
    config = configure("gm-phd", birth=gaussian_birth((0, 0)))
    assert ids(track(config, scans)[-1]) == [1]
    config["filter"]["spawning"] = [{"weight": 0.05, "position_std": 5, "velocity_std": 20}]
    last = track(config, scans)[-1]
    assert ids(last) == [1, 2]
    assert nearest(last, (290, 225))["velocity"] == pytest.approx([10, 25], abs=1)


@pytest.mark.parametrize("filter_name", ["gm-cphd", "gm-phd"])
@pytest.mark.parametrize("place", [(100, 100), (1500, 1500)])
@pytest.mark.parametrize("lag", [0, 0.5])
def test_a_birth_component_as_wide_as_the_scene_finds_targets_in_clutter(filter_name, place, lag):
    birth, random = gaussian_birth(weight=0.2, position_std=1500), np.random.default_rng(0)
    scans = [
        {
            "time": t,
            "detections": [place, *random.uniform(-2000, 2000, (100, 2))],
            "detection_times": [t - lag] * 101,
        }
        for t in range(12)
    ]
    frames = track(configure(filter_name, birth=birth, sensor={"clutter_rate": 100}), scans)
    assert all(0 in [each["detection"] for each in frame["tracks"]] for frame in frames[5:])


def test_a_measurement_birth_shares_its_rate_among_the_last_scans_unused_detections():
    birth = {"type": "measurement", "rate": 0.4}
    tracker = Tracker(configure("gm-phd", filter=EXACT, sensor=SENSOR, birth=birth))
    assert tracker.update(0, SCANS[0]).cardinality.mean == 0
    tracker.update(1, SCANS[1])
    components = phd_update([predicted(*at_rest(0.2, each)) for each in SCANS[0]], SCANS[1])
    assert_same(tracker, components)
    tracker.update(2, [[-38, 61]])
    prior = [predicted(*each) for each in [*components, at_rest(0.4, (-40, 60))]]
    assert_same(tracker, phd_update(prior, [[-38, 61]]))


def test_gm_cphd_counts_measurement_births():
    config = configure(filter=EXACT, sensor=SENSOR, birth={"type": "measurement", "rate": 0.4})
    first, second = track(config, SCANS[:2])
    # The first update of a Poisson prior is the PHD filter's.
    components = phd_update([predicted(*at_rest(0.2, each)) for each in SCANS[0]], SCANS[1])
    assert first["cardinality"]["estimate"] == 0
    assert second["cardinality"]["mean"] == pytest.approx(summary(components)[0], rel=1e-5)


@pytest.mark.jit_off
def test_a_ring_of_many_gaussians_goes_with_the_platform_and_acts_as_a_uniform_birth():
    scan = {"time": 0, "detections": [[33.3]], "platform": {"position": [5000, -700]}}
    uniform = configure("gm-phd", "bearing", sensor={"detection_probability": 1})
    ring = {
        **uniform,
        "birth": {**uniform["birth"], "type": "ring", "count": 720, "bearing_std": 1},
    }
    found = []
    for config in (uniform, ring):
        tracker = Tracker(config)
        tracker.update(**scan)
        found.append(moments(intensity(tracker)))
    assert found[1][0] == pytest.approx(found[0][0], rel=0.01)
    assert polar(*found[1][1][:2] - [5000, -700]) == pytest.approx([1000, 33.3], rel=0.01)


def test_kalman_steps_take_noise_mixtures_by_their_moments():
    errors = [{"weight": 0.75, "std": [2, 4]}, {"weight": 0.25, "mean": [8, -4], "std": [6, 4]}]
    accelerations = [{"weight": 0.5, "mean": [2, 2], "std": [1, 0]}, {"weight": 0.5, "std": [3, 2]}]
    bias, noise = np.array([2, -1]), np.array([[12 + 12, -6], [-6, 16 + 3]])
    drift, wander = np.array([1, 1]), np.array([[5 + 1, 1], [1, 2 + 1]])
    config = configure(
        "gm-phd",
        filter=EXACT,
        sensor={**SENSOR, "noise_std": None, "noise_mixture": errors},
        motion={"type": "constant-velocity", "noise_mixture": accelerations},
        birth={"rate": 1e-3},
    )
    tracker = Tracker(config)
    tracker.update(0, [[10, 20]])
    tracker.update(1, [[15, 22]])
    start = np.block([[noise, 0 * EYE], [0 * EYE, 100 * EYE]])
    mean = TRANSITION @ np.r_[[10, 20] - bias, 0, 0] + NOISE_GAIN @ drift
    spread = TRANSITION @ start @ TRANSITION.T + NOISE_GAIN @ wander @ NOISE_GAIN.T
    _, *expected = updated(1, mean, spread, [15, 22] - bias, noise)
    for found, wanted in zip(intensity(tracker)[0][1:], expected, strict=True):
        np.testing.assert_allclose(found, wanted, atol=1e-9)
    assert Tracker(tracker.config).config == tracker.config


def test_a_biased_radar_gives_an_unbiased_track(filter_name):
    """Its mean error is 9 m."""
    errors = [
        {"weight": 0.8, "mean": [0, 0], "std": [5, 0.5]},
        {"weight": 0.2, "mean": [30, 2], "std": [5, 0.5]},
    ]
    sensor = {"noise_std": None, "noise_mixture": errors}
    config = configure(
        filter_name, "range-bearing", sensor=sensor, motion={"acceleration_std": 0.02}
    )
    random = np.random.default_rng(0)
    plots = random.normal(polar(600, 800), [5, 0.5], (200, 2))
    plots[2::5] += [30, 2]
    frames = track(config, plots[:, None])
    places = [nearest(frame, (600, 800))["position"] for frame in frames[50:]]
    assert len(all_ids(frames)) <= 2
    assert np.mean(places, axis=0) == pytest.approx([600, 800], abs=3)
