"""What a configuration meant to release 0.1.0, whose defaults and presets have since changed.

That release stored a session's configuration only with its preset applied and its defaults filled
in. To recognise the one that created such a session, it has to be resolved in the same way again.
Later releases store it as it was sent, and need no such record.

This works on plain JSON values and validates nothing, so that it does not change with the models.
"""

import tomllib
from functools import cache
from importlib.resources import files
from typing import Any

Section = dict[str, Any]

FILTERS_WITHOUT_MODES = "gsc-phd", "gmp-phd", "smc-phd", "ismc-phd", "gnn"
BEARING_ALONE = "constant-bearing-rate"


def resolved(config: Section) -> Section:
    """Return the configuration as release 0.1.0 would have stored it, if it had accepted it."""
    preset = _record()["presets"].get(str(config.get("preset")))
    filled: Section = _filled(_merged(_fitted(preset, config), config) if preset else config, "")
    return filled


def without_later_settings(value: Any) -> Any:
    """Return a configuration, or a part of one, with only the settings that release 0.1.0 had."""
    if isinstance(value, list):
        return [without_later_settings(each) for each in value]
    if not isinstance(value, dict):
        return value
    names = _record()["names"]
    return {name: without_later_settings(each) for name, each in value.items() if name in names}


@cache
def _record() -> Section:
    return tomllib.loads((files(__package__) / "first_release.toml").read_text("utf-8"))


def _defaults(path: str, kind: object) -> Section:
    """Return the defaults of the section at that path, if it has that type or else its usual."""
    common: Section = _record()["defaults"].get(path, {})
    own: Section = _record()["types"].get(path, {}).get(str(kind or common.get("type")), {})
    return common | own


def _filled(value: Any, path: str) -> Any:
    """Return the value at that path with the defaults filled in, and the nulls left out."""
    if isinstance(value, list):
        return [_filled(each, path) for each in value]
    if not isinstance(value, dict):
        return value
    defaults = _defaults(path, value.get("type"))
    if value.get("noise_mixture") is not None:
        defaults.pop("acceleration_std", None)
    return {
        name: _filled(each, f"{path}.{name}" if path else name)
        for name, each in (defaults | value).items()
        if each is not None
    }


def _fitted(preset: Section, config: Section) -> Section:
    """Return the preset without the settings that do not suit the configuration's own choices."""
    given: dict[str, Section] = {
        name: config[name] if isinstance(config.get(name), dict) else {}
        for name in ("filter", "motion", "sensor", "birth")
    }
    fitted, motion = dict(preset), preset["motion"]
    if motion["type"] == "multiple-model" and given["filter"].get("type") in FILTERS_WITHOUT_MODES:
        fitted["motion"] = _without(motion, {"modes"}) | {"type": "constant-velocity"}
    chosen_motion = given["motion"].get("type") or motion["type"]
    if (chosen_motion == BEARING_ALONE) != (motion["type"] == BEARING_ALONE):
        fitted["motion"] = {"type": motion["type"]}
        fitted["birth"] = _without(preset["birth"], {"velocity_std"})
        fitted["sensor"] = _without(preset["sensor"], {"learning"})
    for name, section in given.items():
        if section.get("noise_mixture") is not None:
            fitted[name] = _without(fitted[name], {"noise_std", "acceleration_std"})
        if section.get("type") not in (None, fitted[name]["type"]):
            foreign = fitted[name].keys() - _defaults(name, section["type"]).keys()
            fitted[name] = _without(fitted[name], foreign)
    return fitted


def _without(section: Section, names: set[str]) -> Section:
    return {name: value for name, value in section.items() if name not in names}


def _merged(preset: Section, given: Section) -> Section:
    """Return the preset overridden by `given` at every depth. A null overrides nothing."""
    merged = given | preset
    for name, value in given.items():
        if isinstance(value, dict) and isinstance(preset.get(name), dict):
            merged[name] = _merged(preset[name], value)
        elif value is not None:
            merged[name] = value
    return merged
