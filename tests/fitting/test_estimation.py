"""A fit recovers what a simulated sensor was given, and says so when it cannot."""

import numpy as np
import pytest

from tests.fitting.scenes import (
    BOATS,
    MARINE,
    RADAR,
    fit,
    fit_sensor,
    polar_scan,
    scatter,
    ships,
    simulated,
)
from tracker_service.errors import TrackerError

TIMES = 2.5 * np.arange(100)
CIRCLING = {
    "position": [-500, 0],
    "velocity": [0, 10],
    "turns": [{"start": 0, "end": 1e3, "rate": 1}],
}
SEEDS = [1, *(pytest.param(seed, marks=pytest.mark.long) for seed in range(2, 6))]


def near(expected):
    """The tail of a few hundred errors gives their size to about 7%, and this is three times it."""
    return pytest.approx(expected, rel=0.2)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("noise_std", [[8, 0.4], [0.5, 0.02], [80, 3], [60, 0.05]], ids=str)
def test_noise_is_recovered_however_far_it_is_from_the_presets(noise_std, seed):
    # The boats hold their courses, since the start of a turn would show above the finest noise.
    sensor = fit_sensor(simulated(seed, {"noise_std": noise_std}, traffic=BOATS | {"turn_rate": 0}))
    assert sensor["noise_std"] == near(noise_std)
    assert "target_size" not in sensor
    (near_end, far_end), bearings = sensor["region"]
    assert (near_end, bearings) == (0, [0, 360])
    assert 3000 <= far_end <= 3400


@pytest.mark.parametrize("seed", SEEDS)
def test_a_turning_antenna_on_a_turning_ship_whose_bearings_are_from_the_bow(seed):
    scans = simulated(seed, {"noise_std": [2, 0.1]}, turning_antenna=True, platform=CIRCLING)
    for scan in scans:
        heading = scan["platform"]["heading"] = scan["time"]
        scan["detections"] = [[r, (bearing - heading) % 360] for r, bearing in scan["detections"]]
    assert fit_sensor(scans)["noise_std"] == near([2, 0.1])


def test_a_sensor_that_scans_ten_times_a_second():
    assert fit_sensor(simulated(interval=0.1, scans=200))["noise_std"] == near([8, 0.4])


@pytest.mark.parametrize(
    "sensor",
    [
        {"type": "position", "noise_std": [3, 9], "region": [[-3000, 3000]] * 2},
        {"type": "position", "noise_std": [3, 9], "region": [[-3000, 3000]] * 2, "relative": True},
        {
            "type": "range-bearing-doppler",
            "noise_std": [8, 0.4, 0.3],
            "region": [*RADAR["region"], [-20, 20]],
        },
        {"type": "bearing", "noise_std": [0.6], "region": [[0, 360]]},
    ],
    ids=lambda sensor: sensor["type"],
)
def test_the_noise_of_other_types_of_sensor_is_recovered(sensor):
    is_sonar = sensor["type"] == "bearing"
    birth = {"range_mean": 2000, "range_std": 500} if is_sonar else {}
    scans = simulated(config={"sensor": sensor, "birth": birth}, platform=CIRCLING)
    guess = {"sensor": sensor | {"noise_std": [3 * std for std in sensor["noise_std"]]}}
    for config in [guess | {"birth": birth}, *[{"preset": "passive-sonar"}] * is_sonar]:
        assert fit_sensor(scans, config)["noise_std"] == near(sensor["noise_std"])


def test_a_range_rate_of_the_other_sign_that_wraps():
    sensor = {
        "type": "range-bearing-doppler",
        "noise_std": [8, 0.4, 0.3],
        "region": [*RADAR["region"], [-3, 3]],
    }
    scans = simulated(sensor=sensor, platform=CIRCLING)
    for scan in scans:
        scan["detections"] = [[*plot[:2], (3 - plot[2]) % 6 - 3] for plot in scan["detections"]]
    stated = sensor | {"range_rate_sign": -1, "unambiguous_range_rate": 3}
    assert fit_sensor(scans, MARINE | {"sensor": stated})["noise_std"] == near([8, 0.4, 0.3])


def test_the_noise_of_an_air_radar_with_elevation_is_recovered():
    random, scans = np.random.default_rng(0), []
    for time in TIMES:
        places, heights = 20 * ships(time), np.array([3000, 9000, 6000, 11_000])
        ranges, elevations = np.hypot(abs(places), heights), np.arctan2(heights, abs(places))
        plots = np.column_stack((ranges, 90 - np.angle(places, deg=True), np.degrees(elevations)))
        scans.append({"time": time, "detections": random.normal(plots, [30, 0.1, 0.3]).tolist()})
    guess = {"noise_std": [50, 0.2, 0.2], "region": [[0, 1e5], [0, 360], [0, 90]]}
    config = {"preset": "air-radar", "sensor": {"type": "range-bearing-elevation", **guess}}
    assert fit_sensor(scans, config)["noise_std"] == near([30, 0.1, 0.3])


@pytest.mark.parametrize("seed", SEEDS)
def test_a_wandering_shore_is_not_taken_for_noise(seed):
    random, shore = np.random.default_rng(seed), np.linspace(-3000, 3000, 25) - 2500j
    scans = [
        polar_scan(
            time,
            [*ships(time), *(shore + scatter(random, 60, len(shore)))],
            [8, 0.4],
            random,
            platform={"position": [3 * time, 0]},
        )
        for time in TIMES
    ]
    assert fit_sensor(scans)["noise_std"] == near([8, 0.4])


