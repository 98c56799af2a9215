"""Models and transforms, against textbook formulas in plain NumPy."""

import numpy as np
import pytest
from scipy import integrate, stats

from tests.support.scenes import configure, polar
from tracker_service.config.session import Config
from tracker_service.tracking.gaussian.kalman import KalmanFilter
from tracker_service.tracking.models.platform import Platform
from tracker_service.tracking.models.sensor_model import SensorModel
from tracker_service.tracking.models.target_model import TargetModel
from tracker_service.tracking.numerics.mixture import Mixture
from tracker_service.tracking.scan import DetectionConditions, Scan

pytestmark = pytest.mark.jit_off

TURN = {"type": "constant-turn", "acceleration_std": 2, "turn_acceleration_std": 3}
PLATFORM = Platform(40.0, -30.0, 2.0, 1.0)


def kalman_filter(transform):
    return KalmanFilter(TargetModel(Config.read(configure(motion=TURN))), transform, gate=30.0)


def scan_of(detections, interval=0.0, sensor_type="range-bearing"):
    sensor = SensorModel.from_config(Config.read(configure(sensor_type=sensor_type)))
    conditions = DetectionConditions(0.9, 1.0, np.ones(len(detections)))
    return Scan(1, interval, interval, detections, None, PLATFORM, sensor, conditions)


def gaussian(turn_rate):
    spread = np.random.default_rng(5).normal(size=(5, 5)) * np.c_[[20, 20, 3, 3, 0.03]]
    return np.array([300, 700, 12, -7, turn_rate]), spread @ spread.T


def as_mixture(mean, covariance):
    return Mixture(np.array([0.5]), mean[None], covariance[None])


def turned(state, interval=2.0):
    def rates(_, s):
        return [s[2], s[3], -s[4] * s[3], s[4] * s[2], 0]

    return integrate.solve_ivp(rates, (0, interval), state, "DOP853", rtol=1e-13, atol=1e-13).y[
        :, -1
    ]


def moments(transform, function, mean, covariance):
    """The function's mean, its covariance, and its cross-covariance with the state."""
    if transform == "extended":
        steps = np.eye(5) * 1e-4
        slope = np.transpose([(function(mean + h) - function(mean - h)) / 2e-4 for h in steps])
        return function(mean), slope @ covariance @ slope.T, covariance @ slope.T
    root = np.linalg.cholesky(6 * covariance).T
    points, weights = np.vstack([mean, mean + root, mean - root]), np.r_[2, np.ones(10)] / 12
    values = np.array([function(point) for point in points])
    offsets = values - weights @ values
    return weights @ values, weights * offsets.T @ offsets, weights * (points - mean).T @ offsets


@pytest.mark.parametrize("transform", ["extended", "unscented"])
@pytest.mark.parametrize("turn_rate", [0, 1e-7, 4e-4, -0.2])
def test_a_turn_is_predicted_as_its_differential_equation_says(transform, turn_rate):
    mean, covariance = gaussian(turn_rate)
    scan = scan_of(np.empty((0, 2)), interval=2.0)
    found = kalman_filter(transform).predict(as_mixture(mean, covariance), np.array([2.0]), scan)

    gain = np.array([[2, 0, 0], [0, 2, 0], [2, 0, 0], [0, 2, 0], [0, 0, 2]])
    noise = gain @ np.diag([4, 4, np.radians(3) ** 2]) @ gain.T
    expected, spread, _ = moments(transform, turned, mean, covariance)
    np.testing.assert_allclose(found.means[0], expected, rtol=1e-9, atol=1e-12)
    np.testing.assert_allclose(found.covariances[0], spread + noise, rtol=1e-5)


@pytest.mark.parametrize("transform", ["extended", "unscented"])
@pytest.mark.parametrize(
    ("sensor_type", "measure", "noise"),
    [
        ("position", lambda s: s[:2], [5, 5]),
        ("range-bearing", lambda s: np.array(polar(*s[:2] - PLATFORM[:2])), [5, 0.5]),
        ("bearing", lambda s: np.array(polar(*s[:2] - PLATFORM[:2])[1:]), [0.5]),
    ],
)
def test_the_update_is_the_kalman_filters(transform, sensor_type, measure, noise):
    mean, covariance = gaussian(0.1)
    detection = measure(mean) + 2 * np.array(noise)
    scan = scan_of(detection[None], sensor_type=sensor_type)
    _, updates = kalman_filter(transform).predict_and_update(
        as_mixture(mean, covariance), np.zeros(1), scan
    )

    seen, spread, cross = moments(transform, measure, mean, covariance)
    spread += np.diag(np.square(noise))
    gain = cross @ np.linalg.inv(spread)
    likelihood = stats.multivariate_normal.pdf(detection, seen, spread)
    np.testing.assert_allclose(updates.weights, [0.9 * 0.5 * likelihood], rtol=1e-6)
    np.testing.assert_allclose(updates.means[0], mean + gain @ (detection - seen), rtol=1e-6)
    np.testing.assert_allclose(updates.covariances[0], covariance - gain @ cross.T, rtol=1e-5)


def test_a_new_target_has_the_spread_of_the_detections_that_it_could_have_made():
    scan = scan_of(np.array([[900.0, 130.0]]))
    born = kalman_filter("extended").initiate(0.1, scan)
    distance, bearing = np.random.default_rng(6).normal([900, 130], [5, 0.5], (200_000, 2)).T
    places = distance * [np.sin(np.radians(bearing)), np.cos(np.radians(bearing))]
    np.testing.assert_allclose(born.means[0, :2], places.mean(axis=1) + PLATFORM[:2], atol=0.1)
    np.testing.assert_allclose(born.covariances[0, :2, :2], np.cov(places), rtol=0.02)
    np.testing.assert_allclose(np.diag(born.covariances[0])[2:], [100, 100, np.radians(6) ** 2])
