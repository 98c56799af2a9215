import itertools
import json
import re
from importlib.metadata import version
from subprocess import PIPE, Popen

import pytest

from tests.support.json_lines import read_lines, write_lines
from tests.support.processes import PATIENCE, TRACKER, Server, command, eventually, free_port
from tests.support.recordings import RECORDINGS, needs_recordings
from tests.support.scenes import harbour, track, usually
from tests.support.sockets import send_all, without_sensor
from tracker_client import Client
from tracker_service.evaluation.scenarios import DEMO
from tracker_service.service.auth.tokens import issue_token
from tracker_service.tracking.filters import FILTERS

CONFIG, SCANS = harbour(20)
FERRY, APPROACH = "ferry/ferry-06", "approach-radar/approach-radar"


@pytest.fixture
def config(tmp_path):
    return write_lines(tmp_path / "config.json", [CONFIG])


@pytest.fixture
def source(tmp_path):
    return write_lines(tmp_path / "scans.jsonl", SCANS)


@needs_recordings
@pytest.mark.parametrize(
    ("filter_name", "recording"),
    usually(
        itertools.product(FILTERS, (FERRY, APPROACH)), ("gm-cphd", FERRY), ("aco-gmphd", APPROACH)
    ),
)
def test_real_radar_is_fed_watched_and_read_back(server, client, sensor, filter_name, recording):
    source = RECORDINGS / f"recordings/{recording}.scans.jsonl"
    options = "--config", source.with_name("config.json"), "--filter", filter_name
    assert command("feed", sensor, source, *options, "--url", server.url).returncode == 0
    frames = list(map(json.loads, command("run", source, *options).stdout.splitlines()))
    assert len(frames) == len(read_lines(source))
    assert without_sensor(client.frames(sensor)) == frames
    assert client.sensor(sensor)["config"]["filter"]["type"] == filter_name

    table = command("watch", sensor, "--count", 1, TRACKER_URL=server.url).stdout
    rows = re.findall(r"^ *(\d+) +(detected|coasting)", table, re.MULTILINE)
    assert rows == [(str(each["id"]), each["status"]) for each in frames[-1]["tracks"]]
    points = list(client.track_points(sensor, int(rows[0][0])))
    assert len(points) > 10
    assert points[-1]["position"] == frames[-1]["tracks"][0]["position"]


def test_the_version_is_the_packages():
    assert command("--version").stdout == f"tracker-service {version('tracker-service')}\n"


def test_commands_that_do_not_track_start_without_numpy(server, client, sensor, tmp_path):
    client.create_sensor(sensor, CONFIG)
    client.post_scan(sensor, SCANS[0])
    for arguments in [
        ("--help",),
        ("token", "--tokens", tmp_path / "tokens", "--role", "read"),
        ("watch", sensor, "--count", 1, "--format", "csv", "--url", server.url),
    ]:
        result = command(*arguments, PYTHONPROFILEIMPORTTIME=1)
        assert result.returncode == 0
        assert "typer" in result.stderr
        assert "numpy" not in result.stderr


def test_feeding_twice_applies_nothing_twice(server, sensor, source, config):
    first = command("feed", sensor, source, "--config", config, "--url", server.url)
    second = command("feed", sensor, source, "--url", server.url, "--speed", 0.001)
    assert (first.returncode, second.returncode) == (0, 0)
    assert f"20 scans sent to {sensor}" in first.stderr
    assert "20 duplicates" in second.stderr


def test_feed_and_run_name_the_same_bad_lines_and_go_on(server, client, sensor, config, tmp_path):
    lines = list(map(json.dumps, SCANS))
    lines[5:5] = [
        lines[4],
        "",
        '{"time": 1004.5, "detec',
        '{"time": 1004.5, "detections": [[1]]}',
        '{"time": 3, "detections": []}',
        '{"time": 1.7e12, "detections": []}',
        '{"time": 1004.5, "detections": [], "platform": {"heading": "[/bold]"}}',
    ]
    source = tmp_path / "scans.jsonl"
    source.write_text("\n".join(lines))
    strict = "--reorder", 0
    fed = command(
        "feed", sensor, source, "--config", config, "--url", server.url, "--speed", 1e3, *strict
    )
    ran = command("run", source, "--config", config, *strict)
    for result in (fed, ran):
        assert result.returncode == 1
        assert re.findall(r"line (\d+): ", result.stderr) == ["8", "9", "10", "11", "12"]
        assert "[/bold]" in result.stderr
        assert "1 duplicate; 5 refused" in result.stderr
    expected = track(CONFIG, SCANS)
    assert list(map(json.loads, ran.stdout.splitlines())) == expected
    assert without_sensor(client.frames(sensor)) == expected


