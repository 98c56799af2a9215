"""Scores on the real recordings that TRACKER_RECORDINGS names; see docs/recordings.md.

Each recording is tracked with its preset, by each filter that has motion modes. Each radar is then
tracked by every filter with the settings that were roughly fitted to it, and no preset.
"""

import sys
import time

from tests.support.recordings import HAS_RECORDINGS, HOW_TO_GET_THEM, RADARS, WITH_TRUTH
from tests.support.scenes import WITH_MODES, track
from tests.support.scoring import mean_scores, score_run
from tracker_service.tracking.filters import FILTERS

SCORES = "ospa", "gospa", "missed", "false", "idf1", "switches"


def configurations(name):
    """Yield a title and a configuration for each row of the named recording's table."""
    recording = WITH_TRUTH[name]
    for filter_name in WITH_MODES:
        config = recording.preset_config() | {"filter": {"type": filter_name}}
        yield f"{recording.preset}, {filter_name}", config
    if name in RADARS:
        for filter_name in FILTERS:
            yield f"rough fit, {filter_name}", recording.fitted_config(filter_name)


def measure(config, runs, cutoff):
    """Return the mean scores over the runs, and the milliseconds of CPU time for each scan."""
    first_scans, _ = runs[0]
    track(config, first_scans[:5])  # This loads the kernels before the clock starts.
    began = time.process_time()
    tracked = [(track(config, scans), truth) for scans, truth in runs]
    milliseconds = 1e3 * (time.process_time() - began) / sum(len(scans) for scans, _ in runs)
    scores = [score_run(frames, truth, cutoff) for frames, truth in tracked]
    return mean_scores(scores), milliseconds


def main():
    if not HAS_RECORDINGS:
        sys.exit(f"To run this benchmark, {HOW_TO_GET_THEM}.")
    for name, recording in WITH_TRUTH.items():
        runs = recording.read_runs()
        print(f"{name}, cut-off {recording.cutoff}")
        for title, config in configurations(name):
            scores, milliseconds = measure(config, runs, recording.cutoff)
            figures = (f"{score} {scores[score]:.2f}" for score in SCORES)
            print(f"  {title:26}", *figures, f"{milliseconds:.2f} ms", sep="  ", flush=True)


if __name__ == "__main__":
    main()
