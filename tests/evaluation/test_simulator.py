"""Tests that the simulator's targets, noise and clutter are those that its scenario describes."""

import math

import numpy as np
import pytest
from scipy import stats

from tests.support.scenes import SENSORS, configure, polar
from tracker_service import ConfigError, Tracker
from tracker_service.config.scenario import Scenario
from tracker_service.evaluation.scenarios import NAMES, built_in
from tracker_service.evaluation.simulator import simulate

# A sensor that misses nothing and has no false alarms.
PERFECT_DETECTION = {"clutter_rate": 0, "detection_probability": 1}
STATIONARY = {"position": [300, 400]}


def scenario(sensor_type="position", sensor=PERFECT_DETECTION, **fields):
    return Scenario.read({"config": configure(sensor_type=sensor_type, sensor=sensor), **fields})


def detections(given):
    return [step.scan["detections"] for step in simulate(given, 0)]


@pytest.mark.parametrize("name", NAMES)
def test_a_seed_decides_a_scenario_and_its_scans_suit_its_configuration(name):
    simulation, tracker = list(simulate(built_in(name), 1)), Tracker(built_in(name).tracker_config)
    assert simulation == list(simulate(built_in(name), 1)) != list(simulate(built_in(name), 2))
    track_counts = [len(tracker.update(**step.scan).tracks) for step in simulation]
    assert np.mean(track_counts) == pytest.approx(
        np.mean([len(each.truth["targets"]) for each in simulation]), rel=0.25
    )
    assert tracker.warnings == []


def test_a_target_appears_turns_and_disappears_when_told():
    turns = [{"start": 10.5, "end": 19.5, "rate": 10}]
    target = {
        "position": [0, 0],
        "velocity": [0, 10],
        "appears": 3,
        "disappears": 30,
        "turns": turns,
    }
    truth = [step.truth for step in simulate(scenario(targets=[target], scans=40), 0)]
    assert [line["time"] for line in truth if line["targets"]] == list(range(3, 31))
    radius, (last,) = 10 / math.radians(10), truth[29]["targets"]
    assert last["position"] == pytest.approx([radius + 105, 75 + radius])
    assert last["velocity"] == pytest.approx([10, 0])


@pytest.mark.parametrize("sensor_type", [name for name in SENSORS if "elevation" not in name])
def test_detections_have_the_sensors_noise_and_are_seen_from_the_platform(sensor_type):
    given = scenario(
        sensor_type, targets=[STATIONARY], platform={"position": [-300, -400]}, scans=2000
    )
    exact = {"position": [300, 400], "range-bearing": polar(600, 800), "bearing": polar(6, 8)[1:]}
    exact["range-bearing-doppler"] = [*polar(600, 800), 0]
    stds = SENSORS[sensor_type]["noise_std"]
    errors = (np.squeeze(detections(given), 1) - exact[sensor_type]) / stds
    assert all(stats.kstest(column, "norm").pvalue > 0.001 for column in errors.T)


def test_noise_follows_a_mixture():
    parts = [{"weight": 0.7, "std": [1, 1]}, {"weight": 0.3, "mean": [50, 0], "std": [5, 1]}]
    sensor = {**PERFECT_DETECTION, "noise_std": None, "noise_mixture": parts}
    seen = detections(scenario(sensor=sensor, targets=[STATIONARY], scans=2000))
    errors = np.array(seen)[:, 0, 0] - 300
    distribution = stats.Mixture([stats.Normal(), stats.Normal(mu=50, sigma=5)], weights=[0.7, 0.3])
    assert stats.kstest(errors, distribution.cdf).pvalue > 0.001


def test_misses_and_false_alarms_come_at_their_rates():
    seen = detections(
        scenario(
            sensor={**PERFECT_DETECTION, "detection_probability": 0.7},
            targets=[STATIONARY],
            scans=2000,
        )
    )
    assert np.mean(list(map(len, seen))) == pytest.approx(0.7, abs=0.035)
    sensor = {"clutter_rate": 6, "region": [[100, 900], [-30, 30]]}
    alarms = detections(scenario("range-bearing", sensor, scans=2000))
    counts = list(map(len, alarms))
    ranges, bearings = np.concatenate([each for each in alarms if each]).T
    assert (np.mean(counts), np.var(counts)) == pytest.approx((6, 6), rel=0.1)
    assert stats.kstest(ranges, stats.uniform(100, 800).cdf).pvalue > 0.001
    assert stats.kstest((bearings + 30) % 360, stats.uniform(0, 60).cdf).pvalue > 0.001


