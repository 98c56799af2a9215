"""Measures a server's throughput and latency with durable commits, in turns with a bare relay."""

import argparse
import asyncio
import gc
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import orjson
import uvloop

from benchmarks.load_generator import Endpoint, LoadGenerator, encode_each, send_on_schedule
from benchmarks.scaling import scene
from tests.support.processes import Server, eventually, free_port
from tests.support.stores import DURABLE, Node
from tracker_client import Client

ROUNDS = 5
PARTS = "request-reply", "pipelined", "latency", "many-sensors", "fan-out", "noisy-neighbour"


async def request_reply(endpoint, seconds=2):
    """Return the scans a second from 50 sensors that each wait for every ack."""

    async def feed(sensor):
        count = 0
        while time.perf_counter() < end:
            await sensor.send()
            await sensor.receive_ack()
            count += 1
        return count

    async with LoadGenerator(endpoint) as load:
        sensors = [await load.sensor() for _ in range(50)]
        end = time.perf_counter() + seconds
        return sum(await asyncio.gather(*map(feed, sensors))) / seconds


async def pipelined(endpoint, count=6_000):
    """Return the scans a second from one sensor that does not wait for acks."""

    async def send():
        for _ in range(count):
            await sensor.send()

    async with LoadGenerator(endpoint) as load:
        sensor = await load.sensor()
        began, sending = time.perf_counter(), asyncio.create_task(send())
        for _ in range(count):
            await sensor.receive_ack()
        await sending
        return count / (time.perf_counter() - began)


async def latency(endpoint, count=1_000):
    """Return the median milliseconds from a scan to a subscriber's frame, or the relay's ack."""
    async with LoadGenerator(endpoint) as load:
        sensor, delays = await load.sensor(), []
        subscriber = await load.subscriber(sensor) if endpoint.client else None
        for _ in range(count):
            began = time.perf_counter()
            await sensor.send()
            await (subscriber.recv() if subscriber else sensor.receive_ack())
            delays.append(time.perf_counter() - began)
            if subscriber:
                await sensor.receive_ack()
        return 1e3 * np.median(delays)


async def many_sensors(endpoint, count=1_000, interval=1.0, seconds=15, neighbour=None):
    """Return the median and 99th percentile of the delay, in milliseconds, over `count` sensors.

    Their scans are spread evenly over the interval. `neighbour` adds one large sensor, which is not
    timed: it holds that sensor's endpoint, configuration and encoded detections.
    """
    neighbour_endpoint, *large_scene = neighbour or [None]
    async with LoadGenerator(endpoint) as load, LoadGenerator(neighbour_endpoint) as other_load:
        sensors = [await load.sensor() for _ in range(count)]
        receivers = [
            await load.subscriber(sensor) if endpoint.client else sensor.socket
            for sensor in sensors
        ]
        large = await other_load.sensor(*large_scene) if neighbour else None
        first, scans = time.perf_counter() + 1, round(seconds / interval)
        timed = [
            send_on_schedule(sensor, receiver, first + interval * number / count, interval, scans)
            for number, (sensor, receiver) in enumerate(zip(sensors, receivers, strict=True))
        ]
        untimed = [send_on_schedule(large, large.socket, first, 1, seconds)] if large else []
        delays = (await asyncio.gather(*timed, *untimed))[:count]
        return 1e3 * np.percentile(delays, [50, 99])


async def fan_out(endpoint, count=500, scans=100):
    """Print how many subscribers to one sensor at 10 Hz get every frame, and how late."""

    async def watch(subscriber):
        frames = [orjson.loads(await subscriber.recv())["frame"] for _ in range(scans)]
        return frames == list(range(2, scans + 2)), time.perf_counter()

    async with LoadGenerator(endpoint) as load:
        sensor = await load.sensor()
        watching = asyncio.gather(*[watch(await load.subscriber(sensor)) for _ in range(count)])
        first = time.perf_counter() + 0.5
        await send_on_schedule(sensor, sensor.socket, first, 0.1, scans)
        complete, ends = zip(*await watching, strict=True)
        late = 1e3 * (max(ends) - first - 0.1 * (scans - 1))
        print(
            f"{sum(complete)} of {count} subscribers had every frame, the last {late:.0f} ms late"
        )


async def side_by_side(title, measure, ours, relay):
    """Measure the server and the relay in turns, and print the medians and the median ratio."""
    pairs = np.array([[await measure(each) for each in (ours, relay)] for _ in range(ROUNDS)])
    (mine, theirs), ratio = np.median(pairs, axis=0), np.median(pairs[:, 0] / pairs[:, 1])
    print(f"{title}\n  ours {mine:.4g}, relay {theirs:.4g}, ratio {ratio:.2f}")


async def noisy_neighbour(ours, separate):
    """Print the delay of small sensors, by where a sensor with 1,000 targets is served."""
    config, scans, _ = scene(1_000, "gm-cphd", 14)
    detections = encode_each(scans)
    neighbours = {
        "none": None,
        "on their server": (ours, config, detections),
        "on its own server and store": (separate, config, detections),
    }
    results = {name: [] for name in neighbours}
    for _ in range(ROUNDS):
        for name, neighbour in neighbours.items():
            delays = await many_sensors(ours, 20, interval=0.1, seconds=10, neighbour=neighbour)
            results[name].append(delays)
    print("20 sensors at 10 Hz: median and p99 in milliseconds, by where a large one is")
    for name, rows in results.items():
        print(f"  {name}", np.median(rows, axis=0).round(1))


async def run(ours, separate, relay, parts):
    """Run the chosen parts. `separate` is a second server, with a store of its own."""
    for part, title, measure in (
        ("request-reply", "Scans a second from 50 sensors that wait for acks", request_reply),
        ("pipelined", "Scans a second from one sensor that does not wait", pipelined),
        ("latency", "Median milliseconds from a scan to its frame, or the relay's ack", latency),
    ):
        if part in parts:
            await side_by_side(title, measure, ours, relay)
    if "many-sensors" in parts:
        for count in (250, 500, 1_000):
            mine, theirs = [(await many_sensors(each, count)).round(1) for each in (ours, relay)]
            print(f"{count} sensors at 1 Hz: median and p99 in milliseconds")
            print(f"  ours {mine}, relay {theirs}")
    if "fan-out" in parts:
        await fan_out(ours)
    if "noisy-neighbour" in parts:
        await noisy_neighbour(ours, separate)


@contextmanager
def server_in(folder, workers):
    """Run a server with a durable store of its own, and yield its endpoint."""
    folder.mkdir()
    with (
        Node(folder, *DURABLE) as store,
        Server(folder, "--redis-url", store.url, "--workers", workers) as server,
        Client(server.url) as client,
    ):
        yield Endpoint(server.port, client)


@contextmanager
def relay_on(url):
    """Run the relay on the store at that URL, and yield its endpoint."""
    port = free_port()
    process = subprocess.Popen([sys.executable, "-m", "benchmarks.relay", url, str(port)])

    def accepting():
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            return True

    try:
        eventually(accepting)
        yield Endpoint(port)
    finally:
        process.kill()
        process.wait()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=PARTS, help=", ".join(PARTS))
    parser.add_argument("--workers", default=1)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)}; choose from {', '.join(PARTS)}")
    # The load generator's own pauses to collect garbage would count as the servers' latency.
    gc.disable()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with (
            server_in(folder / "ours", options.workers) as ours,
            server_in(folder / "separate", 1) as separate,
            Node(folder, *DURABLE) as store,
            relay_on(store.url) as relay,
        ):
            uvloop.run(run(ours, separate, relay, options.parts))


if __name__ == "__main__":
    main()
