"""Tests of exporting history as JSON Lines, CSV and GeoJSON files."""

import csv
import io
import json
import math

import httpx
import pytest

from tests.support.processes import command
from tests.support.scenes import SITE, configure, grid, harbour, track
from tests.support.sockets import send_all, without_sensor
from tracker_client import Client
from tracker_service.formats.output.geojson import path_feature

START = 1_700_000_000


@pytest.fixture(scope="module")
def session(server):
    """The scans and expected frames of the sensor "files", more than an export reads at once."""
    config, scans = harbour(1100, seed=3)
    scans = [{"time": START + t, "detections": scan["detections"]} for t, scan in enumerate(scans)]
    config["site"] = SITE
    with Client(server.url) as client:
        client.create_sensor("files", config)
        send_all(client, "files", scans)
    return scans, track(config, scans)


@pytest.fixture
def download(http, session):
    """A function that downloads a route in a format, and parses CSV and GeoJSON."""

    def get(route, file_format, sensor="files", **query):
        response = http.get(f"/sensors/{sensor}/{route}", params={"format": file_format, **query})
        assert (
            response.raise_for_status().headers["content-disposition"].endswith(f'.{file_format}"')
        )
        if file_format == "csv":
            return list(csv.DictReader(io.StringIO(response.text)))
        return response.json()["features"] if file_format == "geojson" else response.text

    return get


def points(frames):
    return [{"frame": frame["frame"], **each} for frame in frames for each in frame["tracks"]]


def geojson_position(point):
    return [point["longitude"], point["latitude"]]


def test_csv_has_a_row_for_every_track_in_every_frame(download, session):
    rows, expected = download("frames", "csv"), points(session[1])
    names = "frame", "id", "x", "y", "vx", "vy", "longitude", "latitude"
    assert [[float(row[name]) for name in names] for row in rows] == [
        [each["frame"], each["id"], *each["position"], *each["velocity"], *geojson_position(each)]
        for each in expected
    ]
    row, last = rows[-1], expected[-1]
    assert row["utc"] == "2023-11-14T22:31:39.000Z"
    course, speed = math.radians(float(row["course"])), float(row["speed"])
    assert [speed * math.sin(course), speed * math.cos(course)] == pytest.approx(last["velocity"])
    assert float(row["y_std"]) ** 2 == pytest.approx(last["covariance"][1][1])
    assert download("frames/latest", "csv") == [each for each in rows if each["frame"] == "1100"]
    assert download("tracks/2", "csv") == [each for each in rows if each["id"] == "2"]


def test_counts_and_summaries_can_be_exported_as_csv(download, session, client):
    counts = download("cardinality", "csv", since="2023-11-14T22:13:30Z", limit=1050)
    assert [float(row["mean"]) for row in counts] == [
        each["cardinality"]["mean"] for each in session[1][10:1060]
    ]
    summaries = [(row["id"], row["latitude"]) for row in download("tracks", "csv", active=False)]
    assert summaries == [
        (str(t["id"]), str(t["latitude"])) for t in client.tracks("files", active=False)
    ]


def test_geojson_has_a_line_for_each_track_and_points_for_the_rest(download, session):
    expected = points(session[1][200:1050])
    lines = download("tracks", "geojson", since=START + 200, until=START + 1049)
    assert [each["properties"]["id"] for each in lines] == sorted({each["id"] for each in expected})
    for line in lines:
        path = [
            geojson_position(each) for each in expected if each["id"] == line["properties"]["id"]
        ]
        assert line["geometry"]["coordinates"] == (path if len(path) > 1 else path[0])
    point_features = download("frames", "geojson", after=200, until=START + 1049)
    assert [each["geometry"] for each in point_features] == [
        {"type": "Point", "coordinates": geojson_position(each)} for each in expected
    ]
    assert (
        download("tracks", "geojson", since=START + 9999)
        == download("frames", "geojson", until=0)
        == []
    )


