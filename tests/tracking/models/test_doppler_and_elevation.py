"""Sensors that measure range rate, or elevation."""

import numpy as np
import pymap3d
import pytest

from tests.support.scenes import (
    KALMAN_BASED,
    WITH_MODES,
    all_ids,
    assert_valid_frames,
    configure,
    gaussian_birth,
    track,
)
from tracker_service import ConfigError, Tracker
from tracker_service.config.session import Config
from tracker_service.evaluation.scenarios import built_in
from tracker_service.evaluation.simulator import simulate
from tracker_service.tracking.models.platform import Platform
from tracker_service.tracking.models.sensor_model import SensorModel

DOPPLER, ELEVATION = "range-bearing-doppler", "range-bearing-elevation"
OWN_START, OWN_VELOCITY = np.array([50.0, -20, 30]), np.array([2.0, 3, 0.5])


def seen(kind, offset, closing):
    if kind == ELEVATION:
        bearing, elevation, slant = pymap3d.enu2aer(*offset)
        return np.array([slant, bearing, elevation])
    ground, later = np.hypot(*offset[:2]), np.hypot(*(offset + 1e-6 * closing)[:2])
    return np.array([ground, np.degrees(np.arctan2(*offset[:2])), (later - ground) / 1e-6])


def scene(kind, path, noise=1.0):
    """From a platform that moves, climbs and spins. A plot is made 0.4 s before its scan."""
    random, scans = np.random.default_rng(5), []
    stds = noise * np.array(configure(sensor_type=kind)["sensor"]["noise_std"])
    for time, (place, velocity) in enumerate(zip(path, np.gradient(path, axis=0), strict=True)):
        own, closing = OWN_START + time * OWN_VELOCITY, velocity - OWN_VELOCITY
        plot = random.normal(seen(kind, place - own - 0.4 * closing, closing), stds)
        platform = {"position": [*own], "velocity": [*OWN_VELOCITY], "heading": 11.0 * time}
        detections = [plot - (0, 11 * time, 0)]
        scans.append(
            {
                "time": time,
                "detections": np.array(detections),
                "detection_times": [time - 0.4],
                "platform": platform,
            }
        )
    return scans


def straight(count=40, start=(-300, 900, 400), velocity=(14, -5, 3)):
    return np.array(start) + np.outer(np.arange(count), velocity)


@pytest.mark.jit_off
@pytest.mark.parametrize("kind", [DOPPLER, ELEVATION])
def test_the_values_and_jacobians_are_those_of_the_geometry(kind):
    sensor = SensorModel.from_config(Config.read(configure(sensor_type=kind)))
    axes, place, velocity = sensor.axes, np.array([-300.0, 900, 400]), np.array([14.0, -5, 3])
    platform = Platform(*OWN_START[:2], *OWN_VELOCITY[:2], 0.0, OWN_START[2], OWN_VELOCITY[2])
    state, steps = np.concatenate((place[:axes], velocity[:axes])), 1e-4 * np.eye(2 * axes)
    states = np.vstack((state, state + steps, state - steps))
    values, jacobians, _ = sensor.measurement.linearise(states, np.zeros(len(states)), platform)
    true = seen(kind, place - OWN_START, velocity - OWN_VELOCITY)
    assert values[0] % 360 == pytest.approx(true % 360, abs=1e-4)
    assert jacobians[0] == pytest.approx(np.subtract(*np.split(values[1:], 2)).T / 2e-4, abs=1e-6)

    plots = np.random.default_rng(0).normal(true, sensor.noise_std, (20_000, 3))
    places, spreads = sensor.measurement.locate(plots, np.zeros(len(plots)), platform)
    assert places.mean(axis=0) == pytest.approx(place[:axes], abs=0.3)
    assert spreads.mean(axis=0) == pytest.approx(np.cov(places.T), abs=2)


@pytest.mark.parametrize("kind", [DOPPLER, ELEVATION])
def test_a_target_is_tracked_through_north_from_a_moving_platform(variant, kind):
    path = straight()
    frames = track(configure(sensor_type=kind, filter=variant), scene(kind, path))
    assert_valid_frames(frames)
    if variant["type"] in KALMAN_BASED:
        (last,), axes = frames[-1]["tracks"], 3 if kind == ELEVATION else 2
        assert all_ids(frames) == {1}
        error = [*last["position"], *last["velocity"]] - np.r_[path[-1, :axes], (14, -5, 3)[:axes]]
        assert error @ np.linalg.solve(last["covariance"], error) < 16
        assert np.abs(error).max() < 10


