"""How a preset supplies settings, and how it combines with those that are given."""

import pytest

from tests.support.scenes import SENSORS, configure
from tracker_service import ConfigError, Tracker
from tracker_service.config.presets import PRESETS


@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_goes_with_every_filter_and_resolves_for_good(preset, filter_name):
    config = Tracker({"preset": preset, "filter": {"type": filter_name}}).config
    assert config["filter"]["type"] == filter_name
    assert Tracker(config).config == config
    assert Tracker({**config, "preset": None}).config | {"preset": preset} == config


def test_a_preset_supplies_what_is_not_given_at_any_depth():
    sensor = {"noise_std": [3, 2], "learning": {"memory": 50}}
    config = Tracker({"preset": "marine-radar", "sensor": sensor}).config
    assert config["sensor"]["noise_std"] == [3, 2]
    assert config["sensor"]["learning"] == {"memory": 50, "fixed_after": 6, "min_speed": 0.5}
    assert (config["filter"]["type"], config["sensor"]["clutter_rate"]) == ("pmb", "auto")
    assert Tracker({"sensor": configure()["sensor"]}).config["filter"]["type"] == "gm-cphd"


def test_another_type_of_sensor_takes_the_presets_ways_but_not_its_columns():
    sensor = {"type": "position", **SENSORS["position"]}
    assert (
        Tracker({"preset": "air-radar", "sensor": sensor}).config["sensor"]["clutter_rate"]
        == "auto"
    )
    with pytest.raises(ConfigError, match=r"sensor\.region: is required"):
        Tracker({"preset": "air-radar", "sensor": {"type": "position"}})
    mixture = [{"weight": 1, "std": [9, 1]}]
    assert (
        "noise_std"
        not in Tracker({"preset": "air-radar", "sensor": {"noise_mixture": mixture}}).config[
            "sensor"
        ]
    )


def test_a_later_change_to_a_preset_does_not_reach_a_stored_session(monkeypatch):
    tracker = Tracker({"preset": "air-radar"})
    changed = PRESETS["air-radar"] | {"site": {"latitude": 1, "longitude": 2}, "max_silence": 9}
    monkeypatch.setitem(PRESETS, "air-radar", changed)
    assert Tracker.restore(tracker.snapshot()).config == tracker.config


def test_null_in_a_retuning_restores_the_presets_value():
    tracker = Tracker({"preset": "marine-radar", "sensor": {"clutter_rate": 3}})
    tracker.retune({"sensor": {"clutter_rate": None}})
    assert tracker.config["sensor"]["clutter_rate"] == "auto"
    with pytest.raises(ConfigError, match="preset"):
        tracker.retune({"preset": "air-radar"})


def sonar(**changes):
    return {"preset": "passive-sonar", **changes}


def blanked(zone, preset="marine-radar"):
    return {"preset": preset, "sensor": {"blanking": [zone]}}


@pytest.mark.parametrize(
    ("config", "field", "hint"),
    [
        ({"preset": "marine"}, "preset", "marine-radar"),
        ({"preset": ["air-radar"]}, "preset", "air-radar"),
        (sonar(sensor=3), "sensor", "object"),
        (sonar(sensor={"clutter_rate": "Auto"}), "sensor.clutter_rate", '"auto"'),
        (sonar(sensor={"clutter_rate": -1}), "sensor.clutter_rate", "0"),
        (sonar(sensor={"learning": {"memroy": 1}}), "sensor.learning.memroy", "memory"),
        (sonar(site={"latitude": 0, "longitude": 0}), "site", "no position"),
        (sonar(birth={"range_mean": 900}), "birth.range_mean", "no position"),
        (configure(motion={"type": "constant-bearing-rate"}), "motion.type", "bearing sensor"),
        (configure("gnn", motion={"type": "multiple-model"}), "motion.type", "pmb"),
        (blanked({"type": "sector"}), "sensor.blanking[0].bearings", "everything"),
        (blanked({"type": "sector", "bearings": [350, 10]}), "sensor.blanking[0].bearings", "-30"),
        (
            blanked({"type": "polygon", "points": [[0, 0], [1, 1], [2, 2]]}),
            "sensor.blanking[0].points",
            "line",
        ),
        (
            blanked({"type": "sector", "ranges": [0, 9]}, "passive-sonar"),
            "sensor.blanking[0]",
            "range",
        ),
    ],
)
def test_what_cannot_work_is_refused_with_its_path_and_a_hint(config, field, hint):
    with pytest.raises(ConfigError) as refusal:
        Tracker(config)
    assert refusal.value.field == field
    assert hint in str(refusal.value)


def test_a_presets_speeds_in_degrees_are_not_taken_for_metres():
    guess = {"range_mean": 5000, "range_std": 2000}
    config = Tracker(sonar(motion={"type": "constant-velocity"}, birth=guess)).config
    assert (config["motion"]["acceleration_std"], config["birth"]["velocity_std"]) == (1, 10)
    assert "min_speed" not in config["sensor"]["learning"]
