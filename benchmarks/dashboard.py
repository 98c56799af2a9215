"""Measures the dashboard's time to draw, with up to 1,000 tracks, in headless Chromium."""

import statistics
import tempfile
from pathlib import Path

from tests.support.browser import chromium, watched_page
from tests.support.processes import Server
from tests.support.scenes import configure
from tests.support.sockets import send_all
from tracker_client import Client
from tracker_service.config.scenario import Scenario
from tracker_service.evaluation.simulator import simulate

# Scans that are sent before the page opens, then to fill the trails, and then while timing.
INITIAL_SCANS, TRAIL_SCANS, TIMED_SCANS = 10, 60, 20
# This script pans the view at every animation frame, so that each is redrawn in full, and records
# the time between frames. That includes rasterising, and handling any scan that has arrived. The
# screen's refresh rate allows no less than 16.7 ms.
PAN = """() => {
    const canvas = document.getElementById("plan");
    let before = performance.now();
    window.intervals = [];
    const step = () => {
        const now = performance.now();
        intervals.push(now - before);
        before = now;
        const key = intervals.length % 2 ? "ArrowLeft" : "ArrowRight";
        canvas.dispatchEvent(new KeyboardEvent("keydown", {key}));
        requestAnimationFrame(step);
    };
    requestAnimationFrame(step);
}"""


def crowded_scenario(targets):
    """Return a scenario in which a typical target crosses a twentieth of the view in a minute."""
    area = [[-10_000, 10_000]] * 2
    sensor = {"region": area, "clutter_rate": targets / 5, "detection_probability": 0.95}
    config = configure(
        "aco-gmphd", sensor=sensor, birth={"velocity_std": 12}, survival_probability=1
    )
    traffic = {"type": "scattered", "initial": targets, "area": area, "max_speed": 20}
    scans = INITIAL_SCANS + TRAIL_SCANS + TIMED_SCANS
    return Scenario.read({"config": config, "traffic": traffic, "scans": scans})


def measure(server, client, browser, targets, density):
    """Print the times between animation frames, for that many targets at that pixel density."""
    sensor, scenario = f"crowd-{targets}-{density}", crowded_scenario(targets)
    scans = [scan for scan, _ in simulate(scenario, 0)]
    client.create_sensor(sensor, scenario.tracker_config)
    send_all(client, sensor, scans[:INITIAL_SCANS])
    page = watched_page(browser, device_scale_factor=density)
    page.goto(f"{server.url}/?sensor={sensor}&track=1")
    for number, scan in enumerate(scans[INITIAL_SCANS:-TIMED_SCANS], start=INITIAL_SCANS + 1):
        client.post_scan(sensor, scan)
        page.get_by_text(f"latest, frame {number}").wait_for()
    page.evaluate(PAN)
    for scan in scans[-TIMED_SCANS:]:
        client.post_scan(sensor, scan)
        page.wait_for_timeout(1000)
    intervals, shown = page.evaluate("intervals")[1:], page.locator("#tracks-heading").inner_text()
    page.context.close()
    p95 = statistics.quantiles(intervals, n=20)[-1]
    print(
        f"{shown:13} at {density}x: median {statistics.median(intervals):5.1f} ms, "
        f"mean {statistics.mean(intervals):5.1f}, p95 {p95:5.1f}, "
        f"longest {max(intervals):5.1f}",
        flush=True,
    )


def main():
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(Path(folder)) as server,
        Client(server.url) as client,
        chromium() as browser,
    ):
        for targets, density in ((10, 1), (190, 1), (1020, 1), (1020, 2)):
            measure(server, client, browser, targets, density)


if __name__ == "__main__":
    main()
