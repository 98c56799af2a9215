"""What all commands have in common: a quick start, one-line errors and a quiet exit."""

import re
from importlib.metadata import version
from subprocess import PIPE, Popen

from tests.cli.samples import CONFIG, SCANS
from tests.support.json_lines import read_lines, write_lines
from tests.support.processes import PATIENCE, TRACKER, Server, command, free_port
from tests.support.scenes import harbour
from tests.support.sockets import send_all
from tracker_service.evaluation.scenarios import DEMO
from tracker_service.service.auth.tokens import issue_token


def test_the_version_is_that_of_the_package():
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


def test_mistakes_get_one_line_that_names_the_cause(server, source, config, tmp_path):
    bad, empty = write_lines(tmp_path / "bad.json", [{**CONFIG, "motion": 1}]), tmp_path / "empty"
    empty.touch()
    unreachable_url = f"http://127.0.0.1:{free_port()}"
    for arguments, cause in [
        (("run", tmp_path / "none", "--config", config), "No such file"),
        (("run", empty, "--config", config), "holds no scans"),
        (("run", source, "--config", bad), "bad.json: motion: should be an object"),
        (("run", source, "--config", config, "--filter", "ekf"), "--filter: filter.type"),
        (("run", source, "--config", config, "--output", source), "overwrite an input"),
        (("run", source, "--config", config, "--output", tmp_path), "cannot write"),
        (("feed", "nobody", source, "--url", server.url), "give --config"),
        (("feed", "a", source, "--url", unreachable_url), "cannot reach"),
        (("watch", "nobody", "--url", server.url), "the server has"),
        (("serve", "--port", 0, "--data-dir", source), "data folder"),
    ]:
        result = command(*arguments)
        assert result.returncode == 1
        assert re.fullmatch(rf"error: .*{re.escape(cause)}.*\n", result.stderr)
    assert read_lines(source) == SCANS


def test_a_token_without_the_read_role_ends_demo_and_watch_with_one_line(tmp_path):
    token = issue_token(tmp_path / "tokens", "", ["feed"], None)
    with Server(tmp_path, "--tokens", tmp_path / "tokens") as server:
        for arguments in (("demo",), ("watch", DEMO[0])):
            result = command(*arguments, "--url", server.url, TRACKER_TOKEN=token)
            assert result.returncode == 1
            assert result.stderr.endswith("error: this needs a token with the role read or admin\n")
            assert "Traceback" not in result.stderr


def test_a_closed_pipe_causes_no_traceback_and_no_hang(server, client, sensor, config, tmp_path):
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
