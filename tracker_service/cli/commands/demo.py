"""`tracker demo` runs a throwaway server, and feeds it from simulated sensors."""

import asyncio
import os
import sys
import tempfile
import threading
import time
import webbrowser
from collections.abc import Awaitable
from functools import partial
from pathlib import Path
from typing import Annotated

from rich.live import Live
from rich.text import Text
from typer import Option

from tracker_client import AsyncClient, ServiceError
from tracker_service.cli.options.common import Host, NoAuth, Port
from tracker_service.cli.options.server import translate_service_errors
from tracker_service.cli.terminal.frame_table import frame_heading
from tracker_service.cli.terminal.messages import console, say
from tracker_service.evaluation.scenarios import DEMO, built_in

# This many scans are dated before the start, so that there are tracks and history at once.
BACKFILL_SCANS = 120
# Without a terminal to redraw, one frame in this many is printed.
FRAMES_PER_LOG_LINE = 30
# The sensors have a site, on Trondheim's fjord, so that downloads can be put on a map.
SITE = {"latitude": 63.48, "longitude": 10.36}


def demo(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    no_auth: NoAuth = False,
    url: Annotated[
        str | None,
        Option(help="Start no server, but feed the sensors to this one, which keeps them."),
    ] = None,
    browser: Annotated[
        bool, Option(help="Open the dashboard in a browser, if there is a desktop.")
    ] = True,
) -> None:
    """Run the service with two simulated radars and a sonar. Nothing is kept afterwards."""
    run_demo = partial(_run_demo, browser=browser and _has_desktop())
    if url:
        asyncio.run(run_demo(url))
        return
    from tracker_service.service.runtime import server
    from tracker_service.service.settings import Settings
    from tracker_service.store.sessions import Retention

    retention = Retention(max_age=3600, max_bytes=64_000_000)
    with tempfile.TemporaryDirectory(prefix="tracker-demo-") as folder:
        settings = Settings(host, port, Path(folder), retention, no_auth=no_auth)
        server.serve(settings, run_demo)


def _has_desktop() -> bool:
    """Return whether a browser window can open. If not, `webbrowser` might take this terminal."""
    graphical = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ)
    return console.is_terminal and bool(graphical)


async def _run_demo(url: str, browser: bool) -> None:
    """Create the sensors on the server at `url`, and feed them until interrupted."""
    token, ca_file = os.environ.get("TRACKER_TOKEN"), os.environ.get("TRACKER_CA_FILE")
    with translate_service_errors():
        async with AsyncClient(url, token=token, ca_file=ca_file) as client:
            for sensor in DEMO:
                config = {**built_in(sensor).tracker_config, "site": SITE}
                await client.create_sensor(sensor, config)
            say(f"The dashboard is at {client.url}/ and the API at {client.url}/docs", "bold")
            say("Ctrl-C ends the demo.\n")
            if browser:
                # Some browsers do not return until they are closed.
                address = f"{client.url}/?sensor={DEMO[0]}"
                threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
            await _feed_and_show(client)


async def _feed_and_show(client: AsyncClient) -> None:
    """Feed every sensor, and show a line about the latest frame of each."""
    headings: dict[str, str] = {}
    with Live(console=console, auto_refresh=False) as screen:

        async def show(sensor: str) -> None:
            async for frame in client.subscribe(sensor, mode="latest"):
                is_first = sensor not in headings
                headings[sensor] = frame_heading(frame)
                if console.is_terminal:
                    screen.update(Text("\n".join(sorted(headings.values()))), refresh=True)
                elif is_first or frame["frame"] % FRAMES_PER_LOG_LINE == 0:
                    say(headings[sensor])

        async with asyncio.TaskGroup() as tasks:
            for sensor in DEMO:
                tasks.create_task(_until_deleted(_feed_simulated_scans(client, sensor)))
                tasks.create_task(_until_deleted(show(sensor)))


async def _feed_simulated_scans(client: AsyncClient, sensor: str) -> None:
    """Send each scan when its time comes, except those from before the session's last scan."""
    from tracker_service.evaluation.simulator import simulate_endlessly

    scenario = built_in(sensor)
    epoch = round(time.time() - BACKFILL_SCANS * scenario.interval)
    stored_until = (await client.sensor(sensor))["time"]
    async with client.feed(sensor) as feed:
        for scan, _ in simulate_endlessly(scenario, None, epoch):
            await asyncio.sleep(scan["time"] - time.time())
            if stored_until is None or scan["time"] > stored_until:
                await feed.send(scan)


async def _until_deleted(work: Awaitable[None]) -> None:
    """Await a sensor's task. It ends quietly if a visitor deletes the sensor through the API."""
    try:
        await work
    except ServiceError as error:
        if error.code != "unknown_sensor":
            raise
