"""Reading ground truth in step with frames."""

import numpy as np
import pytest

from tests.formats.input.scoring_samples import scoring_line
from tests.support.json_lines import write_lines
from tracker_service.errors import TrackerError
from tracker_service.formats.input.scoring import TruthReader, read_frames, with_derived_velocities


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


@pytest.mark.parametrize(
    "field",
    [{"velocity": 7.5}, {"covariance": [1, 0, 0, 1]}, {"covariance": [[1, 0], [1]]}],
    ids=str,
)
def test_an_optional_field_of_another_shape_is_ignored(tmp_path, field):
    track = {"id": "a", "position": [1, 2]}
    path = write_lines(tmp_path / "frames", [{"time": 1, "tracks": [track | field]}])
    assert next(read_frames(path))["tracks"] == [track]


def test_derived_velocities_match_numpys_gradient_at_uneven_times(tmp_path):
    random = np.random.default_rng(0)
    times, places = random.uniform(1, 5, 8).cumsum(), random.normal(0, 50, (8, 3))
    lines = [
        {"time": time, "targets": [{"id": 1, "position": place}]}
        for time, place in zip(times.tolist(), places.tolist(), strict=True)
    ]
    reader = TruthReader(write_lines(tmp_path / "truth", lines), derive_velocities=True)
    first, *inner, last = (reader.targets_at(time)[0].get("velocity") for time in times)
    assert (first, last, reader.count_unused_lines()) == (None, None, 0)
    assert np.array(inner) == pytest.approx(np.gradient(places, times, axis=0)[1:-1])


def test_a_rate_is_derived_across_north_but_not_across_a_gap_or_over_a_given_one():
    def middle(times, **given):
        lines = [
            {"time": time, "targets": [{"id": 1, "bearing": bearing, **given}]}
            for time, bearing in zip(times, (358, 0, 2), strict=True)
        ]
        return list(with_derived_velocities(lines))[1]["targets"][0].get("bearing_rate")

    assert middle((0, 2, 4)) == 1
    assert middle((0, 2, 400)) is None
    assert middle((0, 2, 4), bearing_rate=0.9) == 0.9
