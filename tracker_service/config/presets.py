"""Presets: default settings for a kind of sensor, which a configuration can override.

Their values were chosen on real recordings and simulated scenes, as docs/presets.md describes. They
go by seconds and not by scans, so that they hold at any scan rate.
`noise_std` and `region` only stand in for the figures of the user's own sensor.
"""

from collections.abc import Mapping
from typing import Any, Literal

from tracker_service.config.filters import SECTIONS
from tracker_service.config.sensors import AnySensor
from tracker_service.config.targets import AnyBirth, AnyMotion, ConstantBearingRate
from tracker_service.config.validation import by_type

Preset = Literal["marine-radar", "air-radar", "ground-radar", "passive-sonar"]

# Every preset uses pmb, which misses least and keeps its ids best. Real targets go unseen for many
# scans in a row. `fading` and `max_hidden_seconds` keep their ids meanwhile, and
# `max_coast_seconds` keeps them out of the picture. A `max_existence` below `confirm_existence`
# means that no track starts from one plot.
PRESETS: dict[str, dict[str, Any]] = {
    # A radar on a ship or on the shore, among boats and land.
    "marine-radar": {
        "filter": {"type": "pmb", "fading": 0.6},
        "motion": {
            "type": "multiple-model",
            "acceleration_std": 1.0,
            "noise_model": "continuous",
            # A steady course, a small change, a turn to each side, and a small boat's manoeuvre.
            "modes": [
                {"noise": 0.01, "duration": 1200.0},
                {"noise": 0.22, "duration": 40.0},
                {"noise": 0.1, "turn_rate": -1.5, "duration": 30.0},
                {"noise": 0.1, "turn_rate": 1.5, "duration": 30.0},
                {"noise": 1.4, "duration": 10.0},
            ],
        },
        "sensor": {
            "type": "range-bearing",
            "noise_std": [15.0, 1.0],
            "region": [[0.0, 11_000.0], [0.0, 360.0]],  # about 6 nautical miles
            "detection_probability": "auto",
            "clutter_rate": "auto",
            # The memory is short, since a moving ship keeps seeing other parts of the shore.
            "learning": {"memory_seconds": 60.0, "fixed_after": 6, "min_speed": 0.5},
            # One boat can give several detections.
            "target_size": 5.0,
        },
        "birth": {
            "type": "uniform",
            "rate_per_second": 0.007,
            "max_existence": 0.3,
            "velocity_std": 5.0,
        },
        "survival_probability": 0.9999,
        "confirm_existence": 0.9,
        "max_coast_seconds": 9.0,
        "max_position_std": 80.0,
        "max_hidden_seconds": 120.0,
    },
    # A surveillance radar that reports aircraft as plots.
    "air-radar": {
        "filter": {"type": "pmb", "fading": 0.6},
        "motion": {
            "type": "multiple-model",
            "acceleration_std": 4.0,
            "noise_model": "continuous",
            # Cruise, a small change, a turn to each side, and a manoeuvre. In cruise an aircraft
            # holds its course better than its speed. The last mode also absorbs stray bearings.
            "modes": [
                {"noise": 0.16, "cross_noise": 0.07, "duration": 400.0},
                {"noise": 0.4, "duration": 60.0},
                {"noise": 0.4, "cross_noise": 0.6, "turn_rate": -1.8, "duration": 25.0},
                {"noise": 0.4, "cross_noise": 0.6, "turn_rate": 1.8, "duration": 25.0},
                {"noise": 4.0, "duration": 13.0},
            ],
        },
        "sensor": {
            "type": "range-bearing",
            "noise_std": [50.0, 0.1],
            "region": [[0.0, 475_000.0], [0.0, 360.0]],  # about 256 nautical miles
            "detection_probability": "auto",
            "clutter_rate": "auto",
            # Nothing is taken for a fixed return, since a helicopter may hover.
            "learning": {"memory_seconds": 400.0, "min_speed": 0.0},
        },
        "birth": {
            "type": "uniform",
            "rate_per_second": 0.1,
            "max_existence": 0.3,
            "velocity_std": 130.0,
        },
        "survival_probability": 0.995,
        "confirm_existence": 0.6,
        "max_coast_seconds": 40.0,
        "max_position_std": 2_000.0,
        "max_hidden_seconds": 240.0,
    },
    # A radar that watches an airport's surface or a perimeter.
    "ground-radar": {
        "filter": {"type": "pmb", "fading": 0.8},
        "motion": {
            "type": "multiple-model",
            "acceleration_std": 2.0,
            "noise_model": "continuous",
            # Standing or rolling steadily, taxiing or driving, and taking off or braking hard.
            "modes": [
                {"noise": 0.05, "duration": 60.0},
                {"noise": 0.4, "duration": 20.0},
                {"noise": 1.5, "duration": 15.0},
            ],
        },
        "sensor": {
            "type": "range-bearing",
            "noise_std": [5.0, 0.3],
            "region": [[0.0, 4_000.0], [0.0, 360.0]],
            "detection_probability": "auto",
            "clutter_rate": "auto",
            # A person who walks is faster than `min_speed`, and so is not taken for clutter.
            "learning": {"memory_seconds": 200.0, "fixed_after": 6, "min_speed": 1.0},
            "target_size": 10.0,
        },
        "birth": {
            "type": "uniform",
            "rate_per_second": 0.005,
            "max_existence": 0.3,
            "velocity_std": 15.0,
        },
        "survival_probability": 0.99,
        "confirm_existence": 0.99,
        "max_coast_seconds": 3.5,
        "max_position_std": 30.0,
        "max_hidden_seconds": 40.0,
    },
    # A sonar that measures only bearings. Tracks have a bearing and no position, so sizes, speeds
    # and accelerations are in degrees. Animals call now and then, so a track may coast for long.
    "passive-sonar": {
        "filter": {"type": "pmb", "fading": 0.6},
        "motion": {
            "type": "constant-bearing-rate",
            "acceleration_std": 0.005,
            "noise_model": "continuous",
        },
        "sensor": {
            "type": "bearing",
            "noise_std": [1.0],
            "region": [[0.0, 360.0]],
            "detection_probability": "auto",
            "clutter_rate": "auto",
            # A bearing that stays the same for this long is taken for a line of noise. A contact on
            # a collision course looks the same, so set `min_speed` to 0 where that matters.
            "learning": {"memory_seconds": 200.0, "fixed_after": 150, "min_speed": 0.005},
            "target_size": 2.5,
        },
        "birth": {
            "type": "uniform",
            "rate_per_second": 0.01,
            "max_existence": 0.3,
            "velocity_std": 0.1,
        },
        "survival_probability": 0.998,
        "confirm_existence": 0.8,
        "max_position_std": 5.0,
        "max_hidden_seconds": 100.0,
    },
}

