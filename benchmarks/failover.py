"""From `kill -9` of a server until another has acknowledged a new scan of each of its sensors."""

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

SENSORS, ROUNDS = 50, 5


async def take_over(doomed, spare, prefix):
    """The spare has never had a scan of these sensors."""
    config, scans = harbour(21)
    async with AsyncClient([doomed.url, spare.url]) as client, AsyncExitStack() as stack:
        feeds = []
        for name in (f"{prefix}-{number}" for number in range(SENSORS)):
            await client.create_sensor(name, config)
            feeds.append(feed := await stack.enter_async_context(client.feed(name)))
            for scan in scans[:-1]:
                await feed.send(scan)
            await feed.flush()
        await asyncio.sleep(2)
        began = time.perf_counter()
        doomed.process.kill()
        doomed.process.wait()
        for feed in feeds:
            await feed.send(scans[-1])
        await asyncio.gather(*(feed.flush() for feed in feeds))
        assert [feed.accepted for feed in feeds] == [len(scans)] * SENSORS
        return time.perf_counter() - began


def main():
    logging.getLogger("tracker_client").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as name, Node(Path(name), *DURABLE) as store:
        for turn in range(ROUNDS):
            with (
                Server(Path(name, "doomed"), "--redis-url", store.url) as doomed,
                Server(Path(name, "spare"), "--redis-url", store.url) as spare,
            ):
                seconds = asyncio.run(take_over(doomed, spare, turn))
            print(f"all {SENSORS} sensors were acknowledged after {seconds:.2f} s")


if __name__ == "__main__":
    main()
