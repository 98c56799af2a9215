"""Tests of the limits on the size and the age of history."""

from tests.support.processes import Server, eventually
from tests.support.scenes import all_ids, harbour, track
from tests.support.sockets import open_socket, receive, send_all, without_sensor
from tests.support.stores import served_from_valkey
from tracker_client import Client


def test_history_and_the_stores_memory_keep_within_the_byte_limit(tmp_path):
    config, scans = harbour(1500)
    with served_from_valkey(tmp_path, "--history-megabytes", 2) as (server, client, store):
        client.create_sensor("a", config)
        send_all(client, "a", scans)
        history = client.sensor("a")["history"]
        held = track(config, scans)[history["first_frame"] - 1 :]
        assert 1_950_000 < history["bytes"] <= history["max_bytes"] == 2_000_000
        assert history["first_time"] == held[0]["time"]
        assert without_sensor(client.frames("a")) == held
        assert len(list(client.cardinality("a"))) == len(held)
        assert {each["id"] for each in client.tracks("a")} == all_ids(held)
        assert 1 not in all_ids(held)
        points = [point for number in all_ids(held) for point in client.track_points("a", number)]
        assert len(points) == store.hlen("tracker:{a}:points")
        assert len(points) == sum(len(frame["tracks"]) for frame in held)
        memory = sum(store.memory_usage(key, samples=0) for key in store.keys("tracker:{a}:*"))
        assert 1_600_000 < memory < 2_300_000

        with open_socket(server, "a/live?after=3") as viewer:
            lost = {"first_frame": 4, "last_frame": history["first_frame"] - 1}
            assert receive(viewer) == {"type": "gap", "sensor": "a", **lost}
            assert without_sensor([receive(viewer)]) == held[:1]

        client.delete_sensor("a")
        assert set(store.keys()) == {b"tracker:layout", b"tracker:kinds"}


def test_frames_expire_by_their_time_in_the_store_even_if_the_sensor_is_idle(tmp_path):
    config, scans = harbour(300)  # Their times are in 1970, which must not count as age.
    with Server(tmp_path, "--history-days", 3 / 86_400) as server, Client(server.url) as client:
        client.create_sensor("a", config)
        send_all(client, "a", scans[:2])
        assert client.sensor("a")["history"]["first_frame"] == 1
        send_all(client, "a", scans[2:-1])
        eventually(lambda: client.sensor("a")["history"]["first_frame"] == 299)
        expected = track(config, scans)
        assert without_sensor(client.frames("a")) == expected[-2:-1]
        assert without_sensor([client.post_scan("a", scans[-1])]) == expected[-1:]
