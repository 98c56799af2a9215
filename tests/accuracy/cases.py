"""The simulated cases that the accuracy gates run, and the scores that were measured for them.

`python -m tests.accuracy.cases` measures every case again and rewrites baselines.json.
"""

import json
import tomllib
from functools import cache
from pathlib import Path
from typing import NamedTuple

from tests.support.scenes import WITH_MODES, polar
from tests.support.scoring import track_and_score
from tracker_service.config.scenario import Scenario
from tracker_service.evaluation.scenarios import NAMES, built_in
from tracker_service.evaluation.simulator import simulate
from tracker_service.tracking.filters import FILTERS

FOLDER = Path(__file__).parent
BASELINES = FOLDER / "baselines.json"
# Each run has its number for a seed. Presets and multiple-model motion cost several times as much
# for each scan, so they get fewer runs.
RUNS, COSTLY_RUNS = 5, 2
GATED_SCORES = "ospa", "idf1"


class Case(NamedTuple):
    """A tracker's configuration, and the name of the scenario on which it is scored."""

    scenario: str
    config: dict
    runs: int = RUNS


@cache
def load_scenario(name):
    """Return a built-in scenario, or one from the folder of scenarios beside this file."""
    if name in NAMES:
        return built_in(name)
    return Scenario.read(tomllib.loads((FOLDER / "scenarios" / f"{name}.toml").read_text()))


@cache
def simulated_run(name, seed):
    """Return the scans and the truth of one run of a scenario."""
    scans, truth = zip(*simulate(load_scenario(name), seed), strict=True)
    return scans, [_moving_targets(line) for line in truth]


def _moving_targets(line):
    """Return a line of truth without its fixed returns, and with bearings from the origin.

    The scorer uses the bearings only for tracks that have no position.
    """
    targets = [
        target | {"bearing": polar(*target["position"])[1]}
        for target in line["targets"]
        if any(target["velocity"])
    ]
    return line | {"targets": targets}


def measure(case):
    """Return the case's gated scores, as means over its runs."""
    runs = [simulated_run(case.scenario, seed) for seed in range(case.runs)]
    scores = track_and_score(case.config, runs, load_scenario(case.scenario).cutoff)
    return {name: scores[name] for name in GATED_SCORES}


def _filter_case(scenario, filter_name, filter_settings=(), **changes):
    """Return a case with the scenario's own models, apart from `changes` to their sections."""
    section = {"type": filter_name, **dict(filter_settings)}
    return Case(scenario, load_scenario(scenario).changed(filter=section, **changes).tracker_config)


def _preset_case(scenario, preset):
    """Return a case that states only what an installer knows: the sensor's noise and region."""
    sensor = load_scenario(scenario).config.sensor
    known = {"noise_std": sensor.noise_std, "region": sensor.region}
    return Case(scenario, {"preset": preset, "sensor": known}, COSTLY_RUNS)


def _all_cases():
    """Yield each case with its name, whose first word is the filter or the preset."""
    for scenario in (*NAMES, "manoeuvre"):
        for name in FILTERS:
            yield f"{name} on {scenario}", _filter_case(scenario, name)
    for name in ("gm-cphd", "gm-phd", "pmb"):
        case = _filter_case("cphd-turn", name, {"transform": "unscented"})
        yield f"{name} unscented on cphd-turn", case
    learning = {"clutter_rate": "auto", "detection_probability": "auto"}
    for scenario in ("aco", "aco-low-pd", "thesis-polar", "manoeuvre"):
        for name in ("pmb", "gm-cphd"):
            # A scenario cannot hold "auto", since the simulator needs the true values.
            config = _filter_case(scenario, name).config
            config["sensor"] |= learning
            yield f"{name} auto on {scenario}", Case(scenario, config)
    for name in WITH_MODES:
        motion = {"type": "multiple-model", "acceleration_std": 4}
        case = _filter_case("manoeuvre", name, motion=motion)
        yield f"{name} multiple-model on manoeuvre", case._replace(runs=COSTLY_RUNS)
    for preset, scenario in (
        ("marine-radar", "marine-site"),
        ("air-radar", "airfield"),
        ("air-radar", "manoeuvre"),
        ("ground-radar", "harbour"),
        ("passive-sonar", "sonar-site"),
    ):
        yield f"{preset} on {scenario}", _preset_case(scenario, preset)


CASES = dict(_all_cases())


def write_baselines():
    """Measure every case, and write its scores to four significant digits on a line of its own."""
    lines = []
    for name, case in CASES.items():
        scores = {score: float(f"{value:.4g}") for score, value in measure(case).items()}
        lines.append(f"  {json.dumps(name)}: {json.dumps(scores)}")
        print(lines[-1], flush=True)
    BASELINES.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    write_baselines()
