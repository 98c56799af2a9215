"""The care that commands take over the files that they write."""

from tests.support.json_lines import write_lines
from tests.support.processes import command
from tests.support.scenes import configure


def test_inputs_and_existing_files_are_not_overwritten(tmp_path):
    config = write_lines(tmp_path / "config.json", [configure()])
    scans = write_lines(tmp_path / "scans.png", [{"time": 0, "detections": []}])
    before = config.read_text(), scans.read_text()
    assert "another configuration" in command("simulate", "aco", "--output", tmp_path).stderr
    assert "overwrite" in command("run", scans, "--config", config, "--plot", scans).stderr
    (tmp_path / "empty").touch()
    from_empty_source = command("run", tmp_path / "empty", "--config", config, "--output", scans)
    assert "no scans" in from_empty_source.stderr
    assert (config.read_text(), scans.read_text()) == before
