"""Range rates that have the other sign, or that wrap around: the warnings and the settings."""

import numpy as np
import pytest

from tests.support.scenes import all_ids, configure, long_except, track
from tests.tracking.diagnostics.runs import SEEDS, codes_by_scan, restored_at_each_scan
from tracker_service import ConfigError, Tracker
from tracker_service.evaluation.scenarios import built_in
from tracker_service.evaluation.simulator import simulate_endlessly

NOISE = np.array([5, 0.5, 0.3])


def doppler_config(filter_name="gm-cphd", **sensor):
    region = [[0, 4000], [0, 360], [-30, 30]]
    sensor = {"region": region, **sensor}
    return configure(
        filter_name, "range-bearing-doppler", sensor=sensor, birth={"velocity_std": 15}
    )


def scene(seed, speeds=(17,), sign=1, limit=None, clutter=1, count=50, interval=1.0):
    """Return scans of targets that draw away at about those speeds, and the true final states."""
    random = np.random.default_rng(seed)
    directions = np.exp(1j * (random.uniform(0, 7) + 2 * np.arange(len(speeds))))
    velocities = np.array(speeds) * directions * np.exp(0.2j)
    scans = []
    for time in interval * np.arange(count):
        positions = 2000 * directions + time * velocities
        rates = (velocities * positions.conj()).real / abs(positions)
        bearings = np.degrees(np.arctan2(positions.real, positions.imag))
        plots = random.normal(np.column_stack((abs(positions), bearings, sign * rates)), NOISE)
        false = random.uniform([0, 0, -30], [4000, 360, 30], (random.poisson(clutter), 3))
        plots = random.permutation(np.vstack((plots, false)))
        if limit:
            plots[:, 2] = (plots[:, 2] + limit) % (2 * limit) - limit
        scans.append({"time": time, "detections": plots})
    return scans, np.column_stack((velocities.real, velocities.imag))


def final_warnings(config, scans):
    tracker = Tracker(config)
    for scan in scans:
        tracker.update(**scan)
    return {each["code"]: each["message"] for each in tracker.warnings}


def assert_one_true_track(config, scans, velocities):
    tracker = Tracker(config)
    frames = [tracker.update(**scan).to_dict() for scan in scans]
    assert len(all_ids(frames)) == 1
    assert frames[-1]["tracks"][0]["velocity"] == pytest.approx(velocities[0], abs=5)
    assert tracker.warnings == []


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("sent", "configured"), [(-1, 1), (1, -1)])
def test_the_other_sign_brings_a_warning_that_gives_the_right_one(seed, sent, configured):
    scans, _ = scene(seed, speeds=(9, -14), sign=sent, clutter=10)
    warnings = final_warnings(doppler_config(range_rate_sign=configured, clutter_rate=10), scans)
    assert f"set sensor.range_rate_sign to {sent}," in warnings["range_rate_sign"]
    assert "range_rate_wraps" not in warnings


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("configured", [None, 7])
def test_one_target_that_wraps_among_slow_ones_brings_a_warning(seed, configured):
    scans, _ = scene(seed, speeds=(6, -5, 17), limit=10, clutter=10, count=80)
    config = doppler_config(unambiguous_range_rate=configured, clutter_rate=10)
    assert "sensor.unambiguous_range_rate" in final_warnings(config, scans)["range_rate_wraps"]


@pytest.mark.parametrize("seed", long_except(SEEDS, 0))
def test_the_sign_setting_gives_one_track(filter_name, seed):
    config = doppler_config(filter_name, range_rate_sign=-1)
    assert_one_true_track(config, *scene(seed, sign=-1, clutter=0))


@pytest.mark.parametrize(("seed", "speed"), [(0, 17), (1, -26), (2, 10.2)])
def test_the_wrapping_setting_gives_one_track(variant, seed, speed):
    """The last speed gives a rate that keeps jumping from one end of the interval to the other."""
    config = doppler_config(unambiguous_range_rate=10) | {"filter": variant}
    assert_one_true_track(config, *scene(seed, speeds=(speed,), limit=10, clutter=0))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_wrapped_rate_sharpens_the_velocity_as_an_unwrapped_one_does(seed):
    ends = []
    for limit in (None, 10):
        config = doppler_config(range_rate_sign=-1, unambiguous_range_rate=limit)
        scans, _ = scene(seed, sign=-1, limit=limit, clutter=0)
        (end,) = track(config, scans)[-1]["tracks"]
        ends.append(np.linalg.eigvalsh(np.array(end["covariance"])[2:, 2:])[0])
    assert ends[1] == pytest.approx(ends[0], rel=0.05)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("clutter", "interval"), [(0, 0.1), (30, 1.0), (300, 4.0)])
def test_true_range_rates_bring_no_warning(seed, clutter, interval):
    scans, _ = scene(seed, speeds=(0, 3, -6), clutter=clutter, interval=interval, count=60)
    assert not any(codes_by_scan(doppler_config("gnn", clutter_rate=clutter), scans))


def test_a_wind_turbine_brings_no_warning():
    plots = np.random.default_rng(0).normal([900, 40, 12], NOISE, (60, 1, 3))
    scans = [{"time": time, "detections": each} for time, each in enumerate(plots)]
    assert not any("range_rate" in str(each) for each in codes_by_scan(doppler_config(), scans))


def test_the_evidence_survives_a_restore_and_ends_with_a_retune():
    scans, _ = scene(0, sign=-1, count=30)
    tracker = restored_at_each_scan(doppler_config(), scans)
    assert "range_rate_sign" in [each["code"] for each in tracker.warnings]
    tracker.retune({"sensor": {"range_rate_sign": -1}})
    assert tracker.warnings == []


def test_the_simulator_follows_both_settings():
    sensor = doppler_config(range_rate_sign=-1, unambiguous_range_rate=3)["sensor"]
    scenario = built_in("harbour").changed(sensor=sensor)
    steps = zip(range(60), simulate_endlessly(scenario, 0), strict=False)
    scans = [step.scan for _, step in steps]
    assert max(abs(plot[2]) for scan in scans for plot in scan["detections"]) <= 3
    assert "range_rate" not in str(codes_by_scan(scenario.tracker_config, scans))


@pytest.mark.parametrize("setting", [{"range_rate_sign": 0}, {"unambiguous_range_rate": 0.2}])
def test_an_impossible_setting_is_refused(setting):
    with pytest.raises(ConfigError, match=f"sensor.{next(iter(setting))}"):
        Tracker(doppler_config(**setting))