def test_mistakes_get_one_line_that_names_the_cause(server, source, config, tmp_path):
    bad, empty = write_lines(tmp_path / "bad.json", [{**CONFIG, "motion": 1}]), tmp_path / "empty"
    empty.touch()
    absent = f"http://127.0.0.1:{free_port()}"
    for arguments, cause in [
        (("run", tmp_path / "none", "--config", config), "No such file"),
        (("run", empty, "--config", config), "holds no scans"),
        (("run", source, "--config", bad), "bad.json: motion: should be an object"),
        (("run", source, "--config", config, "--filter", "ekf"), "--filter: filter.type"),
        (("run", source, "--config", config, "--output", source), "overwrite an input"),
        (("run", source, "--config", config, "--output", tmp_path), "cannot write"),
        (("feed", "nobody", source, "--url", server.url), "give --config"),
        (("feed", "a", source, "--url", absent), "cannot reach"),
        (("watch", "nobody", "--url", server.url), "the server has"),
        (("serve", "--port", 0, "--data-dir", source), "data folder"),
    ]:
        result = command(*arguments)
        assert result.returncode == 1
        assert re.fullmatch(rf"error: .*{re.escape(cause)}.*\n", result.stderr)
    assert read_lines(source) == SCANS


def test_a_token_that_may_not_read_ends_each_viewer_with_one_line(tmp_path):
    token = issue_token(tmp_path / "tokens", "", ["feed"], None)
    with Server(tmp_path, "--tokens", tmp_path / "tokens") as server:
        for arguments in (("demo",), ("watch", DEMO[0])):
            result = command(*arguments, "--url", server.url, TRACKER_TOKEN=token)
            assert result.returncode == 1
            assert result.stderr.endswith("error: this needs a token with the role read or admin\n")
            assert "Traceback" not in result.stderr


def test_a_reader_that_leaves_causes_no_traceback_and_no_hang(
    server, client, sensor, config, tmp_path
):
    scans = harbour(300)[1]
    client.create_sensor(sensor, CONFIG)
    send_all(client, sensor, scans)
    source = write_lines(tmp_path / "all", scans)
    late = write_lines(tmp_path / "late", harbour(50, seed=2)[1])
    watch = "watch", sensor, "--after", "0", "--url", server.url
    for closed, other, arguments in [
        ("stdout", "stderr", watch),
        ("stdout", "stderr", (*watch, "--format", "jsonl")),
        ("stdout", "stderr", ("run", source, "--config", config)),
        ("stderr", "stdout", ("feed", sensor, late, "--url", server.url)),
    ]:
        with Popen([*TRACKER, *arguments], stdout=PIPE, stderr=PIPE) as process:
            getattr(process, closed).close()
            try:
                assert process.wait(PATIENCE) == 1
            finally:
                process.kill()
            assert getattr(process, other).read() == b""


def test_the_demo_feeds_its_sensors_and_leaves_nothing_behind(tmp_path):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    with Server(tmp_path, name="demo", TMPDIR=scratch) as demo, Client(demo.url) as client:
        eventually(lambda: all(f"{name}  frame" in demo.log for name in DEMO))
        filters = {each["config"]["filter"]["type"] for each in client.sensors()}
        assert filters == {"gm-cphd", "aco-gmphd"}
        for name in ("airfield", "harbour"):
            assert eventually(lambda name=name: list(client.tracks(name, active=True)))
        client.delete_sensor("airfield")
        last = client.sensor("harbour")["frame"]
        eventually(lambda: client.sensor("harbour")["frame"] > last + 2)
        assert demo.stop() == 0
    assert "Waiting for" not in demo.log
    assert list(scratch.iterdir()) == []


def test_a_preset_is_enough_and_bearings_are_listed_plotted_and_scored(server, sensor, tmp_path):
    scans = [{"time": t, "detections": [[(355 + t / 5) % 360]]} for t in range(40)]
    truth = [{"time": t, "targets": [{"id": 1, "bearing": t / 5 - 5}]} for t in range(40)]
    source, frames = write_lines(tmp_path / "scans", scans), tmp_path / "frames"
    options = "--preset", "passive-sonar"
    ran = command("run", source, *options, "--output", frames, "--plot", tmp_path / "plot.png")
    assert "gave 1 track" in ran.stderr
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
    scored = command("score", frames, write_lines(tmp_path / "truth", truth), "--format", "json")
    assert json.loads(scored.stdout)["ospa_localisation"] < 1
    assert command("feed", sensor, source, *options, "--url", server.url).returncode == 0
    table = command("watch", sensor, "--count", 1, "--url", server.url).stdout
    assert re.search(r"1 +detected +002\.\d", table)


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