def test_a_turning_antenna_sees_a_target_where_it_was_at_the_time():
    target = {"position": [-500, 900], "velocity": [30, -4]}
    sensor = {**PERFECT_DETECTION, "noise_std": [1e-4, 1e-4]}
    given = scenario(
        "range-bearing", sensor, targets=[target], interval=4, scans=9, turning_antenna=True
    )
    for scan, _ in simulate(given, 0):
        (plot,), (time,) = scan["detections"], scan["detection_times"]
        assert plot == pytest.approx(polar(30 * time - 500, 900 - 4 * time), abs=1e-3)
        assert 0 < scan["time"] - time < 4


def test_scattered_targets_are_born_and_die_as_configured_whatever_the_sensor():
    long = built_in("thesis-linear").model_copy(update={"scans": 5000})
    truth = [step.truth for step in simulate(long, 0)]
    born = {each["id"] for line in truth for each in line["targets"]}
    assert len(born) == pytest.approx(0.2 * 5000, rel=0.1)
    assert np.mean([len(line["targets"]) for line in truth]) == pytest.approx(0.2 / 0.05, rel=0.15)
    other = built_in("thesis-linear").changed(sensor={"clutter_rate": 70})
    assert [step.truth for step in simulate(other, 0)] == truth[:100]


def scattered(initial, interval, scans, **changes):
    """Return the true targets at each scan of random traffic that starts at rest at the origin."""
    traffic = {"type": "scattered", "initial": initial, "area": [[0, 0]] * 2, "max_speed": 0}
    given = scenario(traffic=traffic, interval=interval, scans=scans).changed(**changes)
    return [step.truth["targets"] for step in simulate(given, 0)]


@pytest.mark.parametrize("interval", [0.5, 4])
def test_births_by_the_second_come_at_that_rate_at_any_scan_rate(interval):
    birth = {"type": "uniform", "rate_per_second": 2}
    truth = scattered(0, interval, int(500 / interval), birth=birth, survival_probability=0.5)
    assert len({each["id"] for targets in truth for each in targets}) == pytest.approx(
        2 * 500, rel=0.1
    )


@pytest.mark.parametrize("interval", [0.5, 4])
@pytest.mark.parametrize(
    ("noise", "mean", "variance"),
    [
        ({"acceleration_std": 3}, 0, 9),
        ({"noise_mixture": [{"weight": 0.5, "mean": [m, m], "std": [1, 1]} for m in (0, 4)]}, 2, 5),
    ],
)
def test_continuous_noise_spreads_targets_alike_at_any_scan_rate(interval, noise, mean, variance):
    motion = {"type": "constant-velocity", "noise_model": "continuous", **noise}
    truth = scattered(2000, interval, int(4 / interval) + 1, motion=motion, survival_probability=1)
    states = np.hstack([[each["position"], each["velocity"]] for each in truth[-1][:2000]])
    covariance = variance * np.array([[4**3 / 3, 4**2 / 2], [4**2 / 2, 4]])
    errors = states.mean(axis=1) - [mean * 4**2 / 2, mean * 4]
    assert np.all(np.abs(errors) < 4 * np.sqrt(covariance.diagonal() / states.shape[1]))
    assert np.cov(states) == pytest.approx(covariance, rel=0.08)


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"targets": [{}]}, "targets[0].position"),
        ({"targets": [{**STATIONARY, "appears": 5, "disappears": 4}]}, "targets[0].disappears"),
        (
            {
                "targets": [
                    {**STATIONARY, "appears": 3, "turns": [{"start": 0, "end": 2, "rate": 1}]}
                ]
            },
            "targets[0].turns[0].start",
        ),
        ({"targets": [{**STATIONARY, "appears": 500}]}, "targets[0].appears"),
        ({"platform": {"turns": [{"start": 5, "end": 5, "rate": 1}]}}, "platform.turns[0].end"),
        (
            {"platform": {"turns": [{"start": 5, "end": 9, "rate": 1}] * 2}},
            "platform.turns[1].start",
        ),
        (
            {"traffic": {"type": "scattered", "area": [[1, 0]] * 2, "max_speed": 1}},
            "traffic.area[0]",
        ),
        (
            {"traffic": {"type": "passing", "usual": 1, "radius": 9, "speeds": [2, 1]}},
            "traffic.speeds",
        ),
        ({"turning_antenna": True}, "turning_antenna"),
        ({"interval": 601}, "interval"),
        ({"sensor": {"clutter_rate": 1e9}}, "config.sensor.clutter_rate"),
        ({"sensor": {"noise_std": [1]}}, "config.sensor.noise_std"),
    ],
)
def test_a_bad_scenario_is_refused_by_field(fields, field):
    with pytest.raises(ConfigError) as refusal:
        scenario(**fields)
    assert refusal.value.field == field
