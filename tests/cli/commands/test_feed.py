"""The `tracker feed` command."""

from subprocess import PIPE, Popen

from tests.support.asterix import TRAFFIC, raw_file, simulate_radar
from tests.support.json_lines import write_lines
from tests.support.processes import TRACKER, command


def test_feeding_twice_applies_nothing_twice(server, sensor, source, config):
    first = command("feed", sensor, source, "--config", config, "--url", server.url)
    second = command("feed", sensor, source, "--url", server.url, "--speed", 0.001)
    assert (first.returncode, second.returncode) == (0, 0)
    assert f"20 scans sent to {sensor}" in first.stderr
    assert "20 duplicates" in second.stderr


def test_feed_passes_on_a_warning_while_it_is_still_feeding(server, sensor, config, tmp_path):
    times = [*range(30), 10_000]
    source = write_lines(tmp_path / "far", [{"time": t, "detections": [[9e4, 0]]} for t in times])
    arguments = "feed", sensor, source, "--config", config, "--url", server.url, "--speed", "100"
    with Popen([*TRACKER, *arguments], stderr=PIPE, text=True) as process:
        try:
            assert any("outside sensor.region" in line for line in process.stderr)
            assert process.poll() is None
        finally:
            process.kill()


def test_a_source_that_cannot_be_read_creates_no_sensor(server, http, sensor, tmp_path):
    (tmp_path / "two").write_bytes(
        raw_file(simulate_radar(TRAFFIC, 1)[0] + simulate_radar(TRAFFIC, 1, radar=(3, 4))[0])
    )
    result = command("feed", sensor, tmp_path / "two", "--preset", "air-radar", "--url", server.url)
    assert (result.returncode, "--radar SAC/SIC" in result.stderr) == (1, True)
    assert http.get(f"/sensors/{sensor}").status_code == 404
