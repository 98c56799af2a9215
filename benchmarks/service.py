"""Throughput and latency of a server with durable commits, in turns with a bare relay."""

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

from benchmarks.load_generator import Load, Target, encoded, paced
from benchmarks.scaling import scene
from tests.support.processes import Server, eventually, free_port
from tests.support.stores import DURABLE, Node
from tracker_client import Client

ROUNDS = 5


async def waiting(target, seconds=2):
    """Scans a second from 50 sensors that each wait for every ack."""

    async def feed(sensor):
        count = 0
        while time.perf_counter() < end:
            await sensor.send()
            await sensor.acknowledged()
            count += 1
        return count

    async with Load(target) as load:
        sensors = [await load.sensor() for _ in range(50)]
        end = time.perf_counter() + seconds
        return sum(await asyncio.gather(*map(feed, sensors))) / seconds


async def streaming(target, count=6_000):
    """Scans a second from one sensor that does not wait."""

    async def send():
        for _ in range(count):
            await sensor.send()

    async with Load(target) as load:
        sensor = await load.sensor()
        began, sending = time.perf_counter(), asyncio.create_task(send())
        for _ in range(count):
            await sensor.acknowledged()
        await sending
        return count / (time.perf_counter() - began)


async def latency(target, count=1_000):
    """Median milliseconds from sending a scan to a subscriber's frame, or the relay's ack."""
    async with Load(target) as load:
        sensor, delays = await load.sensor(), []
        viewer = await load.subscriber(sensor) if target.client else None
        for _ in range(count):
            began = time.perf_counter()
            await sensor.send()
            await (viewer.recv() if viewer else sensor.acknowledged())
            delays.append(time.perf_counter() - began)
            if viewer:
                await sensor.acknowledged()
        return 1e3 * np.median(delays)


async def many(target, count=1_000, interval=1.0, seconds=15, beside=None):
    """Percentiles of the delay, in milliseconds, for sensors that are spread over the interval.

    `beside` is a server, and the configuration and scans of a large sensor that feeds it meanwhile.
    """
    async with Load(target) as load, Load(beside and beside[0]) as other:
        sensors = [await load.sensor() for _ in range(count)]
        ends = [await load.subscriber(each) if target.client else each.socket for each in sensors]
        large = beside and await other.sensor(*beside[1:])
        first, scans = time.perf_counter() + 1, round(seconds / interval)
        work = [
            paced(sensor, end, first + interval * number / count, interval, scans)
            for number, (sensor, end) in enumerate(zip(sensors, ends, strict=True))
        ]
        extra = [paced(large, large.socket, first, 1, seconds)] if large else []
        delays = (await asyncio.gather(*work, *extra))[:count]
        return 1e3 * np.percentile(delays, [50, 99])


async def audience(target, count=500, scans=100):
    async def watch(viewer):
        frames = [orjson.loads(await viewer.recv())["frame"] for _ in range(scans)]
        return frames == list(range(2, scans + 2)), time.perf_counter()

    async with Load(target) as load:
        sensor = await load.sensor()
        watching = asyncio.gather(*[watch(await load.subscriber(sensor)) for _ in range(count)])
        first = time.perf_counter() + 0.5
        await paced(sensor, sensor.socket, first, 0.1, scans)
        whole, ends = zip(*await watching, strict=True)
        late = 1e3 * (max(ends) - first - 0.1 * (scans - 1))
        print(f"{sum(whole)} of {count} subscribers had every frame, the last {late:.0f} ms late")


async def side_by_side(ours, relay, measure):
    pairs = np.array([[await measure(each) for each in (ours, relay)] for _ in range(ROUNDS)])
    (mine, theirs), ratio = np.median(pairs, axis=0), np.median(pairs[:, 0] / pairs[:, 1])
    print(f"{measure.__doc__}\n  ours {mine:.4g}, relay {theirs:.4g}, ratio {ratio:.2f}")


async def neighbour(ours, apart):
    config, scans, _ = scene(1_000, "gm-cphd", 14)
    texts = encoded(scans)
    places = {"none": None, "on their server": ours, "on its own server and store": apart}
    results = {name: [] for name in places}
    for name, place in [*places.items()] * ROUNDS:
        beside = place and (place, config, texts)
        results[name].append(await many(ours, 20, 0.1, 10, beside))
    print("20 sensors at 10 Hz: median and p99 in milliseconds, by where a large one is")
    for name, rows in results.items():
        print(f"  {name}", np.median(rows, axis=0).round(1))


async def run(ours, apart, relay, parts):
    for measure in (waiting, streaming, latency):
        if measure.__name__ in parts:
            await side_by_side(ours, relay, measure)
    for count in (250, 500, 1_000) if "many" in parts else ():
        mine, theirs = [(await many(each, count)).round(1) for each in (ours, relay)]
        print(f"{count} sensors at 1 Hz: median and p99 in milliseconds")
        print(f"  ours {mine}, relay {theirs}")
    if "audience" in parts:
        await audience(ours)
    if "neighbour" in parts:
        await neighbour(ours, apart)


@contextmanager
def server_in(folder, workers):
    folder.mkdir()
    with (
        Node(folder, *DURABLE) as store,
        Server(folder, "--redis-url", store.url, "--workers", workers) as server,
        Client(server.url) as client,
    ):
        yield Target(server.port, client)


@contextmanager
def relay_on(url):
    port = free_port()
    process = subprocess.Popen([sys.executable, "-m", "benchmarks.relay", url, str(port)])

    def accepting():
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            return True

    try:
        eventually(accepting)
        yield Target(port)
    finally:
        process.kill()
        process.wait()


def main():
    names = "waiting", "streaming", "latency", "many", "audience", "neighbour"
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=names, help=", ".join(names))
    parser.add_argument("--workers", default=1)
    options = parser.parse_args()
    gc.disable()  # the generator's own pauses would count against both
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with (
            server_in(folder / "ours", options.workers) as ours,
            server_in(folder / "apart", 1) as apart,
            Node(folder, *DURABLE) as store,
            relay_on(store.url) as relay,
        ):
            uvloop.run(run(ours, apart, relay, options.parts))


if __name__ == "__main__":
    main()
