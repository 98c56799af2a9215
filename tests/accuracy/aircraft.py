"""Scoring `air-radar`'s velocities against those that the aircraft themselves sent in Mode S."""

import numpy as np

from tests.support.json_lines import read_lines
from tests.support.recordings import RECORDINGS
from tests.support.scenes import track

SENSOR = {"noise_std": [10, 0.05], "region": [[0, 112_000], [0, 360]]}
# A track is scored from this age in seconds. An aircraft is level below the first of the two angles
# of roll, and turning above the second.
MIN_AGE, LEVEL_ROLL, TURNING_ROLL = 20, 2, 10
# This is the 95th percentile of the chi-square distribution with two degrees of freedom.
ELLIPSE_95 = 5.99


def velocity_scores(filter_name):
    """Return the errors at the 95th percentile, in m/s and degrees, and the NEES for each axis."""
    folder = RECORDINGS / "recordings" / "aircraft-velocity"
    config = {"preset": "air-radar", "filter": {"type": filter_name}, "sensor": SENSOR}
    frames, rows, count = track(config, read_lines(folder / "scans.jsonl")), [], 0
    for frame, line in zip(frames, read_lines(folder / "reports.jsonl"), strict=True):
        settled = [t for t in frame["tracks"] if frame["time"] - t["first_seen"] >= MIN_AGE]
        tracks = {each["detection"]: each for each in settled}
        count += len(line["reports"])
        rows += [
            _errors(tracks[r["detection"]], r) for r in line["reports"] if r["detection"] in tracks
        ]
    roll, speed, course, squared_distance = np.transpose(rows)
    return {
        "tracked": len(rows) / count,
        "level_speed": np.quantile(speed[roll < LEVEL_ROLL], 0.95),
        "level_course": np.quantile(course[roll < LEVEL_ROLL], 0.95),
        "turning_course": np.quantile(course[roll > TURNING_ROLL], 0.95),
        "median_nees": np.median(squared_distance) / 2,
        "in_95": np.mean(squared_distance < ELLIPSE_95),
    }


def _errors(found, report):
    # As the complex number north + i east, a velocity's angle is its course.
    estimate = complex(*found["velocity"][::-1])
    reported = report["speed"] * np.exp(1j * np.radians(report["course"]))
    error = np.array([(estimate - reported).imag, (estimate - reported).real])
    return (
        abs(report["roll"]),
        abs(abs(estimate) - report["speed"]),
        abs(np.angle(estimate * reported.conjugate(), deg=True)),
        error @ np.linalg.solve(np.array(found["covariance"])[2:, 2:], error),
    )
