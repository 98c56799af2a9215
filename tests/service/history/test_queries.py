"""Tests of the history routes, against the frames that a tracker in this process gives."""

import pytest

from tests.support.scenes import configure, grid, harbour, track
from tests.support.sockets import send_all, without_sensor
from tracker_client import Client


@pytest.fixture(scope="module")
def frames(server):
    """The frames that the sensor "history" should hold, once its scans have been sent."""
    config, scans = harbour(500, seed=3)
    with Client(server.url) as client:
        client.create_sensor("history", config)
        send_all(client, "history", scans)
    return track(config, scans)


@pytest.fixture
def read_all(http, frames):
    """A function that returns every item of a list, by following its cursor in small pages."""

    def pages(route, **query):
        items, query = [], {"limit": 7, **query}
        while True:
            page = http.get(f"/sensors/history/{route}", params=query).raise_for_status().json()
            assert len(page["items"]) <= query["limit"]
            items += page["items"]
            if page["next"] is None:
                return items
            query["cursor"] = page["next"]

    return pages


def points(frames, number):
    return [
        {"frame": frame["frame"], "time": frame["time"], **each}
        for frame in frames
        for each in frame["tracks"]
        if each["id"] == number
    ]


def test_frames_are_selected_by_time_and_by_number(read_all, frames, http):
    assert without_sensor(read_all("frames")) == frames
    assert without_sensor(read_all("frames", since=1010, until=1030.5)) == frames[10:31]
    assert without_sensor(read_all("frames", after=490, until=1e12)) == frames[490:]
    assert read_all("frames", since=2000) == read_all("frames", after=500) == []
    assert without_sensor([http.get("/sensors/history/frames/latest").json()]) == frames[-1:]


@pytest.mark.parametrize("until", ["1970-01-01T00:16:42Z", "1970-01-01T02:16:42+02:00"])
def test_a_time_may_be_iso_8601_with_its_plus_sign_unescaped(http, frames, until):
    assert (
        without_sensor(http.get(f"/sensors/history/frames?until={until}").json()["items"])
        == frames[:3]
    )


def test_the_cardinality_of_each_frame_is_listed(read_all, frames):
    expected = [{"frame": f["frame"], "time": f["time"], **f["cardinality"]} for f in frames]
    assert read_all("cardinality", since=1400) == expected[400:]


def test_each_track_has_a_summary_and_its_points(read_all, frames):
    ended = {number for frame in frames for number in frame["ended"]}
    summaries = read_all("tracks", limit=3)
    assert ended
    assert [each["id"] for each in summaries] == sorted(
        {t["id"] for f in frames for t in f["tracks"]}
    )
    for summary in summaries:
        expected = points(frames, summary["id"])
        assert read_all(f"tracks/{summary['id']}", limit=50) == expected
        assert summary == {
            "id": summary["id"],
            "active": summary["id"] not in ended,
            "first_seen": expected[0]["time"],
            "last_seen": expected[-1]["time"],
            "position": expected[-1]["position"],
            "velocity": expected[-1]["velocity"],
        }
    assert read_all("tracks/1", since=1020, until=1040) == points(frames[20:41], 1)


def test_tracks_are_chosen_by_time_and_by_whether_they_have_ended(read_all):
    all_tracks = read_all("tracks")
    for active in (True, False):
        assert read_all("tracks", active=active, limit=2) == [
            t for t in all_tracks if t["active"] == active
        ]
    during = [
        each for each in all_tracks if each["first_seen"] <= 1310 and each["last_seen"] >= 1300
    ]
    assert 0 < len(during) < len(all_tracks)
    assert read_all("tracks", since=1300, until=1310) == during


def test_large_frames_come_in_shorter_pages(client, http, sensor):
    detections = grid(100, 200)
    client.create_sensor(sensor, configure())
    send_all(client, sensor, [{"time": time, "detections": detections} for time in range(30)])
    assert len(http.get(f"/sensors/{sensor}/frames").json()["items"]) < 30
    assert [frame["frame"] for frame in client.frames(sensor)] == list(range(1, 31))
    assert len(list(client.tracks(sensor))) == 800


@pytest.mark.parametrize(
    ("route", "field"),
    [
        ("frames?since=yesterday", "since"),
        ("frames?since=nan", "since"),
        ("frames?since=5&until=4", "until"),
        ("frames?limit=0", "limit"),
        ("frames?cursor=abc", "cursor"),
        ("frames?after=99999999999999999999", "after"),
        ("tracks?actve=true", "actve"),
        ("tracks/one", "track"),
    ],
)
def test_the_error_for_a_bad_query_names_the_parameter(http, frames, route, field):
    response = http.get(f"/sensors/history/{route}")
    assert (response.status_code, response.json()["field"]) == (422, field)


def test_a_missing_frame_or_track_gets_404(client, http, sensor):
    client.create_sensor(sensor, configure())
    for route in ("frames/latest", "tracks/1", f"tracks/{10**30}"):
        response = http.get(f"/sensors/{sensor}/{route}")
        assert (response.status_code, response.json()["code"]) == (404, "not_found")


def test_pages_neither_repeat_nor_skip_while_scans_arrive(client, http, sensor):
    config, scans = harbour(90)
    client.create_sensor(sensor, config)
    send_all(client, sensor, scans[:30])
    seen, cursor, later = [], "0", iter(scans[30:])
    while cursor is not None:
        page = http.get(f"/sensors/{sensor}/frames", params={"limit": 4, "cursor": cursor}).json()
        seen, cursor = seen + [each["frame"] for each in page["items"]], page["next"]
        client.post_scan(sensor, next(later))
    assert seen == list(range(1, len(seen) + 1))
    assert len(seen) > 30
