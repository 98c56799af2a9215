"""Reading ground truth in step with frames."""

import numpy as np
import pytest

from tests.formats.input.scoring_samples import scoring_line
from tests.support.json_lines import write_lines
from tracker_service.errors import TrackerError
from tracker_service.formats.input.scoring import TruthReader, read_frames


@pytest.mark.parametrize(
    ("truth", "hint"),
    [
        ([scoring_line(1)], "ends before the frame at time 2"),
        ([scoring_line(1), scoring_line(2.5)], "line 2: its time is 2.5"),
        ([scoring_line(1), scoring_line(2, 7, 7)], "line 2: targets: the id '7' is there 2 times"),
        ([scoring_line(1), scoring_line(2, None)], r"line 2: targets\[0\].id"),
        ([scoring_line(1, field="tracks")], "line 1: targets: is required"),
        ([{"time": 1, "targets": [{"id": 1, "position": [0, np.nan]}]}], r"position\[1\]"),
    ],
)
def test_truth_that_does_not_fit_the_frames_is_refused(tmp_path, truth, hint):
    frames = write_lines(
        tmp_path / "frames", [scoring_line(time, 1, field="tracks") for time in (1, 2)]
    )
    reader = TruthReader(write_lines(tmp_path / "truth", truth))
    with pytest.raises(TrackerError, match=hint):
        [reader.targets_at(frame["time"]) for frame in read_frames(frames)]
