"""`tracker demo`."""

import asyncio
import tempfile
import time
from collections.abc import Awaitable
from pathlib import Path
from typing import Any

from rich.console import Group
from rich.live import Live

from tracker_client import AsyncClient, ServiceError
from tracker_service.cli.options import Host, Port
from tracker_service.cli.table import frame_heading, frame_table
from tracker_service.cli.terminal import console, say
from tracker_service.evaluation.scenarios import DEMO, built_in

# Scans made up for the time before the start, so that there are tracks and history at once.
HEAD_START = 30
# Where there is no terminal to redraw, one frame in this many is reported.
LOGGED_EVERY = 10


def demo(host: Host = "127.0.0.1", port: Port = 8000) -> None:
    """Run the service with simulated radars feeding it. Nothing is kept afterwards."""
    from tracker_service.service import server
    from tracker_service.store.sessions import Retention

    retention = Retention(max_age=3600, max_bytes=64_000_000)
    with tempfile.TemporaryDirectory(prefix="tracker-demo-") as folder:
        server.serve(server.Settings(host, port, Path(folder), None, retention), _perform)


async def _perform(url: str) -> None:
    say(f"In another terminal, try: curl {url}/v1/sensors/harbour/tracks")
    say("Ctrl-C ends the demo.\n")
    latest: dict[str, dict[str, Any]] = {}
    with Live(console=console, auto_refresh=False) as screen:

        async def show(client: AsyncClient, sensor: str) -> None:
            async for frame in client.subscribe(sensor, mode="latest"):
                first, latest[sensor] = sensor not in latest, frame
                if console.is_terminal:
                    rows = max((console.height - 2) // len(DEMO) - 4, 1)
                    tables = (frame_table(latest[name], rows) for name in DEMO if name in latest)
                    screen.update(Group(*tables), refresh=True)
                elif first or frame["frame"] % LOGGED_EVERY == 0:
                    say(frame_heading(frame))

        async with AsyncClient(url) as client, asyncio.TaskGroup() as tasks:
            for sensor in DEMO:
                await client.create_sensor(sensor, built_in(sensor).tracker_config)
                tasks.create_task(_until_deleted(_feed(client, sensor)))
                tasks.create_task(_until_deleted(show(client, sensor)))


async def _feed(client: AsyncClient, sensor: str) -> None:
    from tracker_service.evaluation.simulator import simulate_endlessly

    scenario = built_in(sensor)
    epoch = time.time() - HEAD_START * scenario.interval
    async with client.feed(sensor) as feed:
        for scan, _ in simulate_endlessly(scenario, None, epoch):
            await asyncio.sleep(scan["time"] - time.time())
            await feed.send(scan)


async def _until_deleted(work: Awaitable[None]) -> None:
    """A visitor who tries DELETE should not bring the demo down."""
    try:
        await work
    except ServiceError as error:
        if error.code != "unknown_sensor":
            raise
