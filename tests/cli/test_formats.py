"""Other formats through the commands, by file, pipe and UDP."""

import csv
import json
import re
import socket
import subprocess
import time
from subprocess import PIPE, Popen

import pynmea2
import pytest

from tests.formats.test_asterix import CROWD, blocks_of
from tests.support.files import raw, turning
from tests.support.json_lines import write_lines
from tests.support.processes import PATIENCE, TRACKER, command, eventually
from tests.support.recordings import RECORDINGS, needs_recordings
from tests.support.scenes import SITE, configure, harbour, track
from tests.support.sockets import send_all, without_sensor

GROUP = "239.255.86.1"


def play(arguments, host, datagrams, until):
    """Run a command that listens, send it datagrams over loopback, and end it."""
    with Popen([*TRACKER, *map(str, arguments)], stdout=PIPE, stderr=PIPE, text=True) as process:
        try:
            port = int(re.search(r"port (\d+)", process.stderr.readline())[1])
            with socket.socket(type=socket.SOCK_DGRAM) as radar:
                loopback = socket.inet_aton("127.0.0.1")
                radar.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, loopback)
                radar.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, 0)
                for count, datagram in enumerate(datagrams):
                    radar.sendto(datagram, (host, port))
                    time.sleep(0.02 * (count % 50 == 0))
            eventually(until)
            process.terminate()
            output, log = process.communicate(timeout=PATIENCE)
        finally:
            process.kill()
    assert process.returncode == 0, log
    return output, log


@needs_recordings
def test_a_real_radar_is_tracked_alike_from_its_file_and_over_udp(tmp_path):
    source, output = RECORDINGS / "asterix/Jahorina.raw", tmp_path / "frames.jsonl"
    from_file = command("run", source, "--preset", "air-radar")
    assert from_file.returncode == 0
    arguments = "run", "udp://127.0.0.1:0", "--preset", "air-radar", "--output", output

    def twelve_frames():
        return output.exists() and output.read_text().count("\n") > 11

    play(arguments, "127.0.0.1", blocks_of(source.read_bytes()), twelve_frames)
    stored, live = (
        list(map(json.loads, each.splitlines())) for each in (from_file.stdout, output.read_text())
    )
    assert 95 <= len(stored[11]["tracks"]) <= 110
    assert [each["position"] for each in live[11]["tracks"]] == [
        each["position"] for each in stored[11]["tracks"]
    ]
    assert len(live) == len(stored)
    assert -86_400 < live[0]["time"] - time.time() < 3600


def test_a_multicast_radar_is_fed_to_a_server(server, client, sensor):
    events = turning(CROWD, 6, start=time.time() - 60)[0]
    arguments = "feed", sensor, f"udp://{GROUP}:0?interface=127.0.0.1", "--preset", "air-radar"

    def all_turns():
        return [each for each in client.sensors() if each["id"] == sensor and each["frame"] == 6]

    _, log = play([*arguments, "--url", server.url], GROUP, [e for _, e in events] * 2, all_turns)
    assert f"Skipped repeated blocks: {len(events)}" in log
    latest = client.latest_frame(sensor)
    assert len(latest["tracks"]) == 30
    assert latest["time"] == pytest.approx(events[-1][0], abs=0.01)


def test_a_table_on_standard_input_is_tracked_as_it_comes(server, client, sensor, tmp_path):
    config = configure()
    client.create_sensor(sensor, config)
    arguments = [*TRACKER, "feed", sensor, "-", "--column", "time=Zeit", "--url", server.url]
    with Popen(arguments, stdin=PIPE, stderr=PIPE, text=True) as process:
        try:
            rows = [f"{t};0,{t + 1}0;5" for t in range(4)]
            print("Zeit;East (km);North", *rows, sep="\n", file=process.stdin, flush=True)
            eventually(lambda: client.sensor(sensor)["frame"] == 3)
            assert "Reading time from 'Zeit', x from" in process.communicate(timeout=PATIENCE)[1]
        finally:
            process.kill()
    assert without_sensor(client.frames(sensor)) == track(
        config, [[[100 * t, 5]] for t in range(1, 5)]
    )


def test_a_source_that_cannot_be_read_creates_no_sensor(server, http, sensor, tmp_path):
    (tmp_path / "two").write_bytes(raw(turning(CROWD, 1)[0] + turning(CROWD, 1, radar=(3, 4))[0]))
    result = command("feed", sensor, tmp_path / "two", "--preset", "air-radar", "--url", server.url)
    assert (result.returncode, "--radar SAC/SIC" in result.stderr) == (1, True)
    assert http.get(f"/sensors/{sensor}").status_code == 404


def test_run_writes_what_the_files_name_says_as_a_server_would(
    server, client, http, sensor, tmp_path
):
    config = configure("pmb", "range-bearing-elevation", site=SITE)
    scans = [{"time": t, "detections": [[900 + 9 * t, 45, 20]] * (t < 9)} for t in range(25)]
    source, settings = write_lines(tmp_path / "in", scans), write_lines(tmp_path / "c", [config])
    client.create_sensor(sensor, config)
    send_all(client, sensor, scans)
    for suffix, route, parse in [
        ("csv", "frames", lambda text: list(csv.DictReader(text.splitlines()))),
        ("geojson", "tracks", lambda text: json.loads(text)["features"]),
    ]:
        output = tmp_path / f"out.{suffix}"
        assert command("run", source, "--config", settings, "--output", output).returncode == 0
        written = parse(output.read_text())
        assert written == parse(http.get(f"/sensors/{sensor}/{route}?format={suffix}").text)
        assert float(written[0].get("properties", written[0])["z"]) == pytest.approx(330, abs=50)
    assert len(written[0]["geometry"]["coordinates"][0]) == 3
    refused = command("run", source, "--preset", "air-radar", "--output", output)
    assert "configure a site" in refused.stderr
    assert json.loads(output.read_text())["features"] == written


def test_watch_passes_tracks_to_displays(server, client, sensor, libasterix, tmp_path):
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
        said = [
            pynmea2.parse(plotter.recv(99).decode(), check=True) for _ in range(2 * len(tracks))
        ]
    places = {int(each.target_name): each.latitude for each in said[1::2]}
    assert places == {each["id"]: pytest.approx(each["latitude"], abs=2e-6) for each in tracks}

    data = subprocess.check_output([*TRACKER, *watch, "--format", "asterix"], timeout=PATIENCE)
    eastings = sorted(
        libasterix.value(record, "100", "X") for _, record in libasterix.records(data)
    )
    assert eastings == pytest.approx(sorted(each["position"][0] for each in tracks), abs=0.25)