# For each section that has a `type`, its models by type.
SECTION_MODELS = {
    "filter": SECTIONS,
    "motion": by_type(AnyMotion),
    "sensor": by_type(AnySensor),
    "birth": by_type(AnyBirth),
}
# Each setting that goes by scans has an alternative that goes by seconds.
_BY_SECONDS = {
    "rate": "rate_per_second",
    "memory": "memory_seconds",
    "max_hidden_scans": "max_hidden_seconds",
}
ALTERNATIVES = _BY_SECONDS | {seconds: scans for scans, seconds in _BY_SECONDS.items()}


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
        del preset["max_position_std"]
    if _has_own_process_noise(config.get("motion"), preset["motion"]):
        preset["motion"] = _without(preset["motion"], {"noise_model"})
    for section in SECTION_MODELS:
        preset[section] = _compatible_settings(
            preset[section], config.get(section), _chosen_model(section, config)
        )
    given = _without_null_alternatives(config)
    return _deep_merge(without_superseded(preset, given), given)


def _without_null_alternatives(given: Mapping[str, Any]) -> dict[str, Any]:
    """Leave out a null for either of two alternatives, so that the preset's choice stands."""
    return {
        name: _without_null_alternatives(value) if isinstance(value, Mapping) else value
        for name, value in given.items()
        if value is not None or name not in ALTERNATIVES
    }


def without_superseded(settings: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """Return `settings` without those whose alternative is in `given`, at every depth.

    So a value by scans takes effect, although a preset or a session has its own by seconds.
    """
    kept = _without(settings, {ALTERNATIVES[name] for name in given if name in ALTERNATIVES})
    for name, section in kept.items():
        if isinstance(section, Mapping) and isinstance(given.get(name), Mapping):
            kept[name] = without_superseded(section, given[name])
    return kept


def _has_own_process_noise(given: object, preset: Mapping[str, Any]) -> bool:
    """Return whether a `motion` section states its own noise, and not just the scale of the modes.

    Such noise is discrete unless the section says otherwise, as it is without a preset.
    """
    if not isinstance(given, Mapping):
        return False
    stated = {name for name, value in given.items() if value is not None}
    if (given.get("type") or preset["type"]) != preset["type"]:
        return True
    if preset["type"] == "multiple-model":
        return "modes" in stated
    return bool(stated & {"acceleration_std", "noise_mixture"})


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
