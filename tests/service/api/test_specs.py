"""Tests that the OpenAPI and AsyncAPI documents match what a running server does."""

import json
import subprocess
import sys

import httpx
import jsonschema_rs
import pytest

from tests.support.processes import PATIENCE, Server
from tests.support.scenes import harbour
from tests.support.sockets import open_socket, receive, send_all
from tracker_client import Client
from tracker_service import Tracker

SCHEMATHESIS_CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_schema_conformance",
]
# Schemathesis sends most requests to a sensor that has history. DELETE goes to another sensor, so
# that the later requests still find the first.
SCHEMATHESIS_CONFIG = """
[dictionaries.sensors]
values = ["quay"]

[parameters]
"path.sensor" = { dictionary = "sensors", probability = 0.7 }

[[operations]]
include-method = "DELETE"
parameters = { "path.sensor" = "spare" }
"""


def fetch_spec(server, name):
    return httpx.get(f"{server.url}/{name}.json", trust_env=False).json()


def validate(spec, schema, value):
    jsonschema_rs.validate({**schema, "components": spec["components"]}, value)


def test_every_example_fits_its_schema_and_the_requests_among_them_work(server, http, sensor):
    spec, examples = fetch_spec(server, "openapi"), 0
    operations = [each for path in spec["paths"].values() for each in path.values()]
    assert all(each["summary"] for each in operations)
    for operation in operations:
        for part in (operation.get("requestBody"), *operation["responses"].values()):
            if content := (part or {}).get("content", {}).get("application/json"):
                validate(spec, content["schema"], content["example"])
                examples += 1
    assert examples > 3 * len(operations)
    for method, route in (("put", ""), ("patch", ""), ("post", "/scans")):
        body = spec["paths"][f"/v1/sensors/{{sensor}}{route}"][method]["requestBody"]
        example = body["content"]["application/json"]["example"]
        assert http.request(method, f"/sensors/{sensor}{route}", json=example).is_success


def test_real_messages_have_just_the_fields_of_the_asyncapi_document(server, client, sensor):
    spec, (config, scans) = fetch_spec(server, "asyncapi"), harbour(8)
    for schema in spec["components"]["schemas"].values():
        schema["additionalProperties"] = False
    client.create_sensor(sensor, config | {"site": {"latitude": 1, "longitude": 2}})
    with open_socket(server, f"{sensor}/scans") as socket:
        for scan in (*scans, {}):
            socket.send(json.dumps({**scan, "platform": {"heading": 0}}))
        seen = {"stream_scans": [receive(socket) for _ in range(10)]}
    with open_socket(server, f"{sensor}/live?detections=true") as socket:
        seen["stream_frames"] = [receive(socket)]
    assert seen["stream_frames"][0]["tracks"]
    for name, channel in spec["channels"].items():
        for message in seen[name]:
            validate(spec, channel["messages"][message["type"].title()]["payload"], message)
        for each in channel["messages"].values():
            validate(spec, each["payload"], each["examples"][0]["payload"])
    validate(
        spec,
        spec["channels"]["stream_scans"]["messages"]["ScanMessage"]["payload"],
        scans[0],
    )
    with pytest.raises(jsonschema_rs.ValidationError):
        validate(spec, {"$ref": "#/components/schemas/Ack"}, seen["stream_scans"][0])


def test_schemathesis_finds_no_server_error_and_no_undocumented_reply(tmp_path, pytestconfig):
    config, scans = harbour(20)
    (tmp_path / "schemathesis.toml").write_text(SCHEMATHESIS_CONFIG)
    with Server(tmp_path) as server, Client(server.url) as client:
        client.create_sensor("quay", config | {"site": {"latitude": 1, "longitude": 2}})
        send_all(client, "quay", scans)
        examples = 300 if pytestconfig.getoption("long") else 8
        options = (
            "--checks",
            ",".join(SCHEMATHESIS_CHECKS),
            "--seed",
            "1",
            "--max-examples",
            str(examples),
            "--no-color",
        )
        phases = (
            "examples,coverage,fuzzing" if pytestconfig.getoption("long") else "examples,fuzzing"
        )
        run = [sys.executable, "-m", "schemathesis.cli", "run", f"{server.url}/openapi.json"]
        result = subprocess.run(
            [*run, *options, "--phases", phases],
            cwd=tmp_path,
            capture_output=True,
            text=True,
            timeout=5 * PATIENCE,
        )
        print(result.stdout)
        assert result.returncode == 0, result.stderr
        assert Tracker.restore(client.snapshot("quay")).frame >= 20
