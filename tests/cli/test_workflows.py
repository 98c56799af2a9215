"""Several commands in a row, as a user would chain them."""

import csv
import itertools
import json
import re
import shlex

import numpy as np
import pytest

from tests.cli.samples import count_coloured_pixels, make_scenario
from tests.support.json_lines import read_lines, write_lines
from tests.support.processes import (
    command,
)
from tests.support.recordings import RECORDINGS, needs_recordings
from tests.support.scenes import long_except
from tests.support.sockets import without_sensor
from tracker_service.tracking.filters import FILTERS

FERRY, APPROACH = "ferry/ferry-06", "approach-radar/approach-radar"


@needs_recordings
@pytest.mark.parametrize(
    ("filter_name", "recording"),
    long_except(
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


def test_study_compare_and_score_agree_on_a_users_own_scenario(tmp_path):
    scenario_file = write_lines(
        tmp_path / "mine $x$.json", [make_scenario(sensor_type="range-bearing")]
    )
    result = command("simulate", scenario_file, "--seed", 5, "--output", tmp_path)
    assert result.returncode == 0, result.stderr
    scans, truth = tmp_path / "seed-5.scans.jsonl", tmp_path / "seed-5.truth.jsonl"
    config, frames = tmp_path / "config.json", tmp_path / "frames"
    ran = command("run", scans, "--config", config, "--filter", "gnn", "--output", frames)
    assert ran.returncode == 0
    scores = json.loads(command("score", frames, truth, "--format", "json").stdout)
    assert 0 < scores["ospa"] < 30
    assert f"{scores['ospa']:.4g}" in command("score", frames, truth).stdout

    suggested = shlex.split(result.stderr.splitlines()[-1])[1:]
    compared = json.loads(
        command(*suggested, "--format", "json", "--plot", tmp_path / "all.png").stdout
    )
    assert [row["filter"] for row in compared] == list(FILTERS)
    assert compared[list(FILTERS).index("gnn")]["ospa"] == scores["ospa"]
    assert count_coloured_pixels(tmp_path / "all.png") > 1000

    options = "--filter", "gnn", "--filter", "gsc-phd", "--runs", 3, "--seed", 4, "--workers", 2
    study = command("study", scenario_file, *options, "--output", tmp_path / "study")
    runs, table = (
        list(csv.DictReader((tmp_path / "study" / name).read_text().splitlines()))
        for name in ("runs.csv", "filters.csv")
    )
    errors = {(row["filter"], row["seed"]): float(row["ospa"]) for row in runs}
    assert (errors["gnn", "5"], errors["gsc-phd", "5"]) == (scores["ospa"], compared[3]["ospa"])
    assert float(table[0]["ospa"]) == pytest.approx(
        np.mean([errors["gnn", each] for each in "456"])
    )
    assert float(table[0]["ospa_margin"]) > 0
    assert "mine $x$.json" in study.stdout
    assert "±" in study.stdout
    assert count_coloured_pixels(tmp_path / "study/over-time.png") > 1000
