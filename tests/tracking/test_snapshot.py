"""Snapshots continue bit for bit, and a damaged one is refused."""

import json
import struct
import zlib

import numpy as np
import pytest

from tests.support.scenes import assert_valid_track, harbour, track
from tracker_service import SnapshotError, Tracker
from tracker_service.tracking.migrations import VERSION


def midway(filter_name):
    config, scans = harbour(21, filter_name)
    tracker = Tracker(config)
    for scan in scans[:-1]:
        tracker.update(**scan)
    return tracker.snapshot(), scans[-1]


def forged(snapshot, change):
    """Return the snapshot with a good checksum, after `change(header, arrays)`."""
    (length,) = struct.unpack_from("<I", snapshot, 16)
    header, offset, arrays = json.loads(snapshot[20 : 20 + length]), 20 + length, {}
    for name, (kind, shape) in header["arrays"].items():
        arrays[name] = np.frombuffer(snapshot, kind, np.prod(shape), offset).reshape(shape).copy()
        offset += arrays[name].nbytes
    change(header, arrays)
    header["arrays"] = {name: [array.dtype.str, array.shape] for name, array in arrays.items()}
    text = json.dumps(header).encode()
    body = text + b"".join(array.tobytes() for array in arrays.values())
    return snapshot[:12] + struct.pack("<II", zlib.crc32(body), len(text)) + body


@pytest.mark.parametrize("motion", ["constant-velocity", "constant-turn"])
def test_a_tracker_restored_before_every_scan_gives_the_same_bits(variant, motion):
    config, scans = harbour(30)
    config |= {"filter": variant, "motion": {"type": motion}}
    snapshot, frames = Tracker(config).snapshot(), []
    for scan in scans:
        tracker = Tracker.restore(snapshot)
        assert tracker.snapshot() == snapshot
        frames.append(tracker.update(**scan).to_dict())
        snapshot = tracker.snapshot()
    assert frames == track(config, scans)
    assert frames[-1]["tracks"]


@pytest.mark.parametrize("filter_name", ["gm-cphd", "gm-phd", "gsc-phd", "smc-phd"])
def test_births_that_wait_for_the_next_scan_are_in_the_snapshot(filter_name):
    config, scans = harbour(12, filter_name)
    config["birth"]["type"] = "measurement"
    tracker, frames = Tracker(config), []
    for scan in scans:
        tracker = Tracker.restore(tracker.snapshot())
        frames.append(tracker.update(**scan).to_dict())
    assert frames == track(config, scans)
    assert frames[-1]["tracks"]


def test_a_newer_format_is_refused_by_name():
    snapshot, _ = midway("gm-cphd")
    with pytest.raises(SnapshotError, match=rf"format version {VERSION + 1}.*upgrade"):
        Tracker.restore(snapshot[:8] + struct.pack("<I", VERSION + 1) + snapshot[12:])


def test_any_cut_or_changed_byte_is_noticed(filter_name):
    snapshot, _ = midway(filter_name)
    for place in [*range(40), *np.random.default_rng(0).integers(len(snapshot), size=100)]:
        changed = snapshot[:place] + bytes([snapshot[place] ^ 1]) + snapshot[place + 1 :]
        for damaged in (snapshot[:place], changed):
            with pytest.raises(SnapshotError):
                Tracker.restore(damaged)


def test_no_array_that_would_mislead_the_kernels_is_let_in(filter_name):
    snapshot, _ = midway(filter_name)
    found = {}
    assert Tracker.restore(forged(snapshot, lambda _, arrays: found.update(arrays))).frame == 20
    for name in found:
        faults = [
            lambda a: a[:0] if len(a) else np.ones((1, *a.shape[1:])),
            lambda a: a[None],
            lambda a: a.astype("<f4"),
        ]
        for fault in faults:

            def change(_, arrays, name=name, fault=fault):
                arrays[name] = fault(arrays[name])

            with pytest.raises(SnapshotError, match="damaged"):
                Tracker.restore(forged(snapshot, change))


@pytest.mark.parametrize("value", [-1, 10**6, 10**18])
def test_an_index_out_of_bounds_is_refused_or_never_followed(filter_name, value):
    snapshot, scan = midway(filter_name)
    arrays = {}
    forged(snapshot, lambda _, found: arrays.update(found))
    for name in (name for name, array in arrays.items() if array.dtype.kind == "i"):
        try:
            tracker = Tracker.restore(forged(snapshot, lambda _, a, name=name: a[name].fill(value)))
        except SnapshotError:
            continue
        frame = tracker.update(**scan).to_dict()
        assert frame["tracks"]
        for each in frame["tracks"]:
            assert_valid_track(each)


@pytest.mark.parametrize("field", ["config", "frame", "time", "last_id", "diagnostics"])
def test_a_bad_header_is_refused(field):
    with pytest.raises(SnapshotError, match=field):
        Tracker.restore(forged(midway("gm-cphd")[0], lambda header, _: header.update({field: "x"})))
