"""A platform that drops out, wholly or in part: the warning, and dead reckoning."""

import json

import numpy as np
import pytest

from tests.support.processes import command
from tests.support.scenes import all_ids, configure, track
from tests.tracking.diagnostics.runs import SEEDS, codes_by_scan, restored_at_each_scan
from tracker_service import Tracker
from tracker_service.tracking.diagnostics.platform_dropout import SCANS_TO_CLEAR

MARINE = {"preset": "marine-radar"}
PARTS = ("position", "velocity", "heading")
DROPOUT = range(30, 45)


def voyage(seed, dropped=(), never_sent=(), turn_rate=0.0, count=60):
    """Return a ship's scans of two boats, and where those are at the end of the dropout.

    The ship turns at `turn_rate` degrees a second during the dropout. Vectors are complex numbers
    whose real part is north, so that an angle is a bearing.
    """
    random, interval = np.random.default_rng(seed), 2.5
    ship, course = 3000 + 5000j, random.uniform(0, 360)
    starts = ship + 2000 * np.exp(1j * (random.uniform(0, 7) + np.array([0, 2])))
    velocities = 4 * np.exp(1j * random.uniform(0, 7, 2))
    scans = []
    for number in range(count):
        turn = turn_rate * interval * (number in DROPOUT)
        ship += interval * 6 * np.exp(1j * np.radians(course + turn / 2))
        course += turn
        velocity, heading = 6 * np.exp(1j * np.radians(course)), course + 10
        offsets = starts + number * interval * velocities - ship
        plots = np.column_stack((abs(offsets), np.angle(offsets, deg=True) - heading))
        platform = {
            "position": [ship.imag, ship.real],
            "velocity": [velocity.imag, velocity.real],
            "heading": heading % 360,
        }
        for part in {*never_sent, *(dropped if number in DROPOUT else ())}:
            del platform[part]
        detections = (random.normal(plots, [10, 0.5]) % [np.inf, 360]).tolist()
        scans.append(
            {"time": number * interval, "detections": detections, "platform": platform or None}
        )
    ends = starts + DROPOUT[-1] * interval * velocities
    return scans, np.column_stack((ends.imag, ends.real))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    "scene",
    [
        {"dropped": PARTS},
        {"dropped": ["heading"]},
        {"dropped": ["position"]},
        {"dropped": ["velocity"]},
        {"dropped": ["heading"], "turn_rate": 2.0},
        {"dropped": ["position"], "turn_rate": 2.0},
        {"dropped": ["position", "heading"], "never_sent": ["velocity"]},
    ],
    ids=str,
)
def test_the_tracks_hold_through_a_dropout_and_a_warning_names_what_was_missing(seed, scene):
    scans, ends = voyage(seed, **scene)
    tracker = Tracker(MARINE)
    frames = [tracker.update(**scan).to_dict() for scan in scans]
    assert len(all_ids(frames)) == 2
    positions = np.array([each["position"] for each in frames[DROPOUT[-1]]["tracks"]])
    assert np.linalg.norm(positions[:, None] - ends, axis=2).min(axis=0).max() < 50
    (warning,) = tracker.warnings
    assert warning["code"] == "platform_dropout"
    assert warning["message"].startswith(f"{len(DROPOUT)} scans, up to frame {DROPOUT.stop},")
    assert {part for part in PARTS if f"platform.{part}" in warning["message"]} == {
        *scene["dropped"]
    }


@pytest.mark.parametrize("never_sent", [PARTS, ["heading"], ["position"], ["velocity"]], ids=str)
def test_a_part_that_is_never_sent_is_zero_and_brings_no_warning(never_sent):
    scans, _ = voyage(0, never_sent=never_sent, count=12)
    scans = [scan | {"detection_times": [scan["time"] - 1] * 2} for scan in scans]
    zeros = {"position": [0, 0], "velocity": [0, 0], "heading": 0}
    explicit = [scan | {"platform": zeros | (scan["platform"] or {})} for scan in scans]
    assert track(MARINE, scans) == track(MARINE, explicit)
    assert not any(codes_by_scan(MARINE, scans))


def test_a_scan_with_no_detections_needs_no_platform():
    scans, _ = voyage(0, count=5)
    scans[3] |= {"detections": [], "platform": None}
    assert not any(codes_by_scan(MARINE, scans))


@pytest.mark.parametrize("never_sent", [[], ["velocity"]], ids=str)
def test_dead_reckoning_continues_exactly_from_a_snapshot(never_sent):
    scans, _ = voyage(1, dropped=PARTS, never_sent=never_sent, count=48)
    assert restored_at_each_scan(MARINE, scans[24:]).warnings


def test_the_warning_clears_and_a_run_still_reports_it(tmp_path):
    scans, _ = voyage(0, dropped=PARTS, count=DROPOUT.stop + SCANS_TO_CLEAR)
    config = configure("gnn", "range-bearing", sensor={"region": [[0, 9000], [0, 360]]})
    codes = codes_by_scan(config, scans)
    assert [number for number, each in enumerate(codes) if each] == [
        *range(DROPOUT.start, len(scans) - 1)
    ]
    (tmp_path / "scans.jsonl").write_text("\n".join(map(json.dumps, scans)))
    (tmp_path / "config.json").write_text(json.dumps(config))
    run = command("run", tmp_path / "scans.jsonl", "--config", tmp_path / "config.json")
    assert "dead reckoning" in run.stderr
