"""The gate's probability, and each filter's allowance for it in a miss."""

import math

import numpy as np
import pytest
from scipy import stats

from tests.support.equations import CLUTTER, SENSOR, at_rest, intensity, predicted, updated
from tests.support.scenes import SENSORS, configure, state_of, track, tracker_after
from tracker_service.config.session import Config
from tracker_service.tracking.gaussian.gate import gate_probability

pytestmark = pytest.mark.jit_off

NARROW = {"gate": 1.5}
HIT = 0.9 * stats.chi2.cdf(1.5**2, 2)
STILL = [[[0, 0]]] * 6


def after_miss(existence, hit):
    return 0.99 * existence * (1 - hit) / (1 - 0.99 * existence * hit)


@pytest.mark.parametrize("sensor_type", SENSORS)
@pytest.mark.parametrize("gate", [1, 2.5, 5, 30])
def test_it_is_the_chi_square_mass_for_the_sensors_columns(sensor_type, gate):
    config = Config.read(configure(sensor_type=sensor_type, filter={"gate": gate}))
    expected = stats.chi2.cdf(gate**2, len(SENSORS[sensor_type]["region"]))
    assert gate_probability(config) == pytest.approx(expected, abs=1e-14)


def test_a_track_that_is_missed_loses_existence_by_bayes_rule(filter_name):
    config = configure(filter_name, filter=NARROW, sensor=SENSOR)
    (before,), (after,) = (frame["tracks"] for frame in track(config, [*STILL, []])[-2:])
    assert after["existence"] == pytest.approx(after_miss(before["existence"], HIT))


@pytest.mark.parametrize("filter_name", ["gm-phd", "aco-gmphd", "gsc-phd", "gmp-phd"])
def test_a_phd_keeps_the_weight_of_the_targets_that_its_gates_could_miss(filter_name):
    tracker = tracker_after(configure(filter_name, filter=NARROW, sensor=SENSOR), STILL)
    before = sum(each[0] for each in intensity(tracker))
    tracker.update(len(STILL), [])
    after = sum(each[0] for each in intensity(tracker))
    assert after == pytest.approx(0.99 * (1 - HIT) * before, rel=1e-4)


def test_the_cphd_count_after_an_empty_scan_is_weighed_by_the_chance_of_missing_all():
    config = configure(filter=NARROW, sensor=SENSOR, birth={"rate": 0.1})
    before, after = (each["cardinality"] for each in track(config, [*STILL, []])[-2:])
    start, probabilities = before["distribution"].values()
    counts = np.arange(12)
    survivors = sum(
        p * stats.binom.pmf(counts, n, 0.99) for n, p in enumerate(probabilities, start)
    )
    prior = np.convolve(survivors, stats.poisson.pmf(counts, 0.1))[: len(counts)]
    # A newborn target is always detected, so only the survivors can have been missed.
    surviving = 0.99 * before["mean"]
    posterior = prior * ((1 - HIT) * surviving / (surviving + 0.1)) ** counts
    assert after["mean"] == pytest.approx(posterior @ counts / posterior.sum(), rel=1e-4)


def test_a_bernoulli_weighs_a_detection_in_its_gate_against_a_miss():
    config = configure("pmb", filter=NARROW, sensor=SENSOR, birth={"rate": 0.2})
    state = state_of(tracker_after(config, [[[0, 0]], [[9, 5], [0, 25]]])).filter
    new = 0.2 / 200**2
    prior = predicted(*at_rest(new / (new + CLUTTER), (0, 0)))
    # The second detection is two standard deviations away, and so does not count.
    odds = updated(*prior, np.array([9, 5]))[0] / (new + CLUTTER)
    expected = (prior[0] * (1 - HIT) + odds) / (1 - prior[0] * HIT + odds)
    assert state.components.weights[state.owners == 0].sum() == pytest.approx(expected)


def test_fading_follows_the_hits_in_the_gate_and_does_not_take_the_gate_for_blanking():
    config = configure("pmb", filter=NARROW | {"fading": 0.5}, sensor=SENSOR)
    tracker = tracker_after(config, STILL)
    before = state_of(tracker).filter
    rate, existence = before.bernoullis.detection_rates[0], state_of(tracker).tracks.existence[0]
    (found,) = tracker.update(len(STILL), []).tracks
    assert found.existence == pytest.approx(after_miss(existence, (HIT + rate) / 2))
    assert state_of(tracker).filter.bernoullis.detection_rates[0] == pytest.approx(0.75 * rate)


def test_gnn_takes_a_detection_only_if_it_is_likelier_than_a_miss_and_a_false_alarm():
    def takes_it(margin):
        tracker = tracker_after(configure("gnn", filter=NARROW, sensor=SENSOR), STILL)
        state = state_of(tracker).filter
        prior = predicted(1, state.means[0], state.covariances[0])
        even = updated(*prior, np.array([3, 0]))[0] / (1 - 0.99 * HIT)
        tracker.retune({"sensor": {"clutter_rate": float(margin * even * 200**2)}})
        return tracker.update(len(STILL), [[3, 0]]).tracks[0].status == "detected"

    assert (takes_it(0.99), takes_it(1.01)) == (True, False)


def test_a_learnt_detection_probability_is_not_lowered_again():
    sensor = SENSOR | {"detection_probability": "auto"}
    tracker = tracker_after(configure("gnn", filter={"gate": 2.5}, sensor=sensor), STILL)
    learnt = tracker.conditions["detection_probability"]
    assert tracker.update(len(STILL), []).tracks[0].existence == pytest.approx(
        after_miss(1, learnt)
    )


def test_a_narrow_gate_does_not_let_spawned_targets_multiply():
    spawning = [{"weight": 3, "position_std": 5, "velocity_std": 1}]
    config = configure("gm-phd", filter={"gate": 1, "spawning": spawning}, sensor=SENSOR)
    means = [frame["cardinality"]["mean"] for frame in track(config, STILL + [[]] * 8)]
    assert math.isfinite(means[-1])
    assert means[-1] < means[len(STILL)]
