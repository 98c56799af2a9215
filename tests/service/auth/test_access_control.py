"""Tests of access control: tokens, the Origin and Host checks, and TLS."""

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
from tracker_service.service.auth.tokens import TokenRegistry, issue_token
from tracker_service.service.settings import Settings

PUBLIC_PATHS = {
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
# These routes accept the feed role. The roles are stated here independently of the routes' own
# contracts, so that a mistake in one of those fails the test.
FEED_ROUTES = {
    ("GET", "/v1/sensors"),
    ("GET", SENSOR),
    ("PUT", SENSOR),
    ("GET", f"{SENSOR}/config"),
}
FEED_ROUTES |= {("POST", f"{SENSOR}/scans"), ("WS", f"{SENSOR}/scans")}


def roles_for(method, path):
    """Return the roles that should be allowed to use a route."""
    reads = path.endswith("/live") or (method == "GET" and not path.endswith("/snapshot"))
    return {"admin", *["read"] * reads, *["feed"] * ((method, path) in FEED_ROUTES)}


def protected_routes():
    """Return the method and path of every route that should need a token. A socket's is WS."""
    app = create_app(None, Settings("", 0, None, None))
    return [
        (method, route.path)
        for route in iter_route_contexts(app.routes)
        for method in getattr(route, "methods", None) or ["WS"]
        if route.path not in PUBLIC_PATHS
    ]


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    """A server with tokens and TLS. Afterwards, no token may be in its log or its token file."""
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

        async def first_message(url, **options):
            # The blocking client of websockets shares TLS state between threads, and may hang.
            async with connect(url, ssl=trust, proxy=None, **options) as socket:
                return json.loads(await asyncio.wait_for(socket.recv(), PATIENCE))

        def status(method, path, token, **options):
            """Return a request's HTTP status, or the equivalent of a socket's first message."""
            if method != "WS":
                return http.request(method, server.url + path, headers=bearer(token)).status_code
            url = server.url.replace("http", "ws") + path
            first = asyncio.run(first_message(url, additional_headers=bearer(token), **options))
            return {"unauthorised": 401, "forbidden": 403}.get(first.get("code"), 101)

        def client(token):
            return Client(server.url, token=token, ca_file=str(folder / "ca.pem"))

        yield SimpleNamespace(**locals())
    assert all(token not in server.log + file.read_text() for token in tokens.values())
    assert file.stat().st_mode & 0o777 == 0o600
    events = [json.loads(line) for line in server.log.splitlines()]
    assert all({"time", "level", "message"} <= each.keys() for each in events)


def test_every_route_refuses_a_missing_wrong_role_or_wrong_sensor_token(secured):
    routes, tokens = protected_routes(), secured.tokens
    assert {("GET", "/metrics"), ("WS", f"{SENSOR}/live"), *FEED_ROUTES} < {*routes}
    for method, template in routes:
        path, allowed = template.format(sensor="absent", track=1), roles_for(method, template)
        for token in (None, "trk_unknown", tokens["admin"][:-1], tokens["admin"] + "x"):
            assert secured.status(method, path, token) == 401, (method, path)
        for role in ("admin", "read", "feed"):
            status = secured.status(method, path, tokens[role])
            assert status not in (401, 403) if role in allowed else status == 403, (
                method,
                path,
                role,
            )
        if template != "/v1/sensors":
            assert secured.status(method, path, tokens["elsewhere"]) == 403, (method, path)
    assert secured.status("GET", f"/v1/sensors?token={tokens['admin']}", None) == 401
    assert all(
        secured.status("GET", path, None) == 200
        for path in PUBLIC_PATHS - {"/dashboard", "/swagger"}
    )
    assert '"event":"refused"' in secured.server.log


def test_a_scoped_token_lists_only_its_sensors_and_a_token_works_as_a_subprotocol(secured):
    with (
        secured.client(secured.tokens["admin"]) as admin,
        secured.client(secured.tokens["elsewhere"]) as other,
    ):
        admin.create_sensor("first", configure())
        other.create_sensor("other", configure())
        assert [each["id"] for each in other.sensors()] == ["other"]
    offered = ["tracker", f"bearer.{secured.tokens['feed']}"]
    assert secured.status("WS", "/v1/sensors/first/scans", None, subprotocols=offered) == 101
    with (
        Client(secured.server.url, token=secured.tokens["admin"]) as client_without_ca,
        pytest.raises(ServiceError, match="certificate"),
    ):
        client_without_ca.sensor("first")


def test_a_half_written_token_file_revokes_no_token(tmp_path):
    first, second = (issue_token(tmp_path / "tokens", name, ["read"], None) for name in "ab")
    tokens, lines = (
        TokenRegistry(tmp_path / "tokens"),
        (tmp_path / "tokens").read_text().splitlines(True),
    )
    for written in ([], lines[:-1], lines, lines[:-1]):
        (tmp_path / "tokens").write_text("".join(written))
        tokens.reload()
        assert tokens.authenticate(first) != tokens.authenticate(second)
    tokens.reload()
    assert tokens.authenticate(first)
    with pytest.raises(UnauthorisedError):
        tokens.authenticate(second)


def test_a_revoked_token_closes_its_sockets_and_a_broken_file_changes_nothing(secured):
    kept = secured.file.read_text()
    token = issue_token(secured.file, "brief", ["feed", "read"], ["brief"])
    eventually(lambda: secured.status("GET", "/v1/sensors", token) == 200)
    with secured.client(token) as client:
        client.create_sensor("brief", configure())
        frames = client.subscribe("brief", after=0)

        def feed_until_revoked():
            with client.feed("brief") as feed:
                feed.send({"time": 1, "detections": []})
                assert next(frames)["frame"] == 1
                secured.file.write_text(kept + token)
                eventually(lambda: "line 5" in secured.server.log)
                assert client.sensor("brief")
                secured.file.write_text(kept)
                eventually(lambda: secured.status("GET", "/v1/sensors", token) == 401)
                feed.send({"time": 2, "detections": []})

        with pytest.raises(ServiceError, match="withdrawn"):
            feed_until_revoked()
        with secured.client(secured.tokens["feed"]) as other:
            assert other.post_scan("brief", {"time": 3, "detections": []})["frame"] == 2
        with pytest.raises(ServiceError, match="withdrawn"):
            next(frames)
    assert token not in secured.server.log


def test_a_page_from_another_origin_can_neither_write_nor_open_a_socket(
    server, client, http, sensor
):
    client.create_sensor(sensor, configure())
    for origin in ("http://127.0.0.1:1", "null", f"http://127.0.0.1.example:{server.port}"):
        for method, template in protected_routes():
            path = template.format(sensor=sensor, track=1)
            if method == "WS":
                with pytest.raises(InvalidStatus, match="403"):
                    open_socket(server, path.removeprefix("/v1/sensors/"), origin=origin)
            else:
                reply = http.request(method, server.url + path, headers={"Origin": origin})
                assert (reply.status_code == 403) == (method != "GET")
                assert "access-control-allow-origin" not in reply.headers
    assert http.delete(f"/sensors/{sensor}", headers={"Origin": server.url}).status_code == 204


def test_a_server_without_tokens_refuses_host_names_that_allow_dns_rebinding(server, http):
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


def test_the_container_health_check_needs_no_token_and_fails_with_no_server(secured):
    check = [sys.executable, "-m", "tracker_service.service.healthcheck"]
    for port, status in ((secured.server.port, 0), (free_port(), 1)):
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


def test_a_refused_command_names_the_variable_for_its_token_or_ca_file(secured, tmp_path):
    watch = "watch", "first", "--url"
    assert "TRACKER_CA_FILE" in command(*watch, secured.server.url).stderr
    with Server(tmp_path, "--tokens", secured.file) as plain:
        feed = "feed", "first", secured.file, "--url"
        assert "TRACKER_TOKEN" in command(*feed, plain.url).stderr
