"""The `tracker watch` command."""

import socket
import subprocess

import pynmea2
import pytest

from tests.support.processes import PATIENCE, TRACKER, command
from tests.support.scenes import SITE, harbour
from tests.support.sockets import send_all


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
