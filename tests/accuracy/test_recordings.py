"""Accuracy gates on recordings of real radars and a real sonar.

The limits are fixed requirements, which measuring the simulated baselines again does not move.
`scripts/benchmark recordings` prints the scores themselves.
"""

import pytest

from tests.accuracy.aircraft import velocity_scores
from tests.support.recordings import RADARS, WITH_TRUTH, needs_recordings
from tests.support.scoring import broken_limits, track_and_score

pytestmark = needs_recordings

# The upper limits and the lower limits for each recording.
PRESET_LIMITS = {
    "ferry": ({"gospa": 30, "missed": 0.24}, {"idf1": 0.72}),
    "joyride": ({"missed": 0.04, "switches": 2}, {"idf1": 0.68}),
    "approach-radar": ({"ospa": 42, "switches": 0.3}, {"idf1": 0.97}),
    "solent": ({"false": 4}, {}),
    "en-route": ({"switches": 0.2, "false": 0.15}, {"idf1": 0.965}),
    "airport": ({"false": 1.1, "missed": 0.5}, {"idf1": 0.55}),
    "whistles": ({}, {"idf1": 0.6}),
    "clicks": ({}, {"idf1": 0.4}),
}


@pytest.mark.parametrize("name", WITH_TRUTH)
def test_a_preset_tracks_a_real_sensor_from_its_noise_and_region_alone(name):
    recording = WITH_TRUTH[name]
    scores = track_and_score(recording.preset_config(), recording.read_runs(), recording.cutoff)
    assert broken_limits(scores, *PRESET_LIMITS[name]) == {}


@pytest.mark.parametrize(
    ("filter_name", "name", "most_ospa", "least_idf1"),
    [
        ("gm-cphd", "ferry", 27.79, 0.66),
        ("gm-cphd", "joyride", 54.15, 0.37),
        ("gm-cphd", "approach-radar", 45.82, 0.94),
        ("aco-gmphd", "approach-radar", 50.19, 0.94),
    ],
)
def test_a_filter_tracks_a_real_radar_on_fitted_settings(filter_name, name, most_ospa, least_idf1):
    recording = RADARS[name]
    config = recording.fitted_config(filter_name)
    scores = track_and_score(config, recording.read_runs(), recording.cutoff)
    assert broken_limits(scores, {"ospa": most_ospa}, {"idf1": least_idf1}) == {}


def test_the_air_preset_agrees_with_the_velocities_that_aircraft_reported():
    at_most = {"level_speed": 2.8, "level_course": 1.3, "turning_course": 9.5, "median_nees": 1.25}
    at_least = {"tracked": 0.93, "median_nees": 0.2, "in_95": 0.88}
    assert broken_limits(velocity_scores("pmb"), at_most, at_least) == {}
