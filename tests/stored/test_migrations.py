"""Snapshots of earlier versions are migrated whole, and the format never changes unnoticed."""

import json
import struct
import zlib

import numpy as np
import pytest

from tests.stored.write import CONFIGS, FOLDER
from tracker_service import SnapshotError, Tracker
from tracker_service.tracking import migrations, snapshot

RELEASED = sorted(FOLDER.glob("*/*.snapshot"))
# When this test fails, append a migration, and record the new version's checksum here.
LAYOUT_CHECKSUMS = {2: 4135600472}

each_released = pytest.mark.parametrize(
    "path", RELEASED, ids=lambda path: f"{path.parent.name}-{path.stem}"
)


def split(data):
    """Return a snapshot's version, header and arrays' bytes, by docs/stored-formats.md."""
    version, _, length = struct.unpack_from("<III", data, 8)
    header, offset, arrays = json.loads(data[20 : 20 + length]), 20 + length, []
    for dtype, shape in header["arrays"].values():
        size = np.dtype(dtype).itemsize * int(np.prod(shape))
        arrays.append(data[offset : offset + size])
        offset += size
    return version, header, arrays


def join(version, header, arrays):
    text = json.dumps(header).encode()
    body = text + b"".join(arrays)
    return snapshot.MAGIC + struct.pack("<III", version, zlib.crc32(body), len(text)) + body


def leaves(value):
    return [x for each in value.values() for x in leaves(each)] if type(value) is dict else [value]


def is_subsequence(old, new):
    """Return whether `new` has all of `old` in the same order. A later version may add more."""
    remaining = iter(new)
    return all(each in remaining for each in old)


def test_the_names_and_types_in_a_snapshot_change_only_with_its_version():
    layout = {}
    for name, config in CONFIGS.items():
        _, header, _ = split(Tracker(config).snapshot())
        arrays = {path: [dtype, shape[1:]] for path, (dtype, shape) in header["arrays"].items()}
        layout[name] = [sorted(header), header["diagnostics"], arrays]
    checksum = zlib.crc32(json.dumps(layout, sort_keys=True).encode())
    assert checksum == LAYOUT_CHECKSUMS.get(migrations.VERSION)


@each_released
def test_a_released_snapshot_keeps_every_array_and_is_written_in_the_current_version(path):
    _, _, old_arrays = split(path.read_bytes())
    current = Tracker.restore(path.read_bytes()).snapshot()
    version, _, arrays = split(current)
    assert version == migrations.VERSION
    assert set(old_arrays) <= set(arrays)
    assert Tracker.restore(current).snapshot() == current


def test_version_1_keeps_each_array_and_each_diagnostic_in_its_place():
    """The migrations keep the order, so a wrong name would show as a wrong order."""
    version, header, arrays = split((FOLDER / "0.1.0/marine-radar.snapshot").read_bytes())
    header["signs"] = {
        "fresh_starts": 1,
        "bearings": {"seen": 2, "least": 3.0, "greatest": 4.0, "widest_scan": 5.0},
        "strays": {"seen": 6.0, "outside": 7.0, "column": 8, "example": 9.0},
        "wait": {"scans": 10, "detections": 11, "probe": [12.0], "steps": 13}
        | {"speeds": 14.0, "chance": 15.0, "is_over": True},
    }
    _, migrated, new_arrays = split(Tracker.restore(join(version, header, arrays)).snapshot())
    assert is_subsequence(leaves(header["signs"]), leaves(migrated["diagnostics"]))
    assert is_subsequence(arrays, new_arrays)


@pytest.mark.parametrize("signs", [None, "x", {}, {"fresh_starts": 0, "bearings": 3}])
def test_a_damaged_header_of_version_1_is_refused_as_damaged(signs):
    version, header, arrays = split((FOLDER / "0.1.0/pmb.snapshot").read_bytes())
    with pytest.raises(SnapshotError, match="damaged"):
        Tracker.restore(join(version, header | {"signs": signs}, arrays))


def test_migrations_run_in_order_from_the_snapshots_own_version(monkeypatch):
    def append(letter):
        return lambda header, arrays: ({"steps": header["steps"] + letter}, arrays)

    monkeypatch.setattr(migrations, "MIGRATIONS", [append("a"), append("b"), append("c")])
    found = [migrations.migrate(version, {"steps": ""}, {})[0]["steps"] for version in (1, 2, 3, 4)]
    assert found == ["abc", "bc", "c", ""]
