"""Presets: default settings for a kind of sensor, which a configuration can override.

Their values were chosen by their scores on real recordings, which docs/presets.md gives.
`noise_std` and `region` only stand in for the figures of the user's own sensor.
"""

from collections.abc import Mapping
from typing import Any, Literal

from tracker_service.config.filters import SECTIONS
from tracker_service.config.sensors import AnySensor
from tracker_service.config.targets import AnyBirth, AnyMotion, ConstantBearingRate
from tracker_service.config.validation import by_type

Preset = Literal["marine-radar", "air-radar", "passive-sonar"]

PRESETS: dict[str, dict[str, Any]] = {
    # A radar on a ship or on the shore, among boats and land.
    "marine-radar": {
        # Of the filters tried at sea, pmb missed least and kept its ids through hard turns. Boats
        # go unseen for many scans in a row, which `fading` and the high survival bridge.
        "filter": {"type": "pmb", "fading": 0.6},
        "motion": {"type": "multiple-model", "acceleration_std": 1.0},
        "sensor": {
            "type": "range-bearing",
            "noise_std": [15.0, 1.0],
            "region": [[0.0, 11_000.0], [0.0, 360.0]],  # about 6 nautical miles
            "detection_probability": "auto",
            "clutter_rate": "auto",
            # The shore is learnt as fixed returns within a few scans, before it gives many tracks.
            "learning": {"fixed_after": 6, "min_speed": 0.5},
            # One boat can give several detections.
            "target_size": 5.0,
        },
        "birth": {"type": "uniform", "rate": 0.015, "velocity_std": 5.0},
        "survival_probability": 0.9999,
    },
    # A surveillance radar that reports aircraft as plots.
    "air-radar": {
        "filter": {"type": "pmb"},
        "motion": {
            "type": "multiple-model",
            "acceleration_std": 4.0,
            # Straight flight, a turn to each side, and a brief manoeuvre. Each has more process
            # noise than the default mode of its kind.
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
            "region": [[0.0, 475_000.0], [0.0, 360.0]],  # about 256 nautical miles
            "detection_probability": "auto",
            "clutter_rate": "auto",
            # Nothing is taken for a fixed return, since a helicopter may hover.
            "learning": {"min_speed": 0.0},
        },
        "birth": {"type": "uniform", "rate": 0.3, "velocity_std": 150.0},
        "survival_probability": 0.995,
    },
    # A sonar that measures only bearings. Tracks have a bearing and no position, so sizes, speeds
    # and accelerations are in degrees.
    "passive-sonar": {
        # Animals fall silent for many scans in a row, which `fading`, the high survival and
        # `max_hidden_scans` bridge.
        "filter": {"type": "pmb", "fading": 0.6},
        "motion": {"type": "constant-bearing-rate", "acceleration_std": 0.003},
        "sensor": {
            "type": "bearing",
            "noise_std": [1.0],
            "region": [[0.0, 360.0]],
            "detection_probability": "auto",
            "clutter_rate": "auto",
            # A bearing that stays the same for this long is taken for a line of noise. A contact on
            # a collision course looks the same, so set `min_speed` to 0 where that matters.
            "learning": {"fixed_after": 150, "min_speed": 0.005},
            "target_size": 2.5,
        },
        "birth": {"type": "uniform", "rate": 0.02, "velocity_std": 0.1},
        "survival_probability": 0.998,
        "max_hidden_scans": 40,
    },
}

# For each section that has a `type`, its models by type.
SECTION_MODELS = {
    "filter": SECTIONS,
    "motion": by_type(AnyMotion),
    "sensor": by_type(AnySensor),
    "birth": by_type(AnyBirth),
}


def with_preset(config: object) -> object:
    """Return a raw configuration with its preset's values for whatever it leaves out.

    Nothing is validated here. A malformed configuration or an unknown preset is returned as it is,
    for `Config` to refuse.
    """
    name = config.get("preset") if isinstance(config, Mapping) else None
    if not isinstance(config, Mapping) or not isinstance(name, str) or name not in PRESETS:
        return config
    preset = dict(PRESETS[name])
    filter_model = _chosen_model("filter", config)
    has_modes = preset["motion"]["type"] == "multiple-model"
    if has_modes and filter_model and not filter_model.follows_modes:
        acceleration_std = preset["motion"]["acceleration_std"]
        preset["motion"] = {"type": "constant-velocity", "acceleration_std": acceleration_std}
    motion_model = _chosen_model("motion", config)
    is_preset_in_degrees = preset["motion"]["type"] == "constant-bearing-rate"
    if motion_model and (motion_model is ConstantBearingRate) != is_preset_in_degrees:
        # One of the two motions is in degrees and the other in metres, so the preset's speeds and
        # accelerations would be in the wrong unit.
        preset["motion"] = {"type": preset["motion"]["type"]}
        preset["birth"] = _without(preset["birth"], {"velocity_std"})
        preset["sensor"] = _without(preset["sensor"], {"learning"})
    for section in SECTION_MODELS:
        preset[section] = _compatible_settings(
            preset[section], config.get(section), _chosen_model(section, config)
        )
    return _deep_merge(preset, config)


def _chosen_model(section: str, config: Mapping[str, Any]) -> Any:
    """Return the model of the `type` that the configuration names for a section, or None."""
    given = config.get(section)
    name = given.get("type") if isinstance(given, Mapping) else None
    return SECTION_MODELS[section].get(name) if isinstance(name, str) else None


def _compatible_settings(section: dict[str, Any], given: object, model: Any) -> dict[str, Any]:
    """Return a preset's section without the settings that conflict with the user's section."""
    incompatible = set[str]()
    if isinstance(given, Mapping) and given.get("noise_mixture") is not None:
        incompatible |= {"noise_std", "acceleration_std"}
    if model and model.model_fields["type"].default != section["type"]:
        incompatible |= {"noise_std", "region"} | (section.keys() - model.model_fields.keys())
    return _without(section, incompatible)


def _without(section: Mapping[str, Any], names: set[str]) -> dict[str, Any]:
    return {name: value for name, value in section.items() if name not in names}


def _deep_merge(preset: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the preset overridden by `given` at every depth. None keeps the preset's value."""
    merged = dict(preset)
    for name, value in given.items():
        if isinstance(value, Mapping) and isinstance(preset.get(name), Mapping):
            merged[name] = _deep_merge(preset[name], value)
        elif value is not None or name not in preset:
            merged[name] = value
    return merged
