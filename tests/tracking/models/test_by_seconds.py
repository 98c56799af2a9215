"""Settings that go by seconds, the modes' mixing and glint, against independent references."""

import numpy as np
import pytest
from scipy.linalg import expm

from tracker_service import ConfigError, Tracker
from tracker_service.config.session import Config
from tracker_service.tracking.models.platform import AT_ORIGIN
from tracker_service.tracking.models.sensor_model import SensorModel
from tracker_service.tracking.models.target_model import TargetModel
from tracker_service.tracking.numerics.mixture import Mixture

pytestmark = pytest.mark.jit_off
SENSOR = {"type": "range-bearing", "noise_std": [10, 0.5], "region": [[0, 9000], [0, 360]]}
MODES = [
    {"noise": 0.5, "cross_noise": 0.1, "duration": 50},
    {"noise": 1, "turn_rate": 3, "duration": 20},
    {"noise": 2, "duration": 10},
]


def targets(**motion):
    motion = {"noise_model": "continuous", "acceleration_std": 0.2, **motion}
    return TargetModel(Config.read({"sensor": SENSOR, "motion": motion}))


def van_loan(density, seconds):
    """Return Q for white noise acceleration of that (2, 2) density, by Van Loan's method."""
    drift, noise = np.eye(4, k=2), np.kron([[0, 0], [0, 1]], density)
    blocks = expm(np.block([[-drift, noise], [np.zeros((4, 4)), drift.T]]) * seconds)
    return blocks[4:, 4:].T @ blocks[:4, 4:]


@pytest.mark.parametrize("seconds", [0.1, 2.5, 135.0])
def test_continuous_noise_is_the_integral_of_white_noise(seconds):
    moved = targets().motion.linearise(np.zeros((1, 4)), np.array([seconds]), 7.0)
    assert moved.noise_covariances[0] == pytest.approx(van_loan(0.04 * np.eye(2), seconds))


def test_a_mode_has_its_own_noise_along_and_across_the_course():
    state, along, across = np.array([[0, 0, 300, 400, 0, 1.0]]), [0.6, 0.8], [0.8, -0.6]
    density = 0.1**2 * np.outer(along, along) + 0.02**2 * np.outer(across, across)
    moved = targets(type="multiple-model", modes=MODES).motion.linearise(state, np.array([4.0]), 4)
    assert moved.noise_covariances[0, :4, :4] == pytest.approx(van_loan(density, 4), rel=1e-4)


@pytest.mark.parametrize("speed", [0.5, 200.0])
def test_a_mode_with_a_turn_rate_turns_at_that_rate_at_any_speed(speed):
    model = targets(type="multiple-model", modes=MODES)
    north = Mixture(np.ones(1), np.array([[0, 0, 0, speed, 0, 1.0]]), np.eye(6)[np.newaxis])
    branches, _ = model.modes.branch(north, np.zeros(1, np.int64), 10.0)
    moved = model.motion.linearise(branches.means, np.full(3, 10.0), 10.0).values
    assert np.degrees(np.arctan2(moved[:, 2], moved[:, 3])) == pytest.approx([0, 30, 0])


def test_each_mode_of_each_target_gets_the_moments_that_an_imm_would_give_it():
    random, durations, seconds = np.random.default_rng(0), np.array([50, 20, 10]), 3.0
    owners, modes = np.array([1, 0, 1, 0, 1]), np.array([1, 1, 2, 3, 3])
    weights, factors = random.uniform(size=5), random.normal(size=(5, 6, 6))
    means = np.column_stack((random.normal(size=(5, 5)), modes))
    covariances = factors @ factors.transpose(0, 2, 1)
    ending = 1 - np.exp(-seconds / durations * 3 / 2)
    transitions = np.diag(1 - ending) + ending[:, np.newaxis] / 3

    def moments(weights, means, covariances):
        squares = covariances[:, :4, :4] + np.einsum("ni,nj->nij", means[:, :4], means[:, :4])
        return [weights.sum(), *(weights @ means[:, :4]), *np.tensordot(weights, squares, 1).flat]

    switching = targets(type="multiple-model", modes=MODES).modes
    mixed, new_owners = switching.branch(Mixture(weights, means, covariances), owners, seconds)
    assert len(new_owners) < 3 * len(owners)
    for owner in (0, 1):
        for mode in (1, 2, 3):
            rows = (new_owners == owner) & (mixed.means[:, 5] == mode)
            expected = weights * transitions[modes - 1, mode - 1] * (owners == owner)
            found = moments(*(column[rows] for column in mixed))
            assert found == pytest.approx(moments(expected, means, covariances))


