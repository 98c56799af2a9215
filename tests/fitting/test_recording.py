"""The checks on a recording's scans, and the placing of its plots on the ground."""

import pytest

from tracker_service.config.scan import ScanMessage
from tracker_service.config.session import Config
from tracker_service.errors import ScanError
from tracker_service.fitting.recording import MAX_DETECTIONS, Recording


def recording_of(**scan):
    recording = Recording(Config.read({"preset": "marine-radar"}))
    recording.add(ScanMessage.read(scan))
    return recording


def test_a_plot_is_placed_from_where_the_platform_was_at_its_time():
    platform = {"position": [10, 20], "velocity": [4, 0], "heading": 60}
    recording = recording_of(time=5, detections=[[100, 30]], detection_times=[3], platform=platform)
    assert recording.plots().positions[0] == pytest.approx([10 - 2 * 4 + 100, 20])


def test_a_platform_that_drops_out_is_carried_on():
    platform = {"position": [10, 20], "velocity": [4, 0]}
    recording = recording_of(time=5, detections=[], platform=platform)
    recording.add(ScanMessage.read({"time": 7, "detections": [[100, 0]]}))
    assert recording.plots().positions[0] == pytest.approx([18, 120])


@pytest.mark.parametrize(
    ("changes", "hint"),
    [
        ({"time": 5}, "not after the last scan"),
        ({"detections": [[1, 2, 3]]}, r"is \[range, bearing\], got 3"),
        ({"detections": [[-900, 2]]}, "cannot be negative"),
        ({"detection_times": [6, 6]}, "one time for each"),
        ({"detection_times": [-1e4]}, "the same clock"),
    ],
)
def test_an_unsuitable_scan_is_refused_and_not_kept(changes, hint):
    recording = recording_of(time=5, detections=[[100, 30]])
    with pytest.raises(ScanError, match=hint):
        recording.add(ScanMessage.read({"time": 6, "detections": [[100, 30]]} | changes))
    assert (recording.times, len(recording.plots())) == ([5], 1)


def test_a_recording_fills_up():
    assert not recording_of(time=0, detections=[[1, 2]]).is_full
    assert recording_of(time=0, detections=[[1, 2]] * MAX_DETECTIONS).is_full
