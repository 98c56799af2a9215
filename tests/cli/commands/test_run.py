"""The `tracker run` command."""

import csv
import json

import pytest

from tests.cli.samples import count_coloured_pixels, write_recording
from tests.support.json_lines import write_lines
from tests.support.processes import command
from tests.support.scenes import SITE, configure
from tests.support.sockets import send_all


@pytest.mark.parametrize("sensor_type", ["position", "bearing"])
def test_run_draws_its_tracks(tmp_path, sensor_type):
    scans, config = write_recording(tmp_path, sensor_type=sensor_type)
    result = command("run", scans, "--config", config, "--plot", tmp_path / "plot.png")
    assert len(result.stdout.splitlines()) == 30
    assert count_coloured_pixels(tmp_path / "plot.png") > 100


def test_run_writes_the_format_of_the_files_suffix_as_a_server_would(
    server, client, http, sensor, tmp_path
):
    config = configure("pmb", "range-bearing-elevation", site=SITE)
    scans = [{"time": t, "detections": [[900 + 9 * t, 45, 20]] * (t < 9)} for t in range(25)]
    source, settings = write_lines(tmp_path / "in", scans), write_lines(tmp_path / "c", [config])
    client.create_sensor(sensor, config)
    send_all(client, sensor, scans)
    for suffix, route, parse in [
        ("csv", "frames", lambda text: list(csv.DictReader(text.splitlines()))),
        ("geojson", "tracks", lambda text: json.loads(text)["features"]),
    ]:
        output = tmp_path / f"out.{suffix}"
        assert command("run", source, "--config", settings, "--output", output).returncode == 0
        written = parse(output.read_text())
        assert written == parse(http.get(f"/sensors/{sensor}/{route}?format={suffix}").text)
        assert float(written[0].get("properties", written[0])["z"]) == pytest.approx(330, abs=50)
    assert len(written[0]["geometry"]["coordinates"][0]) == 3
    refused = command("run", source, "--preset", "air-radar", "--output", output)
    assert "configure a site" in refused.stderr
    assert json.loads(output.read_text())["features"] == written
