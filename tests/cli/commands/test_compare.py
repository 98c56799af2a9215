"""The `tracker compare` command."""

from tests.cli.samples import write_recording
from tests.support.processes import command
from tests.support.scenes import gaussian_birth


def test_an_unsuitable_filter_is_left_out_unless_it_was_asked_for(tmp_path):
    scans, config = write_recording(
        tmp_path, sensor_type="bearing", birth=gaussian_birth((300, 900))
    )
    all_filters = command("compare", scans, "--config", config)
    assert (
        all_filters.returncode,
        "gm-phd" in all_filters.stdout,
        "gnn" in all_filters.stdout,
    ) == (0, True, False)
    assert "gnn is left out" in all_filters.stderr
    assert command("compare", scans, "--config", config, "--filter", "gnn").returncode == 1
