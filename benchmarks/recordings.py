"""Each preset's scores on the recordings, with each filter that it suits, and without it."""

import json
import runpy
import statistics
import sys
import time

from tests.support.recordings import RECORDINGS, read_runs
from tests.support.scenes import WITH_MODES, track

SCORES = "ospa", "gospa", "missed", "false", "idf1", "switches"
CIRCLE = [0, 360]
# The folder, its files, the cut-off, the preset, and the sensor's noise and region.
CASES = [
    ("ferry", "*", 40, "marine-radar", [5, 2.5], [[0, 500], CIRCLE]),
    ("joyride", "*", 100, "marine-radar", [15, 2], [[0, 2200], CIRCLE]),
    ("approach-radar", "*", 200, "air-radar", [15, 0.1], [[0, 112_000], CIRCLE]),
    ("towed-array", "whistles", 3, "passive-sonar", [0.5], [[0, 180]]),
    ("towed-array", "clicks", 3, "passive-sonar", [0.5], [[0, 180]]),
]


def contenders(folder, preset, sensor):
    for name in WITH_MODES:
        yield f"{preset}, {name}", {"preset": preset, "filter": {"type": name}, "sensor": sensor}
    if (fitted := RECORDINGS / folder / "config.json").exists():
        for name in ("gm-cphd", "aco-gmphd"):
            yield f"rough fit, {name}", json.loads(fitted.read_text()) | {"filter": {"type": name}}


def main():
    if not RECORDINGS.is_dir():
        sys.exit("This needs the recordings and their scorer, in ../shared.")
    score = runpy.run_path(RECORDINGS / "checks/score.py")["score"]
    for name, files, cutoff, preset, noise, region in CASES:
        folder, sensor = f"recordings/{name}", {"noise_std": noise, "region": region}
        runs = read_runs(name, files)
        print(f"{name} {files.strip('*')}, cut-off {cutoff}")
        for title, config in contenders(folder, preset, sensor):
            track(config, runs[0][0][:5])  # loads the kernels
            began = time.process_time()
            frames = [track(config, scans) for scans, _ in runs]
            each = 1e3 * (time.process_time() - began) / sum(map(len, frames))
            scores = [
                score(run, truth, cutoff) for run, (_, truth) in zip(frames, runs, strict=True)
            ]
            figures = (f"{key} {statistics.mean(run[key] for run in scores):.2f}" for key in SCORES)
            print(f"  {title:26}", *figures, f"{each:.2f} ms", sep="  ")


if __name__ == "__main__":
    main()
