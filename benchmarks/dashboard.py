"""The dashboard's time for a frame, with 1,000 tracks and full trails, in headless Chromium."""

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

TRAIL, TIMED = 60, 20
# Pans at every frame, so that each is drawn whole, and notes the time from one to the next. That
# includes rasterising, and any scan that came meanwhile. The screen allows no less than 16.7 ms.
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


def scene(targets):
    """In a minute, a usual target crosses a twentieth of the picture."""
    area = [[-10_000, 10_000]] * 2
    sensor = {"region": area, "clutter_rate": targets / 5, "detection_probability": 0.95}
    config = configure(
        "aco-gmphd", sensor=sensor, birth={"velocity_std": 12}, survival_probability=1
    )
    traffic = {"type": "scattered", "initial": targets, "area": area, "max_speed": 20}
    return Scenario.read({"config": config, "traffic": traffic, "scans": TRAIL + 10 + TIMED})


def measure(server, client, browser, targets, density):
    sensor, scenario = f"crowd-{targets}-{density}", scene(targets)
    scans = [sweep.scan for sweep in simulate(scenario, 0)]
    client.create_sensor(sensor, scenario.tracker_config)
    send_all(client, sensor, scans[:10])
    page = watched_page(browser, device_scale_factor=density)
    page.goto(f"{server.url}/?sensor={sensor}&track=1")
    for number, scan in enumerate(scans[10:-TIMED], start=11):
        client.post_scan(sensor, scan)
        page.get_by_text(f"latest, frame {number}").wait_for()
    page.evaluate(PAN)
    for scan in scans[-TIMED:]:
        client.post_scan(sensor, scan)
        page.wait_for_timeout(1000)
    intervals, shown = page.evaluate("intervals")[1:], page.locator("#tracks-heading").inner_text()
    page.context.close()
    tail = statistics.quantiles(intervals, n=20)[-1]
    print(
        f"{shown:13} at {density}x: median {statistics.median(intervals):5.1f} ms, "
        f"mean {statistics.mean(intervals):5.1f}, p95 {tail:5.1f}, "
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