@pytest.mark.parametrize(
    ("name", "motion"),
    [("gnn", "constant-turn"), *((name, "multiple-model") for name in WITH_MODES)],
)
def test_a_climbing_turn_is_followed(name, motion):
    headings = np.cumsum([0] * 20 + [0.1] * 30 + [0] * 10)
    steps = np.column_stack((25 * np.cos(headings), 25 * np.sin(headings), 0 * headings + 4))
    path = np.add((-600, 500, 200), steps.cumsum(axis=0))
    config = configure(name, ELEVATION, motion={"type": motion, "acceleration_std": 2})
    config["sensor"] |= {"clutter_rate": "auto", "target_size": 5}
    config["sensor"]["blanking"] = [{"type": "sector", "ranges": [0, 50]}]
    frames = track(config, scene(ELEVATION, path))
    assert_valid_frames(frames)
    assert all_ids(frames) == {1}
    assert frames[45]["tracks"][0]["position"] == pytest.approx(path[45], abs=15)


@pytest.mark.jit_off
@pytest.mark.parametrize("kind", [DOPPLER, ELEVATION])
@pytest.mark.parametrize("name", KALMAN_BASED)
def test_range_0_and_the_zenith_give_valid_frames_that_a_snapshot_continues(name, kind):
    plots = [[0, 0, 0], [500, 10, 90], [0, 200, -90]]
    config = configure(name, kind, sensor={"detection_probability": "auto"})
    frames, tracker = track(config, [plots] * 8 + [[]]), Tracker(config)
    assert_valid_frames(frames)
    for time in range(8):
        tracker = Tracker.restore(tracker.snapshot())
        assert tracker.update(time, plots).to_dict() == frames[time]


@pytest.mark.parametrize("name", KALMAN_BASED)
def test_range_rate_sharpens_the_velocity(name):
    def error(kind, noise, region):
        sensor = {"type": kind, "noise_std": noise, "region": region, "clutter_rate": 5}
        target = {"position": [400, 900], "velocity": [2, 6]}
        scenario = built_in("harbour").changed(filter={"type": name}, sensor=sensor)
        scenario = scenario.read({**dict(scenario), "traffic": None, "targets": [target]})
        scans = [step.scan for step in simulate(scenario, 1)][:40]
        frames = track(scenario.tracker_config, scans)[5:]
        return np.median([np.abs(np.subtract(f["tracks"][0]["velocity"], (2, 6))) for f in frames])

    region = [[0, 2000], [0, 360]]
    plain = error("range-bearing", [20, 0.2], region)
    assert error(DOPPLER, [20, 0.2, 0.1], [*region, [-20, 20]]) < 0.7 * plain


def test_a_site_gives_a_track_its_altitude():
    site = {"latitude": 63.4, "longitude": 10.4, "altitude": 50}
    config = configure("pmb", ELEVATION, site=site, birth=gaussian_birth((0, 866, 500)))
    (last,) = track(config, [[[1000, 0, 30]]] * 9)[-1]["tracks"]
    place = pymap3d.aer2geodetic(0, 30, 1000, 63.4, 10.4, 50)
    assert [last[name] for name in ("latitude", "longitude")] == pytest.approx(place[:2], abs=1e-6)
    assert last["altitude"] == pytest.approx(place[2], abs=0.1)


@pytest.mark.parametrize(
    ("kind", "changes", "complaint"),
    [
        (ELEVATION, {"birth": gaussian_birth((5, 5))}, r"position: should be \[east, north, up\]"),
        (DOPPLER, {"birth": gaussian_birth((5, 5, 5))}, r"position: should be \[east, north\]"),
        (ELEVATION, {"sensor": {"region": [[0, 99], [0, 360], [0, 180]]}}, "between -90 and 90"),
        (DOPPLER, {"sensor": {"noise_std": [5, 1]}}, "range, bearing, range_rate"),
    ],
)
def test_settings_must_fit_the_axes(kind, changes, complaint):
    with pytest.raises(ConfigError, match=complaint):
        Tracker(configure(sensor_type=kind, **changes))
