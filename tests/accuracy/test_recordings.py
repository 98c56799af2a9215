import json
import runpy
import subprocess
import sys

import numpy as np
import pytest

from tests.support.json_lines import read_lines
from tests.support.recordings import RECORDINGS, needs_recordings
from tests.support.scenes import usually
from tracker_service import Tracker
from tracker_service.tracking.frame import peaks


@needs_recordings
@pytest.mark.parametrize("cases", usually(["core", "papers", "field"], "core", "field"))
def test_accuracy_on_the_reference_scenarios_and_recordings_is_within_its_limits(cases):
    check = [sys.executable, "-B", RECORDINGS / "checks/accuracy.py", cases]
    result = subprocess.run(check, capture_output=True, text=True, timeout=500)
    assert result.returncode == 0, result.stdout + result.stderr


@needs_recordings
@pytest.mark.parametrize(("scenario", "toolbox_ospa"), [("cphd-linear", 19.6), ("cphd-turn", 39.1)])
def test_with_the_papers_extraction_gm_cphd_scores_as_its_authors_toolbox(scenario, toolbox_ospa):
    """The paper reports the heaviest components, as many as the most probable count."""
    score = runpy.run_path(RECORDINGS / "checks/score.py")["score"]
    folder = RECORDINGS / "scenarios" / scenario
    config, errors = json.loads((folder / "config.json").read_text()), []
    config["filter"]["separate_detections"] = False
    for scans in sorted(folder.glob("*.scans.jsonl")):
        tracker, frames = Tracker(config), []
        for scan in read_lines(scans):
            frame = tracker.update(**scan)
            tracks = [{"id": row, "position": place} for row, place in enumerate(peaks(frame))]
            frames.append(frame.to_dict() | {"tracks": tracks})
        errors.append(
            score(frames, read_lines(str(scans).replace(".scans.", ".truth.")), 100)["ospa"]
        )
    print(f"{scenario}: OSPA {np.mean(errors):.1f}")
    assert np.mean(errors) == pytest.approx(toolbox_ospa, rel=0.03)
