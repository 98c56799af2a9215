"""ASTERIX CAT062 records, read back by libasterix."""

import pytest

from tests.formats.output.samples import make_frame, make_track
from tracker_service.formats.output.cat062 import Cat062Encoder


def test_cat062_has_the_tracks_values(libasterix):
    place = {"latitude": -33.5, "longitude": 151.25, "altitude": 3048.0}
    track = make_track(70_000, (-1234.5, 99, 3000), (-200.25, 8, -5.08), **place)
    encoder = Cat062Encoder((25, 7))
    frames = (
        make_frame(track),
        make_frame(track | {"status": "coasting"}),
        make_frame(track),
        make_frame(),
    )
    records = [record for each in frames for _, record in libasterix.records(*encoder.encode(each))]
    wanted = {
        "010 SAC": 25,
        "010 SIC": 7,
        "070": 43_200.25,
        "040": 1,
        "100 X": -1234.5,
        "100 Y": 99,
        "185 VX": -200.25,
        "185 VY": 8,
        "105 LAT": -33.5,
        "105 LON": 151.25,
        "130": 10_000,
        "220": -1000,
        "500 APC X": 10,
        "500 APC Y": 20,
        "500 ATV X": 1,
        "500 ATV Y": 2,
        "080 CNF": 0,
        "080 MON": 1,
    }
    found = {name: libasterix.value(records[0], *name.split()) for name in wanted}
    assert found == pytest.approx(wanted, abs=1e-5)
    flags = [[libasterix.value(each, "080", n) for n in ("TSB", "CST", "TSE")] for each in records]
    assert flags == [[1, 0, 0], [0, 1, 0], [0, 0, 0], [0, 1, 1]]


def test_many_tracks_with_extreme_values_fill_blocks_that_fit_a_datagram(libasterix):
    tracks = [make_track(n, (10.0**n % 9e8, 0), (-(n**3), 0)) for n in range(120)]
    blocks = list(Cat062Encoder((0, 1)).encode(make_frame(*tracks, time=86_399.999)))
    assert 1000 < max(map(len, blocks)) <= 1472
    records = [record for _, record in libasterix.records(b"".join(blocks))]
    assert len({libasterix.value(each, "040") for each in records}) == 120
    assert libasterix.value(records[0], "070") == 0
