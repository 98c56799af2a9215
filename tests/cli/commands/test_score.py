"""The `tracker score` command."""

import json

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
