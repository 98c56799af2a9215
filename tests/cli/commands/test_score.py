"""The `tracker score` command."""

import json
import re

from tests.formats.input.scoring_samples import scoring_line
from tests.support.json_lines import write_lines
from tests.support.processes import command


def test_truth_without_frames_is_reported_and_the_rest_is_scored(tmp_path):
    frames = write_lines(
        tmp_path / "frames", [scoring_line(time, 1, field="tracks") for time in (2, 4)]
    )
    truth = write_lines(tmp_path / "truth", [scoring_line(time, 7.0) for time in range(1, 6)])
    result = command("score", frames, truth, "--format", "json")
    assert (result.returncode, json.loads(result.stdout)["idf1"]) == (1, 1)
    assert "no frame for 3 lines" in result.stderr


def test_velocity_is_scored_only_if_the_truth_has_it_or_it_is_derived(tmp_path):
    covariance = [[4, 0, 0, 0], [0, 4, 0, 0], [0, 0, 9, 0], [0, 0, 0, 9]]
    track = {"id": 1, "velocity": [5, 3], "covariance": covariance}
    frames = write_lines(
        tmp_path / "frames",
        [{"time": time, "tracks": [track | {"position": [5 * time, 2]}]} for time in range(4)],
    )
    truth = write_lines(
        tmp_path / "truth",
        [{"time": time, "targets": [{"id": 1, "position": [5 * time, 0]}]} for time in range(4)],
    )
    plain = command("score", frames, truth, "--format", "json")
    scores = json.loads(plain.stdout)
    assert (plain.returncode, scores["position_nees"], scores["velocity_rmse"]) == (0, 0.5, None)
    assert "The truth has no velocities" in plain.stderr

    derived = command("score", frames, truth, "--derive-velocities")
    assert re.search(r"velocity_rmse +3 .*\n *velocity_nees +0.5 ", derived.stdout)
    assert "Velocity is scored on 2 of 4 matched pairs" in derived.stderr
