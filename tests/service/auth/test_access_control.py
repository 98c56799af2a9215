"""Tokens, origins, hosts and TLS."""

import asyncio
import json
import re
import ssl
import subprocess
import sys
from types import SimpleNamespace

import httpx
import pytest
import trustme
from fastapi.routing import iter_route_contexts
from websockets.asyncio.client import connect
from websockets.exceptions import InvalidStatus

from tests.support.processes import PATIENCE, Server, command, environment, eventually, free_port
from tests.support.scenes import configure
from tests.support.sockets import bearer, open_socket
from tracker_client import Client, ServiceError
from tracker_service.errors import UnauthorisedError
from tracker_service.service.api.app import create_app
from tracker_service.service.auth.tokens import Tokens, issue_token
from tracker_service.service.settings import Settings

OPEN = {
    "/",
    "/docs",
    "/openapi.json",
    "/asyncapi.json",
    "/dashboard",
    "/swagger",
    "/healthz",
    "/readyz",
}
SENSOR = "/v1/sensors/{sensor}"
# Stated here, apart from the code: all else is for admin alone, and any other GET for read too.
FEEDING = {("GET", "/v1/sensors"), ("GET", SENSOR), ("PUT", SENSOR), ("GET", f"{SENSOR}/config")}
FEEDING |= {("POST", f"{SENSOR}/scans"), ("WS", f"{SENSOR}/scans")}


def roles_for(method, path):
    reads = path.endswith("/live") or (method == "GET" and not path.endswith("/snapshot"))
    return {"admin", *["read"] * reads, *["feed"] * ((method, path) in FEEDING)}


