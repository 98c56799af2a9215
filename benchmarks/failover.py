"""Measures the time from killing a server until another has acknowledged all of its sensors."""

import asyncio
import logging
import tempfile
import time
from contextlib import AsyncExitStack
from pathlib import Path

from tests.support.processes import Server
from tests.support.scenes import harbour
from tests.support.stores import DURABLE, Node
from tracker_client import AsyncClient

SENSORS, TRIALS = 50, 5


async def take_over(active, standby, prefix):
    """Kill the active server, and return the seconds until each sensor's next scan is acknowledged.

    The standby has had no scan from these sensors, so it must load each session from the store.
    """
    config, scans = harbour(21)
    async with AsyncClient([active.url, standby.url]) as client, AsyncExitStack() as stack:
        feeds = []
        for name in (f"{prefix}-{number}" for number in range(SENSORS)):
            await client.create_sensor(name, config)
            feeds.append(feed := await stack.enter_async_context(client.feed(name)))
            for scan in scans[:-1]:
                await feed.send(scan)
            await feed.flush()
        await asyncio.sleep(2)
        began = time.perf_counter()
        active.process.kill()
        active.process.wait()
        for feed in feeds:
            await feed.send(scans[-1])
        await asyncio.gather(*(feed.flush() for feed in feeds))
        assert [feed.accepted for feed in feeds] == [len(scans)] * SENSORS
        return time.perf_counter() - began


def main():
    logging.getLogger("tracker_client").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as name, Node(Path(name), *DURABLE) as store:
        for trial in range(TRIALS):
            with (
                Server(Path(name, "active"), "--redis-url", store.url) as active,
                Server(Path(name, "standby"), "--redis-url", store.url) as standby,
            ):
                seconds = asyncio.run(take_over(active, standby, trial))
            print(f"all {SENSORS} sensors were acknowledged after {seconds:.2f} s")


if __name__ == "__main__":
    main()
