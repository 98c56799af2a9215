"""However a file is damaged, reading it gives scans, refusals or a `TrackerError`."""

import gzip
import json
import random
from contextlib import suppress

import dpkt
import pytest

from tests.formats.input.capture_samples import (
    capture_file,
    ethernet_frames,
    reversed_fragment_frames,
)
from tests.formats.input.table_samples import (
    SAVED_FORMS,
    SCANS,
    make_table,
)
from tests.support.asterix import (
    TRAFFIC,
    raw_file,
    simulate_radar,
)
from tests.support.sources import read_source
from tracker_service.errors import TrackerError

EVENTS = simulate_radar(TRAFFIC[:6], 3)[0]
PLATFORM_HEADER = "time,range,bearing,heading,own_x,own_y"
VALID_FILES = {
    "asterix": raw_file(EVENTS),
    "pcap": capture_file(EVENTS, wrap=reversed_fragment_frames),
    "pcapng": capture_file(EVENTS, dpkt.pcapng.Writer, ethernet_frames),
    "gzip": gzip.compress(raw_file(EVENTS)),
    "platform": make_table(PLATFORM_HEADER, lambda *row: (*row, 9, 1, 2))[:600],
    "array": json.dumps(
        [each | {"platform": {"position": [1, 2]}} for each in SCANS[:4]], indent=1
    ),
    **{name: SAVED_FORMS[name][:700] for name in ("decimal commas", "date and time", "notes")},
    **{name: SAVED_FORMS[name][:700] for name in ("utf-16 tabs", "json named plots", "json names")},
}
FUZZ_TOKENS = [
    b"\0",
    b"\xff\xff",
    b'"',
    b"\n",
    b",",
    b"[",
    b"{",
    b"e999",
    b"9" * 30,
    b"null",
    b"-",
    b":",
]


def corrupt(data, rng):
    """Return the data with a few spans replaced or removed, and sometimes cut short."""
    data = bytearray(data)
    for _ in range(rng.choice((1, 1, 2, 8))):
        start = rng.randrange(len(data) + 1)
        end = start + rng.choice((0, 1, 1, 4, 40))
        other = rng.randrange(len(data) + 1)
        data[start:end] = rng.choice(
            [rng.randbytes(end - start), rng.choice(FUZZ_TOKENS), data[other : other + 30], b""]
        )
    return bytes(data[: rng.randrange(len(data) + 1)] if rng.random() < 0.2 else data)


@pytest.mark.parametrize("kind", VALID_FILES)
def test_damage_never_crashes_a_reader(kind, pytestconfig):
    original, rng, outcomes = VALID_FILES[kind], random.Random(kind), set()
    for _ in range(10_000 if pytestconfig.getoption("long") else 250):
        data = corrupt(original.encode() if isinstance(original, str) else original, rng)
        with suppress(TrackerError):
            found = read_source(data, scan_period=rng.choice((None, 2.5)))
            outcomes.add(bool(found.refusals or found.skipped))
    # The damage should be light enough that some files read cleanly, and heavy enough that some
    # do not. Damage to a gzip file nearly always ends in an error.
    assert outcomes == {False, True} or (kind == "gzip" and outcomes)


def test_a_truncated_file_is_never_taken_for_a_complete_one():
    whole = len(read_source(VALID_FILES["asterix"]).scans)
    for kind in ("asterix", "pcap", "pcapng"):
        for cut in range(1, 8):
            found = read_source(VALID_FILES[kind][:-cut])
            assert found.refusals
            assert len(found.scans) == whole