def test_a_line_is_cut_at_the_antimeridian():
    feature = json.loads(path_feature({"id": 1}, [[179, 0], [-177, 4], [-176, 4]]))
    assert feature["geometry"] == {
        "type": "MultiLineString",
        "coordinates": [[[179, 0], [180, 1]], [[-180, 1], [-177, 4], [-176, 4]]],
    }


@pytest.mark.parametrize("times", [{}, {"since": START + 300, "until": START + 700}])
def test_a_bounding_box_selects_the_tracks_that_were_in_it(client, session, times):
    frames = session[1][300:701] if times else session[1]
    inside = {
        each["id"]
        for each in points(frames)
        if 0 <= each["position"][0] <= 900 and -800 <= each["position"][1] <= 300
    }
    assert 0 < len(inside) < len(list(client.tracks("files", **times)))
    assert [
        each["id"] for each in client.tracks("files", bbox=(0, -800, 900, 300), **times)
    ] == sorted(inside)


def test_downloaded_scans_reproduce_the_frames_and_run_with_another_filter(
    download, http, client, session, tmp_path
):
    scans, config = tmp_path / "scans.jsonl", tmp_path / "config.json"
    scans.write_text(download("scans", "jsonl"))
    config.write_bytes(http.get("/sensors/files/config").content)
    again = command("run", scans, "--config", config).stdout.splitlines()
    assert (
        list(map(json.loads, again))
        == without_sensor(map(json.loads, download("frames", "jsonl").splitlines()))
        == session[1]
    )
    assert command("run", scans, "--config", config, "--filter", "gnn").returncode == 0
    assert list(client.scans("files", since=START + 5)) == session[0][5:]


def test_what_cannot_be_downloaded_gets_a_status_and_a_reason(client, http, sensor, session):
    client.create_sensor(sensor, configure())
    assert http.get(f"/sensors/{sensor}/frames?format=csv").text.count("\n") == 1
    for route, status, hint in [
        (f"{sensor}/tracks?format=geojson", 422, "site"),
        ("files/cardinality?format=geojson", 422, "'csv'"),
        ("files/tracks/9999?format=geojson", 404, "no track"),
        ("nobody/scans?format=jsonl", 404, "no sensor"),
        ("files/tracks?bbox=1,2,3", 422, "west,south,east,north"),
        ("files/tracks?bbox=5,0,1,1", 422, "from west"),
        ("files/tracks?bbox=0,0,nan,1", 422, "from west"),
        ("files/tracks?limit=1&limit=2", 422, "more than once"),
    ]:
        response = http.get(f"/sensors/{route}")
        assert (response.status_code, hint in response.json()["message"]) == (status, True)


@pytest.mark.parametrize("route", ["frames?format=csv", "tracks?format=geojson"])
def test_a_download_fails_visibly_if_its_session_is_deleted(server, client, sensor, route):
    detections = grid(100, 200)
    client.create_sensor(sensor, configure("gnn", site=SITE))
    send_all(client, sensor, [{"time": time, "detections": detections} for time in range(40)])
    with httpx.stream("GET", f"{server.url}/v1/sensors/{sensor}/{route}", trust_env=False) as reply:
        client.delete_sensor(sensor)
        with pytest.raises(httpx.RemoteProtocolError):
            reply.read()


def test_exports_take_their_coordinates_from_the_current_site(client, download, sensor):
    client.create_sensor(sensor, configure(site={"latitude": 10.4, "longitude": 63.4}))
    send_all(client, sensor, [{"time": time, "detections": [[0, 0]]} for time in range(5)])
    client.retune(sensor, {"site": SITE})
    (line,) = download("tracks", "geojson", sensor)
    assert line["geometry"]["coordinates"][0] == pytest.approx([10.4, 63.4])
    assert float(download("tracks/1", "csv", sensor)[0]["latitude"]) == pytest.approx(63.4)
