"""The examples in the documentation do what it says."""

import json
import re
import subprocess
import sys
from pathlib import Path

from tests.support.processes import PATIENCE, command
from tests.support.sources import read_source
from tracker_service import Tracker
from tracker_service.config.targets import Mode
from tracker_service.config.zones import Sector
from tracker_service.service.limits import Limits

ROOT = Path(__file__).parents[1]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def test_the_readmes_sensor_gives_a_track(tmp_path):
    config, scans = tmp_path / "radar.json", tmp_path / "scans.jsonl"
    for path, text in zip((config, scans), blocks("README.md", "json"), strict=True):
        path.write_text(text)
    assert "4 scans gave 1 track" in command("run", scans, "--config", config).stderr


def test_the_python_examples_print_their_tracks(server):
    outputs = [
        subprocess.check_output(
            [sys.executable, "-c", code.replace("http://127.0.0.1:8000", server.url)],
            text=True,
            stderr=subprocess.STDOUT,
            timeout=PATIENCE,
        )
        for code in blocks("docs/python.md", "python")
    ]
    assert outputs[0].splitlines()[-1].startswith("1 detected [17")
    assert outputs[1].splitlines()[-1].startswith("9.0 [17")
    assert outputs[2] == "10 1\n"


def test_the_example_scenario_is_tracked(tmp_path):
    (tmp_path / "mine.toml").write_text(*blocks("docs/evaluation.md", "toml"))
    assert command("simulate", tmp_path / "mine.toml", "--output", tmp_path).returncode == 0
    tracked = command("run", tmp_path / "seed-0.scans.jsonl", "--config", tmp_path / "config.json")
    assert len(json.loads(tracked.stdout.splitlines()[-1])["tracks"]) == 2


def test_the_example_table_is_read():
    scans = read_source(*blocks("docs/sources.md", "csv")).scans
    assert [len(scan["detections"]) for scan in scans] == [2, 1]
    assert scans[1] == {"time": 1620114895.7, "detections": [[1216.764, 45.1]]}


def test_every_setting_is_documented(filter_name):
    page = (ROOT / "docs/configuration.md").read_text()
    sensor = {"type": "position", "noise_std": [1, 1], "region": [[0, 9], [0, 9]]}
    sections = {"filter": {"type": filter_name}, "motion": {"type": "constant-turn"}}
    config = Tracker({"sensor": sensor, **sections}).config
    names = {
        *config,
        *(name for part in config.values() if isinstance(part, dict) for name in part),
    }
    names |= {*config["sensor"]["learning"], *Mode.model_fields, *Sector.model_fields}
    assert {name for name in names if not re.search(f'[`"]{name}[`"]', page)} == set()


def test_every_limit_is_documented_and_every_link_leads_somewhere():
    limits = (ROOT / "docs/limits.md").read_text()
    assert all(f"`--{name.replace('_', '-')}`" in limits for name in vars(Limits()))
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        for file, anchor in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), (page, file)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
                slugs = [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]
                assert anchor in slugs, (page, file, anchor)


def test_every_remedy_names_its_setting_in_full():
    remedies = (ROOT / "docs/presets.md").read_text().split("| Symptom |")[1].split("##")[0]
    config = Tracker({"preset": "marine-radar"}).config
    for path in set(re.findall(r"`([a-z_.]+)`", remedies)) - {"detection_times"}:
        section = config
        for name in path.split("."):
            assert name in section, path
            section = section[name]
