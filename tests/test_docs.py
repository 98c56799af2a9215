"""The manual's examples do what it says, its references are complete, and its links work."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.processes import PATIENCE, command
from tests.support.sources import read_source
from tracker_service import Tracker
from tracker_service.config.scenario import Scenario
from tracker_service.config.session import Config
from tracker_service.service.limits import Limits

ROOT = Path(__file__).parents[1]
PAGES = [
    "README.md",
    "CONTRIBUTING.md",
    "CHANGELOG.md",
    *sorted(f"docs/{path.name}" for path in ROOT.glob("docs/*.md")),
]


def read_page(page):
    return (ROOT / page).read_text(encoding="utf-8")


def code_blocks(page, language):
    """Return the text of each fenced block of that language on the page."""
    return re.findall(rf"```{language}\n(.*?)```", read_page(page), re.DOTALL)


def links(page):
    """Return the file and the anchor of each relative link on the page. Either may be empty."""
    return re.findall(r"\]\(([^):#]*)#?([^):]*)\)", read_page(page))


def anchors(page):
    """Return the anchor that GitHub gives to each heading on the page."""
    headings = re.findall(r"^#+ (.*)", read_page(page).lower(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]


def field_names(model):
    """Return the name of every field of a Pydantic model and of the models nested in it."""
    schema = model.model_json_schema()
    return {name for part in (schema, *schema["$defs"].values()) for name in part["properties"]}


def unmentioned(names, page):
    """Return those of the names that the page never gives as code or in quotes."""
    text = read_page(page)
    return {name for name in names if not re.search(f'[`"]{name}[`"]', text)}


def test_the_readmes_sensor_gives_a_track(tmp_path):
    config, scans = tmp_path / "radar.json", tmp_path / "scans.jsonl"
    for path, text in zip((config, scans), code_blocks("README.md", "json"), strict=True):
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
        for code in code_blocks("docs/python.md", "python")
    ]
    assert outputs[0].splitlines()[-1].startswith("1 detected [17")
    assert outputs[1].splitlines()[-1].startswith("9.0 [17")
    assert outputs[2] == "10 1\n"


def test_the_example_scenario_is_tracked(tmp_path):
    (tmp_path / "mine.toml").write_text(*code_blocks("docs/evaluation.md", "toml"))
    assert command("simulate", tmp_path / "mine.toml", "--output", tmp_path).returncode == 0
    tracked = command("run", tmp_path / "seed-0.scans.jsonl", "--config", tmp_path / "config.json")
    assert len(json.loads(tracked.stdout.splitlines()[-1])["tracks"]) == 2


def test_the_example_table_is_read():
    scans = read_source(*code_blocks("docs/sources.md", "csv")).scans
    assert [len(scan["detections"]) for scan in scans] == [2, 1]
    assert scans[1] == {"time": 1620114895.7, "detections": [[1216.764, 45.1]]}


@pytest.mark.parametrize("page", ["choosing", "clutter", "configuration", "presets"])
def test_the_example_configurations_are_accepted(page):
    examples = [json.loads(text) for text in code_blocks(f"docs/{page}.md", "json")]
    configs = [example for example in examples if "sensor" in example]
    assert configs
    for config in configs:
        assert config["sensor"].keys() <= Tracker(config).config["sensor"].keys()


def test_every_setting_is_documented():
    assert unmentioned(field_names(Config), "docs/configuration.md") == set()


def test_every_field_of_a_scenario_is_documented():
    names = field_names(Scenario) - field_names(Config)
    assert unmentioned(names, "docs/evaluation.md") == set()


def test_every_limit_is_documented():
    options = {f"--{name.replace('_', '-')}" for name in vars(Limits())}
    text = read_page("docs/limits.md")
    assert {option for option in options if f"`{option}`" not in text} == set()


@pytest.mark.parametrize("page", PAGES)
def test_every_link_leads_somewhere(page):
    for file, anchor in links(page):
        target = Path(page).parent / file if file else page
        assert (ROOT / target).exists(), file
        if anchor:
            assert anchor in anchors(target), (file, anchor)


def test_the_readme_links_to_every_page():
    assert set(PAGES) - {file for file, _ in links("README.md")} == {"README.md"}


def test_every_remedy_names_its_setting_in_full():
    remedies = read_page("docs/presets.md").split("| Symptom |")[1].split("##")[0]
    config = Tracker({"preset": "marine-radar"}).config
    for path in set(re.findall(r"`([a-z_.]+)`", remedies)) - {"detection_times"}:
        section = config
        for name in path.split("."):
            assert name in section, path
            section = section[name]
