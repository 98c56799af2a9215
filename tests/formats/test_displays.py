"""Tracks for chart plotters and for air traffic displays, read back by others' parsers."""

import math
from datetime import UTC, time

import numpy as np
import pynmea2
import pytest

from tracker_service.formats.output.cat062 import Cat062Encoder
from tracker_service.formats.output.nmea import NmeaEncoder

NOON = 1_620_129_600.25
KNOT = 1852 / 3600


def target(number, position=(1852, 1852), velocity=(-10 * KNOT, 0), **more):
    covariance = np.diag(np.square([10, 20, 30][: len(position)] + [1, 2, 3][: len(position)]))
    motion = {"position": list(position), "velocity": list(velocity)}
    return {"id": number, "status": "detected", "covariance": covariance.tolist(), **motion, **more}


def frame(*tracks, time=NOON, **more):
    return {"time": time, "tracks": tracks, **more}


def sentences(encoder, *frames):
    texts = [list(encoder.encode(each)) for each in frames][-1]
    assert all(len(text) <= 82 and text.endswith(b"\r\n") for text in texts)
    return [pynmea2.parse(text.decode(), check=True) for text in texts]


def test_a_track_gives_a_ttm_and_with_a_site_a_tll():
    ttm, tll = sentences(
        NmeaEncoder(), frame(target(1234, latitude=-33.999999999, longitude=151.25))
    )
    figures = ttm.distance, ttm.bearing, ttm.speed, ttm.cog, ttm.dist_cpa, ttm.time_cpa
    assert list(map(float, figures)) == pytest.approx([math.sqrt(2), 45, 10, 270, 1, 6], abs=1e-3)
    assert (ttm.brg_ref, ttm.cog_unit, ttm.dist_unit, ttm.status, ttm.name) == (*"TTNT", "1234")
    assert ttm.timestamp == tll.timestamp == time(12, 0, 0, 250_000, UTC)
    assert (tll.latitude, tll.longitude, tll.target_number) == (-34, 151.25, ttm.target_number)


@pytest.mark.parametrize("given", [{"velocity": [0, 10 * KNOT]}, {}])
def test_the_closest_approach_is_to_the_moving_platform(given):
    frames = [
        frame(target(1), time=t, platform={"position": [0, t * 10 * KNOT], "heading": 30, **given})
        for t in (-1, 0)
    ]
    (ttm,) = sentences(NmeaEncoder(), *frames)
    assert (ttm.bearing, ttm.dist_cpa, ttm.time_cpa, ttm.timestamp) == (45, 0, 6, None)


def test_extreme_and_bearing_tracks_still_give_sound_sentences():
    far = target(10**13 - 1, (-9e8, -1e3), (-1e5, -9e8), latitude=-89.9, longitude=-179.99999999)
    slow = target(10**13 - 2, (-9e8, -1e3), (-1e-9, -1e-3))
    ahead = {"id": 2, "bearing": 359.97}
    assert len(sentences(NmeaEncoder(), frame(far, slow))) == 3
    assert sentences(NmeaEncoder(), frame(ahead))[0].bearing == 0


def test_numbers_are_never_shared_and_the_nearest_tracks_have_them():
    chance, encoder, shown = np.random.default_rng(0), NmeaEncoder(), {}
    for step in range(60):
        ids = [n for n in range(5 * step, 5 * step + 130) if chance.random() < 0.97]
        ranges = {n: 1000 + 7919 * n % 20_000 for n in ids}
        said = sentences(encoder, frame(*(target(n, (0, ranges[n])) for n in ids)))
        assert len({each.target_number for each in said}) == len(said)
        for each in said:
            assert 0 <= each.target_number <= 99
            assert shown.setdefault(each.target_number, each.name) == each.name
            if each.status == "L":
                del shown[each.target_number]
        assert {int(name) for name in shown.values()} <= set(ids)
    for _ in range(3):
        said = sentences(encoder, frame(*(target(n, (0, ranges[n])) for n in ids)))
    assert len(said) == 100
    assert {int(each.name) for each in said} >= set(sorted(ids, key=ranges.get)[:75])


def test_a_track_that_was_hidden_gets_its_number_back():
    encoder = NmeaEncoder()
    both, one = frame(target(7), target(8)), frame(target(8))
    said = [[(s.target_number, s.status) for s in sentences(encoder, f)] for f in (both, one, both)]
    assert [sorted(each) for each in said] == [[(0, s), (1, "T")] for s in "TLT"]


def test_cat062_has_the_tracks_values(libasterix):
    place = {"latitude": -33.5, "longitude": 151.25, "altitude": 3048.0}
    track = target(70_000, (-1234.5, 99, 3000), (-200.25, 8, -5.08), **place)
    encoder = Cat062Encoder((25, 7))
    frames = frame(track), frame(track | {"status": "coasting"}), frame(track), frame()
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


def test_many_tracks_and_wild_ones_fill_blocks_that_fit_a_datagram(libasterix):
    tracks = [target(n, (10.0**n % 9e8, 0), (-(n**3), 0)) for n in range(120)]
    blocks = list(Cat062Encoder((0, 1)).encode(frame(*tracks, time=86_399.999)))
    assert 1000 < max(map(len, blocks)) <= 1472
    records = [record for _, record in libasterix.records(b"".join(blocks))]
    assert len({libasterix.value(each, "040") for each in records}) == 120
    assert libasterix.value(records[0], "070") == 0
