"""The `tracker study` command, and the names of scenarios that it shares with `simulate`."""

import signal

import psutil
import pytest

from tests.support.processes import PATIENCE, background, command, eventually, has_exited
from tracker_service.cli.commands.study import NAME_HELP
from tracker_service.evaluation.studies import STUDIES


def test_an_unknown_name_lists_the_known_ones():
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
