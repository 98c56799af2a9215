"""The `tracker watch` command."""

import socket
import subprocess

import pynmea2
import pytest

from tests.support.processes import PATIENCE, TRACKER, command
from tests.support.scenes import SITE, harbour
from tests.support.sockets import send_all
from tests.support.stores import served_from_valkey


def test_watch_sends_tracks_as_nmea_and_asterix(server, client, sensor, libasterix, tmp_path):
    config, scans = harbour(10)
    client.create_sensor(sensor, config | {"site": SITE})
    send_all(client, sensor, scans)
    tracks = client.latest_frame(sensor)["tracks"]
    watch = "watch", sensor, "--count", "1", "--url", server.url
    with socket.socket(type=socket.SOCK_DGRAM) as plotter:
        plotter.bind(("127.0.0.1", 0))
        plotter.settimeout(PATIENCE)
        address = f"udp://127.0.0.1:{plotter.getsockname()[1]}"
        assert command(*watch, "--format", "nmea", "--output", address).returncode == 0
        sentences = [
            pynmea2.parse(plotter.recv(99).decode(), check=True) for _ in range(2 * len(tracks))
        ]
    places = {int(each.target_name): each.latitude for each in sentences[1::2]}
    assert places == {each["id"]: pytest.approx(each["latitude"], abs=2e-6) for each in tracks}

    data = subprocess.check_output([*TRACKER, *watch, "--format", "asterix"], timeout=PATIENCE)
    eastings = sorted(
        libasterix.value(record, "100", "X") for _, record in libasterix.records(data)
    )
    assert eastings == pytest.approx(sorted(each["position"][0] for each in tracks), abs=0.25)


def test_watch_names_the_frames_that_history_has_dropped(tmp_path):
    config, scans = harbour(10)
    # History is too small for any frame, so it keeps only the latest.
    with served_from_valkey(tmp_path, "--history-megabytes", 1e-6) as (server, client, _):
        client.create_sensor("a", config)
        send_all(client, "a", scans)
        watch = command("watch", "a", "--after", 3, "--count", 1, "--url", server.url)
    assert watch.stderr == "Frames 4 to 9 are no longer held.\n"
    assert "frame 10" in watch.stdout
