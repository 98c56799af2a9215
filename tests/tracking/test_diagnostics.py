"""The warnings that a sensor's data and its configuration disagree."""

import math

import numpy as np
import pytest

from tests.support.scenes import (
    configure,
    gaussian_birth,
    straight_line,
    tracker_after,
)
from tracker_service import Tracker


def test_scans_further_apart_than_the_longest_silence_bring_a_warning(filter_name):
    tracker = Tracker(configure(filter_name))
    for time in (0, 900, 1800):
        tracker.update(time, [[1, 2]])
    assert "max_silence" in tracker.warnings[0]["message"]
    tracker.update(1801, [[1, 2]])
    assert tracker.warnings == []


def test_bearings_in_radians_bring_a_warning_and_degrees_do_not(filter_name):
    plots = np.random.default_rng(4).uniform([0, 0], [2000, 360], (20, 5, 2))
    warnings = []
    for scale in (1, math.pi / 180):
        tracker = Tracker(configure(filter_name, "range-bearing"))
        for t, scan in enumerate(plots):
            tracker.update(t, scan * [1, scale])
        warnings.append(Tracker.restore(tracker.snapshot()).warnings)
    assert "radians" not in str(warnings[0])
    assert "radians" in warnings[1][0]["message"]


def test_one_target_near_north_is_not_taken_for_radians():
    tracker = Tracker(configure(sensor_type="range-bearing"))
    for t in range(60):
        tracker.update(t, [[1500, t / 20 - 1]])
    assert tracker.warnings == []


@pytest.mark.parametrize(
    ("changes", "speed", "setting"),
    [
        ({}, 300, "birth.velocity_std (10)"),
        ({"sensor": {"clutter_rate": 1e6}}, 5, "sensor.clutter_rate (1e+06)"),
        ({"birth": gaussian_birth((-900, -900))}, 5, "birth.type"),
    ],
)
def test_detections_without_a_track_bring_a_warning_that_names_the_setting(changes, speed, setting):
    region = {"region": [[-9000, 9000]] * 2} if speed > 5 else {}
    config = configure(**{"sensor": region, **changes})
    tracker = Tracker.restore(
        tracker_after(config, straight_line(25, velocity=(speed, 0))).snapshot()
    )
    (warning,) = tracker.warnings
    assert warning["code"] == "no_tracks"
    assert setting in warning["message"]


@pytest.mark.parametrize("setting", ["rate", "rate_per_second"])
def test_the_warning_of_no_tracks_names_the_rate_of_births_that_is_in_use(setting):
    scans = np.random.default_rng(0).uniform(-2000, 2000, (25, 5, 2))
    (warning,) = tracker_after(configure(birth={setting: 1e-4}), [[], *scans]).warnings
    assert f"raise birth.{setting} (0.0001)" in warning["message"]


def test_the_warning_of_no_tracks_ends_when_the_advice_is_taken(filter_name):
    config = configure(filter_name, sensor={"noise_std": [30, 30], "region": [[-2e4, 2e4]] * 2})
    scans = straight_line(35, velocity=(400, 0))
    tracker = tracker_after(config, scans[:25])
    assert [each["code"] for each in tracker.warnings] == ["no_tracks"]
    tracker.retune({"birth": {"velocity_std": 200}})
    for time in range(25, 35):
        tracker.update(time, scans[time])
    assert tracker.active
    assert tracker.warnings == []


@pytest.mark.jit_off
@pytest.mark.parametrize(
    ("sensor_type", "region", "plot", "column"),
    [
        ("position", [[0, 90], [0, 90]], [50, 700], "y"),
        ("range-bearing", [[0, 20], [0, 360]], [1500, 45], "range"),
        ("range-bearing", [[0, 2000], [-30, 30]], [1500, 200], "bearing"),
        ("range-bearing", [[0, 2000], [-30, 30]], [1500, 350], None),
        ("bearing", [[0, 180]], [-0.7], None),
    ],
)
def test_detections_outside_the_region_bring_a_warning(sensor_type, region, plot, column):
    tracker = tracker_after(
        configure(sensor_type=sensor_type, sensor={"region": region}), [[plot]] * 18
    )
    messages = [each["message"] for each in Tracker.restore(tracker.snapshot()).warnings]
    assert len(messages) == bool(column)
    assert all(f"sensor.region, whose {column} is" in each for each in messages)


def test_clutter_is_not_taken_for_fast_targets_nor_noise_for_radians():
    random = np.random.default_rng(0)
    sea = tracker_after({"preset": "marine-radar"}, random.uniform(0, [11_000, 360], (25, 20, 2)))
    assert "velocity_std" not in str(sea.warnings)
    assert (
        tracker_after({"preset": "passive-sonar"}, random.normal(size=(100, 1, 1))).warnings == []
    )
