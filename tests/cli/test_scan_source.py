"""Scans that reach a command by file, by pipe and by UDP."""

import json
import re
import socket
import time
from subprocess import PIPE, Popen

import pytest

from tests.cli.samples import CONFIG, SCANS
from tests.support.asterix import (
    TRAFFIC,
    simulate_radar,
    split_blocks,
)
from tests.support.processes import PATIENCE, TRACKER, command, eventually
from tests.support.recordings import RECORDINGS, needs_recordings
from tests.support.scenes import configure, track
from tests.support.sockets import without_sensor

MULTICAST_GROUP = "239.255.86.1"


def run_with_udp_source(arguments, host, datagrams, until):
    """Run a command that listens for UDP, send it datagrams over loopback, and wait for `until`.

    Then stop the command, and return its standard output and standard error.
    """
    with Popen([*TRACKER, *map(str, arguments)], stdout=PIPE, stderr=PIPE, text=True) as process:
        try:
            port = int(re.search(r"port (\d+)", process.stderr.readline())[1])
            with socket.socket(type=socket.SOCK_DGRAM) as radar:
                loopback = socket.inet_aton("127.0.0.1")
                radar.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, loopback)
                radar.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, 0)
                for count, datagram in enumerate(datagrams):
                    radar.sendto(datagram, (host, port))
                    if count % 50 == 0:
                        time.sleep(0.02)  # A pause keeps the socket's buffer from overflowing.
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

    run_with_udp_source(arguments, "127.0.0.1", split_blocks(source.read_bytes()), twelve_frames)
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
    events = simulate_radar(TRAFFIC, 6, start=time.time() - 60)[0]
    arguments = (
        "feed",
        sensor,
        f"udp://{MULTICAST_GROUP}:0?interface=127.0.0.1",
        "--preset",
        "air-radar",
    )

    def has_all_scans():
        return [each for each in client.sensors() if each["id"] == sensor and each["frame"] == 6]

    _, log = run_with_udp_source(
        [*arguments, "--url", server.url],
        MULTICAST_GROUP,
        [e for _, e in events] * 2,
        has_all_scans,
    )
    assert f"Skipped repeated blocks: {len(events)}" in log
    latest = client.latest_frame(sensor)
    assert len(latest["tracks"]) == 30
    assert latest["time"] == pytest.approx(events[-1][0], abs=0.01)


def test_a_table_on_standard_input_is_tracked_as_it_arrives(server, client, sensor, tmp_path):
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


def test_feed_and_run_report_the_same_bad_lines_and_continue(
    server, client, sensor, config, tmp_path
):
    lines = list(map(json.dumps, SCANS))
    lines[5:5] = [
        lines[4],
        "",
        '{"time": 1004.5, "detec',
        '{"time": 1004.5, "detections": [[1]]}',
        '{"time": 3, "detections": []}',
        '{"time": 1.7e12, "detections": []}',
        '{"time": 1004.5, "detections": [], "platform": {"heading": "[/bold]"}}',
    ]
    source = tmp_path / "scans.jsonl"
    source.write_text("\n".join(lines))
    no_reordering = "--reorder", 0
    fed = command(
        "feed",
        sensor,
        source,
        "--config",
        config,
        "--url",
        server.url,
        "--speed",
        1e3,
        *no_reordering,
    )
    ran = command("run", source, "--config", config, *no_reordering)
    for result in (fed, ran):
        assert result.returncode == 1
        assert re.findall(r"line (\d+): ", result.stderr) == ["8", "9", "10", "11", "12"]
        assert "[/bold]" in result.stderr
        assert "1 duplicate; 5 refused" in result.stderr
    expected = track(CONFIG, SCANS)
    assert list(map(json.loads, ran.stdout.splitlines())) == expected
    assert without_sensor(client.frames(sensor)) == expected
