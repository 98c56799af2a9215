"""Whatever is done to a file, reading it ends in scans, refusals or an error that is ours."""

import gzip
import json
import random
from contextlib import suppress

import dpkt
import pytest

from tests.formats.test_asterix import CROWD, capture, ethernet, fragments_backwards
from tests.formats.test_tables import FORMS, SCANS, table
from tests.support.files import raw, read, turning
from tracker_service.errors import TrackerError

EVENTS = turning(CROWD[:6], 3)[0]
PLATFORM = "time,range,bearing,heading,own_x,own_y"
SEEDS = {
    "asterix": raw(EVENTS),
    "pcap": capture(EVENTS, wrap=fragments_backwards),
    "pcapng": capture(EVENTS, dpkt.pcapng.Writer, ethernet),
    "gzip": gzip.compress(raw(EVENTS)),
    "platform": table(PLATFORM, lambda *row: (*row, 9, 1, 2))[:600],
    "array": json.dumps(
        [each | {"platform": {"position": [1, 2]}} for each in SCANS[:4]], indent=1
    ),
    **{name: FORMS[name][:700] for name in ("decimal commas", "date and time", "notes")},
    **{name: FORMS[name][:700] for name in ("utf-16 tabs", "json named plots", "json names")},
}
WORDS = [b"\0", b"\xff\xff", b'"', b"\n", b",", b"[", b"{", b"e999", b"9" * 30, b"null", b"-", b":"]


def damaged(data, chance):
    data = bytearray(data)
    for _ in range(chance.choice((1, 1, 2, 8))):
        start = chance.randrange(len(data) + 1)
        end = start + chance.choice((0, 1, 1, 4, 40))
        other = chance.randrange(len(data) + 1)
        data[start:end] = chance.choice(
            [chance.randbytes(end - start), chance.choice(WORDS), data[other : other + 30], b""]
        )
    return bytes(data[: chance.randrange(len(data) + 1)] if chance.random() < 0.2 else data)


@pytest.mark.parametrize("kind", SEEDS)
def test_damage_never_crashes_a_reader(kind, pytestconfig):
    seed, chance, outcomes = SEEDS[kind], random.Random(kind), set()
    for _ in range(10_000 if pytestconfig.getoption("long") else 250):
        data = damaged(seed.encode() if isinstance(seed, str) else seed, chance)
        with suppress(TrackerError):
            found = read(data, scan_period=chance.choice((None, 2.5)))
            outcomes.add(bool(found.refusals or found.skipped))
    assert outcomes == {False, True} or (kind == "gzip" and outcomes)


def test_a_file_that_is_cut_anywhere_is_never_taken_for_whole():
    whole = len(read(SEEDS["asterix"]).scans)
    for kind in ("asterix", "pcap", "pcapng"):
        for cut in range(1, 8):
            found = read(SEEDS[kind][:-cut])
            assert found.refusals
            assert len(found.scans) == whole
