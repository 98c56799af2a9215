"""The `tracker fit` command."""

import json

import pytest

from tests.fitting.scenes import simulated
from tests.support.json_lines import write_lines
from tests.support.processes import command
from tracker_service.config.session import Config


def test_a_table_in_kilometres_gives_a_configuration_and_a_summary(tmp_path):
    rows = [
        f"{scan['time']},{distance / 1000},{bearing}\n"
        for scan in simulated(scans=220)
        for distance, bearing in scan["detections"]
    ]
    (tmp_path / "plots.csv").write_text("".join(["time,far,bearing\n", *rows]))
    options = "--preset", "marine-radar", "--column", "range=far:km", "--max-scans", 200
    result = command("fit", tmp_path / "plots.csv", *options)
    assert result.returncode == 0, result.stderr
    config = Config.read(json.loads(result.stdout))
    assert config.sensor.noise_std == pytest.approx([8, 0.4], rel=0.2)
    for phrase in "limit: 200 scans", "moving targets", "size: not estimated", "period: 2.5 s":
        assert phrase in result.stderr


def test_a_refused_scan_fails_the_command_but_the_rest_are_fitted(tmp_path):
    scans = simulated(scans=20)
    source = write_lines(tmp_path / "scans", [*scans, scans[-1], scans[3]])
    result = command("fit", source, "--preset", "marine-radar", "--output", tmp_path / "out.json")
    assert (result.returncode, result.stdout) == (1, "")
    assert "1 duplicate; 1 refused" in result.stderr
    assert json.loads((tmp_path / "out.json").read_text())["preset"] == "marine-radar"


@pytest.mark.parametrize(
    ("count", "hint"),
    [pytest.param(0, "holds no scans", marks=pytest.mark.long), (3, "at least 10 scans")],
)
def test_nothing_is_written_for_too_short_a_recording(tmp_path, count, hint):
    source = write_lines(tmp_path / "scans", simulated(scans=3)[:count])
    result = command("fit", source, "--preset", "marine-radar", "--output", tmp_path / "out.json")
    assert (result.returncode, (tmp_path / "out.json").exists()) == (1, False)
    assert hint in result.stderr
