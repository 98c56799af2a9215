"""Every filter's OSPA and IDF1 on the reference scenarios and recordings."""

import json
import runpy
import statistics
import sys

from tests.support.recordings import RECORDINGS, read_runs
from tests.support.scenes import track
from tracker_service.tracking.filters import FILTERS

# OSPA's cut-off for each, in metres.
CUTOFFS = {
    "scenarios/cphd-linear": 100,
    "scenarios/cphd-turn": 100,
    "scenarios/aco": 100,
    "scenarios/aco-low-pd": 100,
    "scenarios/bearings-only": 4000,
    "recordings/ferry": 40,
    "recordings/joyride": 100,
    "recordings/approach-radar": 200,
}


def main():
    if not RECORDINGS.is_dir():
        sys.exit("This needs the reference scenarios and their scorer, in ../shared.")
    score = runpy.run_path(RECORDINGS / "checks/score.py")["score"]
    for name, cutoff in CUTOFFS.items():
        config = json.loads((RECORDINGS / name / "config.json").read_text())
        runs = read_runs(name)
        for filter_name in FILTERS:
            config["filter"] = {"type": filter_name}
            scores = [score(track(config, scans), truth, cutoff) for scans, truth in runs]
            ospa, idf1 = (statistics.mean(each[key] for each in scores) for key in ("ospa", "idf1"))
            print(f"{name:26} {filter_name:10} OSPA {ospa:6.1f}  IDF1 {idf1:.2f}")


if __name__ == "__main__":
    main()