def route_table():
    app = create_app(None, Settings("", 0, None, None))
    return [
        (method, route.path)
        for route in iter_route_contexts(app.routes)
        for method in getattr(route, "methods", None) or ["WS"]
        if route.path not in OPEN
    ]


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guarded")
    file, authority = folder / "tokens", trustme.CA()
    made = command("token", "--tokens", file, "--role", "admin", "--name", "ops\n%s")
    tokens = {
        "admin": made.stdout.strip(),
        "elsewhere": issue_token(file, "", ["admin"], ["other"]),
    }
    tokens |= {role: issue_token(file, role, [role], None) for role in ("feed", "read")}
    authority.cert_pem.write_to_path(folder / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(folder / "pem")
    trust = ssl.create_default_context(cafile=folder / "ca.pem")
    options = "--tokens", file, "--tls-cert", folder / "pem", "--log-format", "json"
    with Server(folder, *options) as server, httpx.Client(verify=trust, trust_env=False) as http:

        async def greeting(url, **options):
            # The blocking client of websockets shares TLS state between threads, and may hang.
            async with connect(url, ssl=trust, proxy=None, **options) as socket:
                return json.loads(await asyncio.wait_for(socket.recv(), PATIENCE))

        def status(method, path, token, **options):
            if method != "WS":
                return http.request(method, server.url + path, headers=bearer(token)).status_code
            url = server.url.replace("http", "ws") + path
            first = asyncio.run(greeting(url, additional_headers=bearer(token), **options))
            return {"unauthorised": 401, "forbidden": 403}.get(first.get("code"), 101)

        def client(token):
            return Client(server.url, token=token, ca_file=str(folder / "ca.pem"))

        yield SimpleNamespace(**locals())
    assert all(token not in server.log + file.read_text() for token in tokens.values())
    assert file.stat().st_mode & 0o777 == 0o600
    events = [json.loads(line) for line in server.log.splitlines()]
    assert all({"time", "level", "message"} <= each.keys() for each in events)


def test_every_route_refuses_a_missing_wrong_role_or_wrong_sensor_token(guarded):
    routes, tokens = route_table(), guarded.tokens
    assert {("GET", "/metrics"), ("WS", f"{SENSOR}/live"), *FEEDING} < {*routes}
    for method, template in routes:
        path, allowed = template.format(sensor="absent", track=1), roles_for(method, template)
        for token in (None, "trk_unknown", tokens["admin"][:-1], tokens["admin"] + "x"):
            assert guarded.status(method, path, token) == 401, (method, path)
        for role in ("admin", "read", "feed"):
            status = guarded.status(method, path, tokens[role])
            assert status not in (401, 403) if role in allowed else status == 403, (
                method,
                path,
                role,
            )
        if template != "/v1/sensors":
            assert guarded.status(method, path, tokens["elsewhere"]) == 403, (method, path)
    assert guarded.status("GET", f"/v1/sensors?token={tokens['admin']}", None) == 401
    assert all(
        guarded.status("GET", path, None) == 200 for path in OPEN - {"/dashboard", "/swagger"}
    )
    assert '"event":"refused"' in guarded.server.log


def test_a_token_for_some_sensors_sees_only_those_and_a_browser_may_offer_it(guarded):
    with (
        guarded.client(guarded.tokens["admin"]) as admin,
        guarded.client(guarded.tokens["elsewhere"]) as other,
    ):
        admin.create_sensor("first", configure())
        other.create_sensor("other", configure())
        assert [each["id"] for each in other.sensors()] == ["other"]
    offered = ["tracker", f"bearer.{guarded.tokens['feed']}"]
    assert guarded.status("WS", "/v1/sensors/first/scans", None, subprotocols=offered) == 101
    with (
        Client(guarded.server.url, token=guarded.tokens["admin"]) as doubter,
        pytest.raises(ServiceError, match="certificate"),
    ):
        doubter.sensor("first")


def test_a_file_that_is_caught_half_written_withdraws_no_token(tmp_path):
    first, second = (issue_token(tmp_path / "tokens", name, ["read"], None) for name in "ab")
    tokens, lines = Tokens(tmp_path / "tokens"), (tmp_path / "tokens").read_text().splitlines(True)
    for written in ([], lines[:-1], lines, lines[:-1]):
        (tmp_path / "tokens").write_text("".join(written))
        tokens.reload()
        assert tokens.grant(first) != tokens.grant(second)
    tokens.reload()
    assert tokens.grant(first)
    with pytest.raises(UnauthorisedError):
        tokens.grant(second)


def test_a_withdrawn_token_ends_its_sockets_and_a_broken_file_changes_nothing(guarded):
    kept = guarded.file.read_text()
    token = issue_token(guarded.file, "brief", ["feed", "read"], ["brief"])
    eventually(lambda: guarded.status("GET", "/v1/sensors", token) == 200)
    with guarded.client(token) as client:
        client.create_sensor("brief", configure())
        frames = client.subscribe("brief", after=0)

        def carry_on():
            with client.feed("brief") as feed:
                feed.send({"time": 1, "detections": []})
                assert next(frames)["frame"] == 1
                guarded.file.write_text(kept + token)
                eventually(lambda: "line 5" in guarded.server.log)
                assert client.sensor("brief")
                guarded.file.write_text(kept)
                eventually(lambda: guarded.status("GET", "/v1/sensors", token) == 401)
                feed.send({"time": 2, "detections": []})

        with pytest.raises(ServiceError, match="withdrawn"):
            carry_on()
        with guarded.client(guarded.tokens["feed"]) as other:
            assert other.post_scan("brief", {"time": 3, "detections": []})["frame"] == 2
        with pytest.raises(ServiceError, match="withdrawn"):
            next(frames)
    assert token not in guarded.server.log


def test_a_page_from_another_origin_can_neither_write_nor_open_a_socket(
    server, client, http, sensor
):
    client.create_sensor(sensor, configure())
    for origin in ("http://127.0.0.1:1", "null", f"http://127.0.0.1.example:{server.port}"):
        for method, template in route_table():
            path = template.format(sensor=sensor, track=1)
            if method == "WS":
                with pytest.raises(InvalidStatus, match="403"):
                    open_socket(server, path.removeprefix("/v1/sensors/"), origin=origin)
            else:
                reply = http.request(method, server.url + path, headers={"Origin": origin})
                assert (reply.status_code == 403) == (method != "GET")
                assert "access-control-allow-origin" not in reply.headers
    assert http.delete(f"/sensors/{sensor}", headers={"Origin": server.url}).status_code == 204


def test_a_server_without_tokens_answers_only_to_names_that_cannot_be_a_strangers(server, http):
    hosts = {
        "localhost:9": 200,
        "[::1]": 200,
        "10.1.2.3": 200,
        "rebound.example": 403,
        "localhost.example": 403,
        "[": 403,
    }
    assert {
        host: http.get("/sensors", headers={"Host": host}).status_code for host in hosts
    } == hosts


def test_the_images_health_check_needs_no_token_and_fails_with_no_server(guarded):
    check = [sys.executable, "-m", "tracker_service.service.healthcheck"]
    for port, status in ((guarded.server.port, 0), (free_port(), 1)):
        settings = environment(TRACKER_PORT=port, TRACKER_TLS_CERT="pem")
        assert subprocess.run(check, env=settings).returncode == status


def test_a_server_refuses_to_start_unsafely(tmp_path):
    (tmp_path / "tokens").write_text("trk_pasted")
    for options, cause in [
        (("--host", "0.0.0.0"), "Give --tokens, or --no-auth"),
        (("--tokens", tmp_path / "tokens"), "line 1: should be a grant"),
        (("--tls-cert", tmp_path / "tokens"), "cannot use --tls-cert"),
    ]:
        result = command("serve", "--port", 0, "--data-dir", tmp_path / "data", *options)
        assert (result.returncode, "pasted" in result.stderr) == (1, False)
        assert re.search(cause, result.stderr)


def test_a_command_says_where_it_takes_a_token_and_an_authority(guarded, tmp_path):
    watch = "watch", "first", "--url"
    assert "TRACKER_CA_FILE" in command(*watch, guarded.server.url).stderr
    with Server(tmp_path, "--tokens", guarded.file) as plain:
        feed = "feed", "first", guarded.file, "--url"
        assert "TRACKER_TOKEN" in command(*feed, plain.url).stderr
