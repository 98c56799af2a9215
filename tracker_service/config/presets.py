"""Settings for kinds of sensor. docs/presets.md gives the reasons and the scores."""

from collections.abc import Mapping
from typing import Any, Literal

from tracker_service.config.filters import SECTIONS
from tracker_service.config.sensors import AnySensor
from tracker_service.config.targets import AnyBirth, AnyMotion, ConstantBearingRate
from tracker_service.config.validation import by_type

Preset = Literal["marine-radar", "air-radar", "passive-sonar"]

PRESETS: dict[str, dict[str, Any]] = {
    "marine-radar": {
        "filter": {"type": "pmb", "fading": 0.6},
        "motion": {"type": "multiple-model", "acceleration_std": 1.0},
        "sensor": {
            "type": "range-bearing",
            "noise_std": [15.0, 1.0],
            "region": [[0.0, 11_000.0], [0.0, 360.0]],
            "detection_probability": "auto",
            "clutter_rate": "auto",
            "learning": {"fixed_after": 6, "min_speed": 0.5},
            "target_size": 5.0,
        },
        "birth": {"type": "uniform", "rate": 0.015, "velocity_std": 5.0},
        "survival_probability": 0.9999,
    },
    "air-radar": {
        "filter": {"type": "pmb"},
        "motion": {
            "type": "multiple-model",
            "acceleration_std": 4.0,
            "modes": [
                {"noise": 1.0, "duration": 100.0},
                {"noise": 0.5, "turn": -1.0, "duration": 40.0},
                {"noise": 0.5, "turn": 1.0, "duration": 40.0},
                {"noise": 5.0, "duration": 6.0},
            ],
        },
        "sensor": {
            "type": "range-bearing",
            "noise_std": [50.0, 0.1],
            "region": [[0.0, 475_000.0], [0.0, 360.0]],
            "detection_probability": "auto",
            "clutter_rate": "auto",
            "learning": {"min_speed": 0.0},
        },
        "birth": {"type": "uniform", "rate": 0.3, "velocity_std": 150.0},
        "survival_probability": 0.995,
    },
    "passive-sonar": {
        "filter": {"type": "pmb", "fading": 0.6},
        "motion": {"type": "constant-bearing-rate", "acceleration_std": 0.003},
        "sensor": {
            "type": "bearing",
            "noise_std": [1.0],
            "region": [[0.0, 360.0]],
            "detection_probability": "auto",
            "clutter_rate": "auto",
            "learning": {"fixed_after": 150, "min_speed": 0.005},
            "target_size": 2.5,
        },
        "birth": {"type": "uniform", "rate": 0.02, "velocity_std": 0.1},
        "survival_probability": 0.998,
        "max_hidden_scans": 40,
    },
}

KINDS = {
    "filter": SECTIONS,
    "motion": by_type(AnyMotion),
    "sensor": by_type(AnySensor),
    "birth": by_type(AnyBirth),
}


def with_preset(config: object) -> object:
    """The configuration with what its preset supplies. What is wrong is left to be refused."""
    name = config.get("preset") if isinstance(config, Mapping) else None
    if not isinstance(config, Mapping) or not isinstance(name, str) or name not in PRESETS:
        return config
    preset = dict(PRESETS[name])
    chosen = _kind("filter", config)
    if chosen and not chosen.follows_modes and preset["motion"]["type"] == "multiple-model":
        usual = preset["motion"]["acceleration_std"]
        preset["motion"] = {"type": "constant-velocity", "acceleration_std": usual}
    moving, usual_motion = _kind("motion", config), preset["motion"]["type"]
    if moving and (moving is ConstantBearingRate) != (usual_motion == "constant-bearing-rate"):
        # The preset's speeds are in degrees and these in metres, or the reverse.
        preset["motion"] = {"type": usual_motion}
        preset["birth"] = _without(preset["birth"], {"velocity_std"})
        preset["sensor"] = _without(preset["sensor"], {"learning"})
    for section in KINDS:
        preset[section] = _fitting(preset[section], config.get(section), _kind(section, config))
    return _laid_over(preset, config)


def _kind(section: str, config: Mapping[str, Any]) -> Any:
    """The model of the `type` that the configuration names for a section, if it names one."""
    given = config.get(section)
    name = given.get("type") if isinstance(given, Mapping) else None
    return KINDS[section].get(name) if isinstance(name, str) else None


def _fitting(section: dict[str, Any], given: object, kind: Any) -> dict[str, Any]:
    """A preset's section, less what cannot go with the given one."""
    unfit = set[str]()
    if isinstance(given, Mapping) and given.get("noise_mixture") is not None:
        unfit |= {"noise_std", "acceleration_std"}
    if kind and kind.model_fields["type"].default != section["type"]:
        unfit |= {"noise_std", "region"} | (section.keys() - kind.model_fields.keys())
    return _without(section, unfit)


def _without(section: Mapping[str, Any], names: set[str]) -> dict[str, Any]:
    return {name: value for name, value in section.items() if name not in names}


def _laid_over(preset: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(preset)
    for name, value in given.items():
        if isinstance(value, Mapping) and isinstance(preset.get(name), Mapping):
            merged[name] = _laid_over(preset[name], value)
        elif value is not None or name not in preset:
            merged[name] = value
    return merged
