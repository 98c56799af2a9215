"""`simulate`, `run --plot`, `compare`, `score` and `study`, as a user would chain them."""

import csv
import json
import shlex
import signal

import numpy as np
import psutil
import pytest
from matplotlib.image import imread

from tests.support.json_lines import write_lines
from tests.support.processes import PATIENCE, background, command, eventually, has_exited
from tests.support.scenes import configure, gaussian_birth
from tracker_service.cli.commands.study import NAME_HELP
from tracker_service.config.scenario import Scenario
from tracker_service.errors import TrackerError
from tracker_service.evaluation.simulator import simulate
from tracker_service.evaluation.studies import STUDIES
from tracker_service.formats.input.scoring import Truth, read_frames
from tracker_service.tracking.filters import FILTERS

TARGETS = [{"position": [300, 900], "velocity": [8, 0]}, {"position": [-700, 100], "appears": 9}]


def scenario(**changes):
    return {"scans": 30, "targets": TARGETS, "config": configure(**changes)}


def recording(folder, **changes):
    """Files of scans and of their configuration."""
    given = scenario(**changes)
    scans = [sweep.scan for sweep in simulate(Scenario.read(given), 0)]
    return write_lines(folder / "scans", scans), write_lines(folder / "config", [given["config"]])


def coloured_pixels(path):
    return (np.ptp(imread(path)[..., :3], axis=2) > 0.3).sum()


def test_a_study_compare_and_score_agree_on_a_users_own_scenario(tmp_path):
    mine = write_lines(tmp_path / "mine $x$.json", [scenario(sensor_type="range-bearing")])
    result = command("simulate", mine, "--seed", 5, "--output", tmp_path)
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
    assert coloured_pixels(tmp_path / "all.png") > 1000

    options = "--filter", "gnn", "--filter", "gsc-phd", "--runs", 3, "--seed", 4, "--workers", 2
    study = command("study", mine, *options, "--output", tmp_path / "study")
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
    assert coloured_pixels(tmp_path / "study/over-time.png") > 1000


@pytest.mark.parametrize("sensor_type", ["position", "bearing"])
def test_run_draws_its_tracks(tmp_path, sensor_type):
    scans, config = recording(tmp_path, sensor_type=sensor_type)
    result = command("run", scans, "--config", config, "--plot", tmp_path / "plot.png")
    assert len(result.stdout.splitlines()) == 30
    assert coloured_pixels(tmp_path / "plot.png") > 100


def test_compare_leaves_out_only_the_filters_that_it_was_not_asked_for(tmp_path):
    scans, config = recording(tmp_path, sensor_type="bearing", birth=gaussian_birth((300, 900)))
    every = command("compare", scans, "--config", config)
    assert (every.returncode, "gm-phd" in every.stdout, "gnn" in every.stdout) == (0, True, False)
    assert "gnn is left out" in every.stderr
    assert command("compare", scans, "--config", config, "--filter", "gnn").returncode == 1


def test_nothing_of_a_users_is_overwritten(tmp_path):
    config = write_lines(tmp_path / "config.json", [configure()])
    scans = write_lines(tmp_path / "scans.png", [{"time": 0, "detections": []}])
    before = config.read_text(), scans.read_text()
    assert "another configuration" in command("simulate", "aco", "--output", tmp_path).stderr
    assert "overwrite" in command("run", scans, "--config", config, "--plot", scans).stderr
    (tmp_path / "empty").touch()
    useless = command("run", tmp_path / "empty", "--config", config, "--output", scans)
    assert "no scans" in useless.stderr
    assert (config.read_text(), scans.read_text()) == before


def test_an_unknown_name_brings_the_list():
    assert "thesis-polar" in command("simulate", "nothing").stderr
    listing = command("study", "nothing").stderr
    assert all(name in listing and name in NAME_HELP for name in STUDIES)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_study_that_is_stopped_leaves_no_worker(tmp_path, stop):
    options = "--filter", "gnn", "--runs", 9000, "--output", tmp_path, "--workers", 2
    with background("study", "aco", *options, output=tmp_path / "log") as study:
        parent = psutil.Process(study.pid)
        # A worker that has begun has a thread that watches its parent.
        eventually(lambda: sum(each.num_threads() > 1 for each in parent.children()) >= 2)
        children = parent.children()
        parent.send_signal(stop)
        assert study.wait(PATIENCE) != 0
        eventually(lambda: all(map(has_exited, children)))
    assert "Traceback" not in (tmp_path / "log").read_text()


def line(time, *names, field="targets"):
    return {"time": time, field: [{"id": name, "position": [0, 0]} for name in names]}


@pytest.mark.parametrize(
    ("truth", "hint"),
    [
        ([line(1)], "ends before the frame at time 2"),
        ([line(1), line(2.5)], "line 2: its time is 2.5"),
        ([line(1), line(2, 7, 7)], "line 2: targets: the id '7' is there 2 times"),
        ([line(1), line(2, None)], r"line 2: targets\[0\].id"),
        ([line(1, field="tracks")], "line 1: targets: is required"),
        ([{"time": 1, "targets": [{"id": 1, "position": [0, np.nan]}]}], r"position\[1\]"),
    ],
)
def test_truth_that_does_not_fit_the_frames_is_refused(tmp_path, truth, hint):
    frames = write_lines(tmp_path / "frames", [line(time, 1, field="tracks") for time in (1, 2)])
    known = Truth(write_lines(tmp_path / "truth", truth))
    with pytest.raises(TrackerError, match=hint):
        [known.at(frame["time"]) for frame in read_frames(frames)]


def test_truth_without_frames_is_reported_and_the_rest_is_scored(tmp_path):
    frames = write_lines(tmp_path / "frames", [line(time, 1, field="tracks") for time in (2, 4)])
    truth = write_lines(tmp_path / "truth", [line(time, 7.0) for time in range(1, 6)])
    result = command("score", frames, truth, "--format", "json")
    assert (result.returncode, json.loads(result.stdout)["idf1"]) == (1, 1)
    assert "no frame for 3 lines" in result.stderr
