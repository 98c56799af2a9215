"""The built-in scenarios: TOML files in the same format as a user's own, and two variations."""

import tomllib
from functools import cache
from importlib.resources import files

from tracker_service.config.scenario import Scenario

# The scenes of the papers' experiments.
PAPERS = (
    "cphd-linear",
    "cphd-turn",
    "aco",
    "aco-low-pd",
    "bearings-only",
    "convolution",
    "convolution-mixture",
    "thesis-linear",
    "thesis-polar",
)
# The scenes with passing traffic that `tracker demo` shows.
DEMO = ("harbour", "airfield", "sonar")
NAMES = PAPERS + DEMO


@cache
def built_in(name: str) -> Scenario:
    """Return the scenario with this name, which must be one of `NAMES`."""
    if name == "aco-low-pd":
        lower = built_in("aco").changed(sensor={"detection_probability": 0.7})
        return lower.model_copy(update={"description": "The same with p_D 0.7"})
    if name == "convolution-mixture":
        mixed = built_in("convolution").changed(sensor=mixed_noise(1))
        return mixed.model_copy(update={"description": "The same with a mixture for noise"})
    return Scenario.read(tomllib.loads((files(__name__) / f"{name}.toml").read_text("utf-8")))


def mixed_noise(range_std: float) -> dict[str, object]:
    """Return the changes that give a sensor the convolution paper's Gaussian mixture for noise.

    `range_std` is the range noise of the mixture's main part, in metres.
    """
    main_part = {"weight": 0.8, "mean": [0, 0], "std": [range_std, 2]}
    return {
        "noise_std": None,
        "noise_mixture": [main_part, {"weight": 0.2, "mean": [3, 2], "std": [5, 3]}],
    }
