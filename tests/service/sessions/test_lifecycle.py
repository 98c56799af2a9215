"""Tests of a session's life cycle: creating, listing, describing, moving and deleting it."""

import csv

import pytest

from tests.support.scenes import configure, harbour, track, tracker_after
from tests.support.sockets import send_all, without_sensor
from tracker_service import Tracker
from tracker_service.service.api import schemas


def test_a_sensor_is_created_once_and_keeps_its_resolved_configuration(http, sensor):
    path, config = f"/sensors/{sensor}", configure()
    created = http.put(path, json=config)
    assert created.status_code == 201
    assert created.json()["config"] == Tracker(config).config
    assert (created.json()["frame"], created.json()["time"]) == (0, None)
    assert http.put(path, json=config).status_code == 200
    assert http.put(path, json=created.json()["config"]).status_code == 200

    other = http.put(path, json=configure(sensor={"clutter_rate": 9}))
    assert (other.status_code, other.json()["code"]) == (409, "conflict")
    assert "sensor.clutter_rate is 1.0, not 9.0" in other.json()["message"]
    assert http.get(path).json()["config"] == created.json()["config"]


@pytest.mark.parametrize(
    ("body", "field"),
    [
        (b"", None),
        (b"{", None),
        (b"\xff", None),
        (b"[" * 100_000, None),
        (b'{"sensor": {"type": "position", "noise_std": [NaN, 1]}}', "sensor.noise_std[0]"),
        (b'{"\\ud800": 1}', None),
        (b'{"a\\nb": 1}', "'a\\nb'"),
    ],
)
def test_a_bad_configuration_creates_nothing(http, sensor, body, field):
    response = http.put(f"/sensors/{sensor}", content=body)
    assert response.status_code == 422
    assert (response.json()["code"], response.json()["field"]) == ("invalid_config", field)
    assert http.get(f"/sensors/{sensor}").status_code == 404


@pytest.mark.parametrize("name", ["-a", "a%20b", "a%7Db", "a%0A", "%C3%A9", "a" * 65])
def test_a_bad_id_is_refused(http, name):
    response = http.put(f"/sensors/{name}", json=configure())
    assert (response.status_code, response.json()["field"]) == (422, "sensor")


@pytest.mark.parametrize(
    "route",
    [
        *("GET ", "DELETE ", "GET /snapshot", "POST /scans", "GET /frames", "GET /frames/latest"),
        *("GET /tracks", "GET /tracks/1", "GET /cardinality"),
    ],
)
def test_every_route_gives_404_for_an_unknown_sensor(http, sensor, route):
    method, rest = route.split(" ")
    response = http.request(method, f"/sensors/{sensor}{rest}")
    assert (response.status_code, response.json()["code"]) == (404, "unknown_sensor")


def test_an_unknown_route_or_method_gets_the_standard_error_body(http):
    assert http.get("/nothing").json()["code"] == "not_found"
    response = http.post("/sensors")
    assert (response.status_code, response.json()["type"]) == (405, "error")


def test_sensors_are_listed_in_pages_until_deleted(http, sensor):
    names = [f"zz.{sensor}.{letter}" for letter in "abc"]
    for name in names:
        http.put(f"/sensors/{name}", json=configure())
    first = http.get("/sensors", params={"cursor": f"zz.{sensor}", "limit": 2}).json()
    second = http.get("/sensors", params={"cursor": first["next"]}).json()
    assert [item["id"] for item in first["items"] + second["items"]] == names
    assert second["next"] is None
    assert [http.delete(f"/sensors/{name}").status_code for name in names] == [204] * 3
    assert http.get("/sensors", params={"cursor": "zz"}).json() == {"items": [], "next": None}


def test_a_deleted_sensor_starts_afresh(client, sensor):
    config, scans = harbour(10)
    for _ in range(2):
        client.create_sensor(sensor, config)
        assert list(client.tracks(sensor)) == []
        send_all(client, sensor, scans)
        assert without_sensor(client.frames(sensor)) == track(config, scans)
        client.delete_sensor(sensor)


def test_a_snapshot_moves_a_session_to_another_sensor_or_to_python(
    client, http, sensor, filter_name
):
    config, scans = harbour(30, filter_name)
    client.create_sensor(sensor, config)
    send_all(client, sensor, scans[:20])
    snapshot, path = client.snapshot(sensor), f"/sensors/{sensor}.moved/snapshot"
    assert [http.put(path, content=snapshot).status_code for _ in range(2)] == [201, 200]
    assert list(client.frames(f"{sensor}.moved")) == []
    send_all(client, f"{sensor}.moved", scans[20:])

    expected = track(config, scans)[20:]
    assert without_sensor(client.frames(f"{sensor}.moved")) == expected
    assert Tracker.restore(snapshot).update(**scans[20]).to_dict() == expected[0]
    assert http.put(path, content=snapshot).status_code == 409
    assert http.put(path, content=snapshot[:-1]).json()["code"] == "invalid_snapshot"


def test_the_health_probes_succeed(server, http):
    assert http.get(f"{server.url}/healthz").json() == {"status": "ok"}
    assert http.get(f"{server.url}/readyz").json() == {"status": "ok"}


def test_a_bearings_only_session_reports_its_conditions_and_exports_bearings(client, http, sensor):
    config = {"preset": "passive-sonar", "sensor": {"learning": {"fixed_after": 9}}}
    scans = [[[40 + t / 2], [200]] for t in range(80)]
    client.create_sensor(sensor, config)
    send_all(client, sensor, [{"time": t, "detections": each} for t, each in enumerate(scans)])
    conditions = client.conditions(sensor)
    assert conditions == tracker_after(config, scans).conditions
    assert [each["bearing"] for each in conditions["clutter_map"]["fixed_returns"]] == [200]
    assert schemas.Conditions(**conditions).model_dump(exclude_none=True) == conditions

    moving = client.latest_frame(sensor)["tracks"][0]
    assert next(client.tracks(sensor, active=True))["bearing"] == moving["bearing"]
    for path in ("frames", "tracks", f"tracks/{moving['id']}"):
        text = http.get(f"/sensors/{sensor}/{path}", params={"format": "csv"}).text
        rows = [row for row in csv.DictReader(text.splitlines()) if row["id"] == str(moving["id"])]
        assert float(rows[-1]["bearing"]) == moving["bearing"]
        assert "x" not in rows[-1]
    for query in ({"bbox": "0,0,1,1"}, {"format": "geojson"}):
        refusal = http.get(f"/sensors/{sensor}/tracks", params=query)
        assert (refusal.status_code, "bearing" in refusal.text) == (422, True)


def test_a_description_gives_the_scan_rate_and_the_idle_time(client, sensor):
    created = client.create_sensor(sensor, configure())
    assert (created["scan_rate"], created["idle"]) == (None, None)
    send_all(
        client, sensor, [{"time": time, "detections": []} for time in [0, *range(100, 180, 4)]]
    )
    assert client.sensor(sensor)["scan_rate"] == 0.25
    assert 0 <= client.sensor(sensor)["idle"] <= client.sensor(sensor)["idle"] < 60
