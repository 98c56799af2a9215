"""Accuracy gates on the project's own simulator: no case may score much worse than its baseline."""

import copy
import json

import pytest

from tests.accuracy.cases import (
    BASELINES,
    CASES,
    GATED_SCORES,
    RUNS,
    load_scenario,
    measure,
    simulated_run,
)
from tests.support.scenes import long_except
from tests.support.scoring import broken_limits, mean_scores, score_run
from tracker_service import Tracker
from tracker_service.config.presets import PRESETS
from tracker_service.tracking.filters import FILTERS

# A case fails if its OSPA is this fraction above its baseline, or its IDF1 this much below. The
# seeds are fixed, so the margins need only allow for another machine's rounding and for changes
# that are neutral on the whole. Wider ones would let a real loss through.
OSPA_MARGIN, IDF1_MARGIN = 0.05, 0.02

# These run without --long: each filter on a scenario that suits it, each preset, and for the two
# default filters a spread of sensors, motion models and learning.
USUAL = (
    "pmb on cphd-linear",
    "pmb on cphd-turn",
    "pmb on aco-low-pd",
    "pmb on bearings-only",
    "pmb on convolution-mixture",
    "pmb on thesis-polar",
    "pmb on manoeuvre",
    "pmb auto on aco-low-pd",
    "pmb multiple-model on manoeuvre",
    "gm-cphd on cphd-linear",
    "gm-cphd on cphd-turn",
    "gm-cphd on aco-low-pd",
    "gm-cphd on thesis-polar",
    "gm-cphd on manoeuvre",
    "gm-cphd unscented on cphd-turn",
    "gm-cphd auto on aco",
    "aco-gmphd on aco",
    "aco-gmphd on aco-low-pd",
    "aco-gmphd on cphd-turn",
    "gm-phd on cphd-linear",
    "gsc-phd on convolution",
    "gmp-phd on cphd-linear",
    "smc-phd on cphd-linear",
    "ismc-phd on thesis-polar",
    "gnn on thesis-linear",
    "marine-radar on marine-site",
    "air-radar on airfield",
    "ground-radar on harbour",
    "passive-sonar on sonar-site",
)


def read_baselines():
    return json.loads(BASELINES.read_text())


def failed_gates(name, scores):
    """Return a message for each score that is worse than the named case's limits allow."""
    baseline = read_baselines()[name]
    at_most = {"ospa": baseline["ospa"] * (1 + OSPA_MARGIN)}
    at_least = {"idf1": baseline["idf1"] - IDF1_MARGIN}
    return broken_limits(scores, at_most, at_least)


def detuned(case):
    """Return the case with a tracker that takes its sensor for ten times as precise as it is."""
    config = copy.deepcopy(case.config)
    sensor = config["sensor"]
    for component in sensor.get("noise_mixture", []):
        component["std"] = [std / 10 for std in component["std"]]
    if "noise_std" in sensor:
        sensor["noise_std"] = [std / 10 for std in sensor["noise_std"]]
    return case._replace(config=config)


def test_every_case_has_a_baseline_and_every_filter_and_preset_a_usual_case():
    assert read_baselines().keys() == CASES.keys()
    assert set(USUAL) <= CASES.keys()
    assert {name.split()[0] for name in USUAL} == {*FILTERS, *PRESETS}


@pytest.mark.parametrize("name", long_except(CASES, *USUAL))
def test_accuracy_is_within_the_margins_of_its_baseline(name):
    assert failed_gates(name, measure(CASES[name])) == {}


@pytest.mark.parametrize("name", long_except(USUAL, "pmb on cphd-linear"))
def test_a_detuned_tracker_fails_both_gates(name):
    assert failed_gates(name, measure(detuned(CASES[name]))).keys() == set(GATED_SCORES)


@pytest.mark.parametrize(("name", "baseline_ospa"), [("cphd-linear", 21.03), ("cphd-turn", 39.76)])
def test_gm_cphd_keeps_its_accuracy_with_the_papers_merging_and_extraction(name, baseline_ospa):
    """The paper reports the heaviest components, as many as the most probable count.

    That leaves out track management, so this gate holds the filter itself, in both directions.
    """
    scenario = load_scenario(name).changed(filter={"separate_detections": False})
    scores = []
    for seed in range(RUNS):
        scans, truth = simulated_run(name, seed)
        tracker, frames = Tracker(scenario.tracker_config), []
        for scan in scans:
            frame = tracker.update(**scan)
            estimates = [{"id": row, "position": place} for row, place in enumerate(frame.peaks())]
            frames.append(frame.to_dict() | {"tracks": estimates})
        scores.append(score_run(frames, truth, scenario.cutoff))
    assert mean_scores(scores)["ospa"] == pytest.approx(baseline_ospa, rel=0.03)
