"""Ways to follow a tracker's warnings through a list of scans."""

from tracker_service import Tracker

SEEDS = range(3)


def codes_by_scan(config, scans):
    """Return the codes of the warnings after each scan."""
    tracker, codes = Tracker(config), []
    for scan in scans:
        tracker.update(**scan)
        codes.append([each["code"] for each in tracker.warnings])
    return codes


def restored_at_each_scan(config, scans):
    """Check that a tracker which is restored before each scan matches one which never is."""
    steady = Tracker(config)
    for scan in scans:
        restored = Tracker.restore(steady.snapshot())
        assert restored.update(**scan).to_dict() == steady.update(**scan).to_dict()
        assert restored.snapshot() == steady.snapshot()
    return restored
