"""The OpenAPI and AsyncAPI documents tell the truth about a running server."""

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

CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_schema_conformance",
]
# Most requests go to a sensor that has history. It is kept, so that they go on finding it.
SETTINGS = """
[dictionaries.sensors]
values = ["quay"]

[parameters]
"path.sensor" = { dictionary = "sensors", probability = 0.7 }

[[operations]]
include-method = "DELETE"
parameters = { "path.sensor" = "spare" }
"""


def document(server, name):
    return httpx.get(f"{server.url}/{name}.json", trust_env=False).json()


def validate(described, schema, value):
    jsonschema_rs.validate({**schema, "components": described["components"]}, value)


def test_every_example_fits_its_schema_and_the_requests_among_them_work(server, http, sensor):
    described, examples = document(server, "openapi"), 0
    operations = [each for path in described["paths"].values() for each in path.values()]
    assert all(each["summary"] for each in operations)
    for operation in operations:
        for part in (operation.get("requestBody"), *operation["responses"].values()):
            if content := (part or {}).get("content", {}).get("application/json"):
                validate(described, content["schema"], content["example"])
                examples += 1
    assert examples > 3 * len(operations)
    for method, route in (("put", ""), ("patch", ""), ("post", "/scans")):
        body = described["paths"][f"/v1/sensors/{{sensor}}{route}"][method]["requestBody"]
        example = body["content"]["application/json"]["example"]
        assert http.request(method, f"/sensors/{sensor}{route}", json=example).is_success


def test_real_messages_have_just_the_fields_of_the_asyncapi_document(server, client, sensor):
    described, (config, scans) = document(server, "asyncapi"), harbour(8)
    for schema in described["components"]["schemas"].values():
        schema["additionalProperties"] = False
    client.create_sensor(sensor, config | {"site": {"latitude": 1, "longitude": 2}})
    with open_socket(server, f"{sensor}/scans") as socket:
        for scan in (*scans, {}):
            socket.send(json.dumps({**scan, "platform": {"heading": 0}}))
        seen = {"stream_scans": [receive(socket) for _ in range(10)]}
    with open_socket(server, f"{sensor}/live?detections=true") as socket:
        seen["stream_frames"] = [receive(socket)]
    assert seen["stream_frames"][0]["tracks"]
    for name, channel in described["channels"].items():
        for message in seen[name]:
            validate(described, channel["messages"][message["type"].title()]["payload"], message)
        for each in channel["messages"].values():
            validate(described, each["payload"], each["examples"][0]["payload"])
    validate(
        described,
        described["channels"]["stream_scans"]["messages"]["ScanMessage"]["payload"],
        scans[0],
    )
    with pytest.raises(jsonschema_rs.ValidationError):
        validate(described, {"$ref": "#/components/schemas/Ack"}, seen["stream_scans"][0])


def test_schemathesis_finds_no_server_error_and_no_undocumented_reply(tmp_path, pytestconfig):
    config, scans = harbour(20)
    (tmp_path / "schemathesis.toml").write_text(SETTINGS)
    with Server(tmp_path) as server, Client(server.url) as client:
        client.create_sensor("quay", config | {"site": {"latitude": 1, "longitude": 2}})
        send_all(client, "quay", scans)
        examples = 300 if pytestconfig.getoption("long") else 8
        options = (
            "--checks",
            ",".join(CHECKS),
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