@pytest.mark.parametrize("seed", SEEDS)
def test_glint_gives_the_size_and_is_taken_out_of_the_noise(seed):
    random = np.random.default_rng(seed)
    scans = [polar_scan(t, ships(t) + scatter(random, 12, 4), [15, 0.6], random) for t in TIMES]
    sensor = fit_sensor(scans)
    assert sensor["target_size"] == pytest.approx(12 / 0.15, rel=0.25)
    assert sensor["noise_std"] == pytest.approx([15, 0.6], rel=0.3)


def test_several_plots_along_a_hull_give_its_length():
    random = np.random.default_rng(0)
    scans = [
        polar_scan(time, ships(time).repeat(3) + random.uniform(-40, 40, 12), [8, 0.4], random)
        for time in TIMES[:60]
    ]
    assert fit_sensor(scans)["target_size"] == pytest.approx(80, rel=0.25)


def test_two_boats_in_company_are_not_taken_for_one_large_one():
    random = np.random.default_rng(0)
    scans = [polar_scan(t, [*ships(t), *(ships(t) + 40j)], [3, 0.1], random) for t in TIMES]
    assert "target_size" not in fit_sensor(scans)


def test_a_sonar_contact_with_many_detections_is_followed_across_north():
    random = np.random.default_rng(0)
    bearings = [[*random.normal(350 + t / 10, 1, 20), *random.uniform(0, 360, 5)] for t in TIMES]
    scans = [
        {"time": time, "detections": [[bearing % 360] for bearing in row]}
        for time, row in zip(TIMES, bearings, strict=True)
    ]
    sensor = fit_sensor(scans, {"preset": "passive-sonar"})
    assert 1.5 < sensor["target_size"] < 3.5
    assert sensor["noise_std"][0] < 0.6  # The noise is that of the mean of the detections.


def test_a_still_target_serves_if_nothing_moves():
    fitted = fit(simulated(traffic=None, targets=[{"position": [500, 900]}], scans=300))
    assert fitted.settings["sensor"]["noise_std"] == near([8, 0.4])
    assert "too few targets moved" in fitted.findings[0].evidence


@pytest.mark.parametrize("seed", SEEDS)
def test_clutter_alone_gives_only_the_region(seed):
    fitted = fit(simulated(seed, {"clutter_rate": 20}, traffic=None, scans=50))
    assert list(fitted.settings["sensor"]) == ["region"]
    assert [each.name for each in fitted.findings if not each.is_estimated] == [
        "noise_std",
        "target_size",
    ]


def test_max_silence_is_raised_only_for_a_slow_sensor():
    assert "max_silence" not in fit(simulated(scans=12)).settings
    slow = fit(simulated(scans=12, interval=700, traffic=BOATS | {"radius": 1e5}))
    assert (slow.settings["max_silence"], slow.findings[-1].value) == (7000, "700 s")


@pytest.mark.parametrize(("scans", "detections"), [(9, [[100, 20]] * 5), (50, [])])
def test_too_little_is_refused(scans, detections):
    with pytest.raises(TrackerError, match="at least 10 scans and 10 detections"):
        fit([{"time": time, "detections": detections} for time in range(scans)])


def test_the_fit_replaces_a_noise_mixture_and_keeps_other_settings():
    sensor = {"noise_mixture": [{"weight": 1, "std": [20, 1]}], "clutter_rate": 3}
    config = MARINE | {"sensor": sensor, "site": {"latitude": 1, "longitude": 2}}
    applied = fit(simulated(scans=40), config).applied_to(config)
    assert applied["sensor"].keys() == {"clutter_rate", "noise_std", "region"}
    assert applied.keys() == config.keys()


@pytest.mark.parametrize(
    "seed", [*range(3), *(pytest.param(seed, marks=pytest.mark.long) for seed in range(3, 60))]
)
def test_odd_recordings_still_give_a_valid_configuration(seed):
    """The scales are extreme, and plots may repeat exactly, lie at range 0, or be very far off."""
    random = np.random.default_rng(seed)
    reach, period = 10.0 ** random.integers(-3, 8), 10.0 ** random.integers(-4, 6)
    noise_std, places = (
        random.choice([0, 1e-4, 0.02]) * np.array([reach, 50]),
        random.integers(-1, 7),
    )
    gaps = np.where(random.random(40) < 0.05, 10.0 ** random.integers(0, 8), 1)
    scans = []
    for step, time in enumerate(period * gaps.cumsum()):
        targets = reach / 3000 * ships(step * (seed % 3)).repeat(1 + seed % 2)
        plots = np.round(
            polar_scan(time, targets, noise_std, random)["detections"], places
        ).tolist()
        odd = [[[0, 0]], [[1e9, -1e9]], [], []][random.integers(4)]
        scans.append({"time": time, "detections": plots + odd})
    fit(scans, {"preset": "air-radar" if seed % 5 == 0 else "marine-radar"})
    for scan in scans:
        scan["detections"] = [plot[1:] for plot in scan["detections"]]
    fit(scans, {"preset": "passive-sonar"})
