"""With many particles and linear models, the sampling filters must give the closed form."""

import numpy as np
import pytest

from tests.support.equations import (
    EYE,
    NOISE_GAIN,
    SENSOR,
    TRANSITION,
    intensity,
    moments,
    phd_update,
    predicted,
)
from tests.support.scenes import SAMPLED, configure, gaussian_birth, harbour, ids, state_of, track
from tracker_service import Tracker
from tracker_service.config.session import Config
from tracker_service.tracking.models.platform import AT_ORIGIN
from tracker_service.tracking.pipeline import Pipeline
from tracker_service.tracking.scan import Scan

BIRTH = 0.1, np.zeros(4), np.diag([400, 400, 100, 100])
SCANS = [[[6, -4]], [[10, 1], [-15, 12]], [[17, 4]]]


COUNT = 30_000


def silverman(filter_name):
    return COUNT ** (-1 / 3) if filter_name == "gsc-phd" else 0


def many(filter_name):
    section = {"type": filter_name, "particles": COUNT, "merge_distance": 0.5}
    section |= {"birth_particles": COUNT // 2} if "smc" in filter_name else {}
    return section | {"max_particles": 10_000_000}


def assert_close(tracker, components, tolerance=0.05):
    (mass, mean, spread), found = moments(components), moments(intensity(tracker))
    scale = np.sqrt(spread.diagonal())
    assert found[0] == pytest.approx(mass, rel=tolerance)
    np.testing.assert_allclose(found[1] / scale, mean / scale, atol=tolerance)
    np.testing.assert_allclose((found[2] - spread) / np.outer(scale, scale), 0, atol=2 * tolerance)


@pytest.mark.parametrize("filter_name", SAMPLED)
def test_it_converges_on_the_phd_recursion(filter_name):
    uniform = filter_name == "ismc-phd"
    birth = {"rate": 0.1} if uniform else gaussian_birth()
    tracker = Tracker(configure(filter=many(filter_name), sensor=SENSOR, birth=birth))
    components = []
    for time, detections in enumerate(SCANS):
        tracker.update(time, detections)
        prior = [predicted(*each) for each in components] + [BIRTH] * (not uniform)
        components = phd_update(prior, detections, 0.1 * uniform, kernel=silverman(filter_name))
        assert_close(tracker, components)


def test_the_bandwidth_scales_the_kernel():
    section = {**many("gsc-phd"), "bandwidth": 3}
    tracker = Tracker(configure(filter=section, sensor=SENSOR, birth=gaussian_birth()))
    tracker.update(0, SCANS[0])
    assert_close(tracker, phd_update([BIRTH], SCANS[0], kernel=9 * silverman("gsc-phd")), 0.02)


@pytest.mark.parametrize("filter_name", ["gsc-phd", "gmp-phd", "smc-phd"])
def test_mixtures_are_followed_part_by_part_and_not_by_their_moments(filter_name):
    errors = [{"weight": 0.7, "std": [3, 3]}, {"weight": 0.3, "mean": [40, 0], "std": [4, 6]}]
    accelerations = [
        {"weight": 0.8, "std": [0.5, 0.5]},
        {"weight": 0.2, "mean": [0, 60], "std": [4, 4]},
    ]
    birth = gaussian_birth(position_std=5)
    config = configure(
        filter=many(filter_name),
        sensor={**SENSOR, "noise_std": None, "noise_mixture": errors},
        motion={"type": "constant-velocity", "noise_mixture": accelerations},
        birth=birth,
    )
    parts = [(0.7, 0, 9 * EYE), (0.3, np.array([40, 0]), np.diag([16, 36]))]
    exact, plain, components = Tracker(config), Tracker(config | {"filter": {"type": "gm-phd"}}), []
    for time, detections in enumerate([[[42, 2]], [[5, 36]]]):
        exact.update(time, detections)
        plain.update(time, detections)
        prior = [
            (
                0.99 * share * weight,
                TRANSITION @ mean + NOISE_GAIN @ push,
                TRANSITION @ spread @ TRANSITION.T + noise * NOISE_GAIN @ NOISE_GAIN.T,
            )
            for weight, mean, spread in components
            for share, push, noise in ((0.8, [0, 0], 0.25), (0.2, [0, 60], 16))
        ]
        prior.append((0.1, np.zeros(4), np.diag([25, 25, 100, 100])))
        components = phd_update(prior, detections, errors=parts, kernel=silverman(filter_name))
        assert_close(exact, components, 0.08)
    with pytest.raises(AssertionError):
        assert_close(plain, components, 0.08)


def test_convolution_keeps_a_track_with_noise_too_small_for_the_likelihood():
    scans = [[[5 * t, 3 * t]] for t in range(40)]
    sensor, motion = {"noise_std": [0.02, 0.02]}, {"acceleration_std": 3}
    found = {
        name: track(configure(name, sensor=sensor, motion=motion, birth=gaussian_birth()), scans)[
            -1
        ]
        for name in ("gsc-phd", "gmp-phd")
    }
    assert (ids(found["gsc-phd"]), ids(found["gmp-phd"])) == ([1], [])


def next_estimates(tracker, detections):
    """Return the estimates that the tracker's filter would extract from a scan one second later."""
    pipeline, state = Pipeline(Config.read(tracker.config)), state_of(tracker)
    number, time, detections = tracker.frame + 1, tracker.time + 1, np.array(detections, float)
    scan = Scan(number, time, 1.0, detections, None, AT_ORIGIN, pipeline.sensor)
    scan = pipeline.preprocessor.process(scan, state.sensor, state.tracks).scan
    return pipeline.filter.step(state.filter, scan)[1].extracted.estimates


def test_ismc_gives_one_estimate_for_a_detection_where_smc_gives_one_for_a_cluster():
    scans = [[[20 * (t - 8), 0], [20 * (8 - t), 0]] for t in range(8)]
    velocities = {}
    for name in ("smc-phd", "ismc-phd"):
        tracker = Tracker(configure(name, birth={"velocity_std": 20}))
        for time, detections in enumerate(scans):
            tracker.update(time, detections)
        estimates = next_estimates(tracker, [[0, 0]])
        velocities[name] = sorted(estimates.means[estimates.detected_weights > 0.2, 2])
        frame = tracker.update(8, [[0, 0]])
    assert velocities["smc-phd"] == pytest.approx([-20, 20], abs=2)
    assert velocities["ismc-phd"] == pytest.approx([0], abs=5)
    np.testing.assert_allclose(frame.peaks(), [[0, 0]], atol=2)


@pytest.mark.parametrize("filter_name", ["smc-phd", "ismc-phd"])
def test_particles_go_by_the_number_of_targets_up_to_their_limit(filter_name):
    for section, expected in (({}, 3 * 800 * 1.1), ({"max_particles": 1200}, 1200)):
        tracker = Tracker(configure(filter_name, filter=section))
        for time, alarms in enumerate(np.random.default_rng(0).uniform(600, 2000, (10, 4, 2))):
            tracker.update(time, [[0, 0], [500, 0], [0, 500], *alarms])
        assert 0.8 * expected < len(state_of(tracker).filter.particles) <= 1.02 * expected


@pytest.mark.jit_off
@pytest.mark.parametrize("filter_name", SAMPLED)
def test_the_seed_decides_the_frames(filter_name):
    config, scans = harbour(10, filter_name)
    other = config | {"filter": {"type": filter_name, "seed": 1}}
    assert track(config, scans) == track(config, scans) != track(other, scans)
