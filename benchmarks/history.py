"""Measures the time to fetch an hour of one track among 100, with one hour stored and with ten."""

import statistics
import tempfile
import time
from pathlib import Path

import httpx
import numpy as np

from tests.support.scenes import configure
from tests.support.sockets import send_all
from tests.support.stores import served_from_valkey

HOUR, TRACK_ID, REPEATS = 3600, 50, 40
POSITIONS = np.array([[x, y] for x in range(-1800, 2000, 400) for y in range(-1800, 2000, 400)])


def scans(hours):
    """Yield a scan for each second, with a noisy detection of each stationary target."""
    random = np.random.default_rng(0)
    for second in range(hours * HOUR):
        yield {
            "time": second,
            "detections": (POSITIONS + random.uniform(-5, 5, POSITIONS.shape)).round(2),
        }


def main():
    # Ten hours of 100 tracks take about 5 GB, so the store keeps them only in memory.
    with (
        tempfile.TemporaryDirectory() as folder,
        served_from_valkey(Path(folder), "--history-megabytes", 10_000) as (server, client, _),
        httpx.Client(base_url=f"{server.url}/v1/sensors", trust_env=False) as http,
    ):
        times = {(hours, form): [] for form in ("json", "csv") for hours in (1, 10)}
        for hours in (1, 10):
            client.create_sensor(f"hours-{hours}", configure("gm-phd"))
            send_all(client, f"hours-{hours}", scans(hours))
        for _ in range(REPEATS):
            for hours, form in times:
                since = hours // 2 * HOUR
                query = {"since": since, "until": since + HOUR - 1, "limit": HOUR, "format": form}
                began = time.perf_counter()
                response = http.get(f"/hours-{hours}/tracks/{TRACK_ID}", params=query)
                times[hours, form].append(1e3 * (time.perf_counter() - began))
                points = (
                    len(response.json()["items"])
                    if form == "json"
                    else response.text.count("\n") - 1
                )
                assert points == HOUR, points
        for (hours, form), spent in times.items():
            megabytes = client.sensor(f"hours-{hours}")["history"]["bytes"] / 1e6
            median = statistics.median(spent)
            ratio = median / statistics.median(times[1, form])
            print(
                f"{form:4} {hours:2} h stored ({megabytes:5.0f} MB): median {median:5.1f} ms, "
                f"longest {max(spent):5.1f} ms, {ratio:.2f} of the time with one hour"
            )


if __name__ == "__main__":
    main()
