"""An example sensor, which feeds a server with the scans of a simulated radar.

The radar sees one boat that passes 900 m to the north at 8 m/s, and an occasional false alarm.

    python sensor.py [URL] [SECONDS_BETWEEN_SCANS]
"""

import math
import random
import sys
import time

from tracker_client import Client

url = sys.argv[1] if sys.argv[1:] else "http://127.0.0.1:8000"
pause = float(sys.argv[2]) if sys.argv[2:] else 1.0
# The noise and the coverage, each in range (metres) and then bearing (degrees).
radar = {"noise_std": [10, 0.5], "region": [[0, 3000], [0, 360]]}

with Client(url) as client:
    session = client.create_sensor("example", {"preset": "marine-radar", "sensor": radar})
    # Scan times must keep rising, even if an earlier run left the session ahead of the clock.
    start = max(time.time(), session["time"] or 0) + 1
    with client.feed("example") as feed:
        for second in range(30):
            east, north = -150 + 8 * second, 900
            distance, bearing = math.hypot(east, north), math.degrees(math.atan2(east, north))
            detections = [[random.gauss(distance, 10), random.gauss(bearing, 0.5)]]
            if random.random() < 0.3:
                detections.append([random.uniform(0, 3000), random.uniform(0, 360)])
            feed.send({"time": start + second, "detections": detections})
            time.sleep(pause)
    print(feed.accepted, "scans were stored")