def test_glint_adds_as_many_metres_at_any_range():
    sensor = SensorModel.from_config(Config.read({"sensor": SENSOR | {"target_size": 200}}))
    states = np.array([[0, 300, 0, 0], [6000, 0, 0, 0.0]])
    noises = sensor.measurement.linearise(states, np.zeros(2), AT_ORIGIN).noise_covariances
    for noise, distance in zip(noises, (300, 6000), strict=True):
        expected = np.diag([10**2 + 30**2, 0.5**2 + np.degrees(30 / distance) ** 2])
        assert noise == pytest.approx(expected)


@pytest.mark.parametrize("period", [0.5, 2.0, 8.0])
def test_a_hidden_track_ends_after_the_same_seconds_at_any_scan_rate(period):
    config = {"sensor": SENSOR, "max_hidden_seconds": 40, "survival_probability": 0.9999}
    tracker = Tracker(config)
    for number in range(8):
        tracker.update(number * period, [[2000, 45]])
    last_seen = tracker.time
    while tracker.active:
        tracker.update(tracker.time + period, [])
    assert tracker.time - last_seen == 40 + period


def test_a_coasting_track_is_hidden_after_max_coast_seconds_and_returns_with_its_id():
    tracker = Tracker({"preset": "marine-radar", "max_coast_seconds": 5})
    shown = [
        [
            each.id
            for each in tracker.update(2 * n, [] if 20 <= n < 26 else [[900 + 12 * n, 45]]).tracks
        ]
        for n in range(30)
    ]
    assert shown[19:28] == [[1]] * 3 + [[]] * 4 + [[1]] * 2


def test_births_and_memories_by_seconds_do_not_depend_on_the_scan_rate():
    config = Config.read({"preset": "air-radar"})
    birth, learning = TargetModel(config).birth, config.sensor.learning
    assert birth.expected(12.0) == pytest.approx(6 * birth.expected(2.0))
    assert learning.retention(12.0) == pytest.approx(learning.retention(2.0) ** 6)


BY_SCANS = {"birth": {"rate": 0.2}, "sensor": {"learning": {"memory": 50}}, "max_hidden_scans": 7}


@pytest.mark.parametrize("is_retune", [False, True])
def test_a_setting_by_scans_replaces_the_presets_by_seconds(is_retune):
    tracker = Tracker({"preset": "marine-radar"} | ({} if is_retune else BY_SCANS))
    tracker.retune(BY_SCANS if is_retune else {"max_silence": 60})
    config = tracker.config
    assert (config["birth"]["rate"], config["max_hidden_scans"]) == (0.2, 7)
    assert "rate_per_second" not in config["birth"]
    assert "memory_seconds" not in config["sensor"]["learning"]
    assert "max_hidden_seconds" not in config


@pytest.mark.parametrize(
    ("preset", "motion", "noise_model"),
    [
        ("air-radar", {"acceleration_std": 8}, "continuous"),
        ("air-radar", {"modes": MODES}, "discrete"),
        ("air-radar", {"type": "constant-velocity"}, "discrete"),
        ("passive-sonar", {"acceleration_std": 0.01}, "discrete"),
        ("passive-sonar", {"acceleration_std": 0.01, "noise_model": "continuous"}, "continuous"),
    ],
)
def test_stated_process_noise_means_the_same_with_a_preset(preset, motion, noise_model):
    config = Tracker({"preset": preset, "motion": motion}).config
    assert config["motion"]["noise_model"] == noise_model


def test_a_null_for_a_setting_by_scans_keeps_the_presets_value():
    preset = {"preset": "marine-radar"}
    assert Tracker(preset | {"birth": {"rate": None}}).config == Tracker(preset).config


def test_a_mode_cannot_turn_in_two_ways():
    with pytest.raises(ConfigError, match="turn_rate: stands in place of turn"):
        targets(type="multiple-model", modes=[MODES[1] | {"turn": 1}] * 2)
