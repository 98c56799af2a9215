"""Tests that a track's fields are defined once, in `Track`, and reach every output from there."""

import csv
import json
import subprocess
import sys
from dataclasses import MISSING, fields

import httpx
import pytest

from tests.support.json_lines import write_lines
from tests.support.processes import PATIENCE, Server, environment
from tests.support.scenes import SITE, configure
from tracker_service import Track

# This is the `tracker` command after the two edits that a new field should need: `Track` declares
# it, and the frame gives it a value. Nothing else is told about the field.
TRACKER_WITH_NEW_FIELD = """
from dataclasses import dataclass, field
from tracker_service import track

@dataclass(frozen=True)
class Track(track.Track):
    quality: float | None = field(default=None, metadata=track.describe("A score.", example=0.5))

track.Track = Track

from tracker_service.tracking.frame import Frame

def to_dict(frame, original=Frame.to_dict):
    message = original(frame)
    for each in message["tracks"]:
        each["quality"] = 0.75
    return message

Frame.to_dict = to_dict

from tracker_service.cli import main
main()
"""
PROGRAM = [sys.executable, "-c", TRACKER_WITH_NEW_FIELD]
CONFIG = configure(site=SITE)
SCANS = [{"time": time, "detections": [[10 * time, 5]]} for time in range(6)]


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    """An HTTP client of a server that has the new field, and has tracked the sensor "a".

    The sensor "old" was tracked into the same store before the field existed.
    """
    folder = tmp_path_factory.mktemp("extended")

    def feed(http, sensor):
        http.put(f"/v1/sensors/{sensor}", json=CONFIG).raise_for_status()
        for scan in SCANS:
            http.post(f"/v1/sensors/{sensor}/scans", json=scan).raise_for_status()

    def connect(server):
        return httpx.Client(base_url=server.url, timeout=PATIENCE, trust_env=False)

    with Server(folder) as server, connect(server) as http:
        feed(http, "old")
    with Server(folder, program=PROGRAM) as server, connect(server) as http:
        feed(http, "a")
        yield http


def csv_qualities(text):
    rows = csv.DictReader(text.splitlines())
    assert rows.fieldnames[-1] == "quality", "a new column should not move the existing ones"
    return {row["quality"] for row in rows}


def geojson_qualities(text):
    return {feature["properties"]["quality"] for feature in json.loads(text)["features"]}


def test_the_released_fields_keep_their_order_and_their_defaults():
    required = "id", "status", "existence", "covariance", "first_seen", "detection"
    optional = (
        "position",
        "velocity",
        "bearing",
        "bearing_rate",
        "latitude",
        "longitude",
        "altitude",
    )
    released = [(name, MISSING) for name in required] + [(name, None) for name in optional]
    assert [(each.name, each.default) for each in fields(Track)][: len(released)] == released


@pytest.mark.parametrize(
    ("spec", "schema"),
    [
        ("openapi", "Track"),
        ("openapi", "TrackPoint"),
        ("openapi", "TrackSummary"),
        ("asyncapi", "Track"),
    ],
)
def test_a_new_field_is_in_the_schemas(extended, spec, schema):
    schemas = extended.get(f"/{spec}.json").json()["components"]["schemas"]
    described = schemas[schema]["properties"]["quality"]
    assert described["description"] == "A score."
    assert described["anyOf"] == [{"type": "number"}, {"type": "null"}]


@pytest.mark.parametrize("route", ["tracks", "tracks/{track}"])
def test_a_new_field_is_in_history_and_in_its_examples(extended, route):
    page = extended.get(f"/v1/sensors/a/{route.format(track=1)}").json()
    assert {item["quality"] for item in page["items"]} == {0.75}
    operation = extended.get("/openapi.json").json()["paths"][f"/v1/sensors/{{sensor}}/{route}"]
    example = operation["get"]["responses"]["200"]["content"]["application/json"]["example"]
    assert example["items"][0]["quality"] == 0.5


@pytest.mark.parametrize("route", ["frames", "frames/latest", "tracks", "tracks/1"])
def test_a_new_field_is_in_the_servers_exports(extended, route):
    assert csv_qualities(extended.get(f"/v1/sensors/a/{route}?format=csv").text) == {"0.75"}
    assert geojson_qualities(extended.get(f"/v1/sensors/a/{route}?format=geojson").text) == {0.75}


@pytest.mark.parametrize("route", ["frames", "tracks"])
def test_history_from_before_a_new_field_is_exported_with_empty_cells(extended, route):
    assert csv_qualities(extended.get(f"/v1/sensors/old/{route}?format=csv").text) == {""}


def test_a_new_field_is_in_the_command_lines_files(tmp_path):
    scans, config = write_lines(tmp_path / "scans.jsonl", SCANS), tmp_path / "config.json"
    config.write_text(json.dumps(CONFIG))

    def run(output_format):
        arguments = [*PROGRAM, "run", scans, "--config", config, "--format", output_format]
        return subprocess.check_output(arguments, text=True, timeout=PATIENCE, env=environment())

    assert csv_qualities(run("csv")) == {"0.75"}
    assert geojson_qualities(run("geojson")) == {0.75}
