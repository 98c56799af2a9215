"""The allocation of track numbers, seen through NMEA, which has only 100 of them."""

import numpy as np

from tests.formats.output.samples import last_sentences, make_frame, make_track
from tracker_service.formats.output.nmea import NmeaEncoder


def test_numbers_are_never_shared_and_the_nearest_tracks_have_them():
    rng, encoder, shown = np.random.default_rng(0), NmeaEncoder(), {}
    # A window of about 130 ids slides along, so tracks keep coming and going. Some are missed.
    for step in range(60):
        ids = [n for n in range(5 * step, 5 * step + 130) if rng.random() < 0.97]
        ranges = {n: 1000 + 7919 * n % 20_000 for n in ids}
        sentences = last_sentences(
            encoder, make_frame(*(make_track(n, (0, ranges[n])) for n in ids))
        )
        assert len({each.target_number for each in sentences}) == len(sentences)
        for each in sentences:
            assert 0 <= each.target_number <= 99
            assert shown.setdefault(each.target_number, each.name) == each.name
            if each.status == "L":
                del shown[each.target_number]
        assert {int(name) for name in shown.values()} <= set(ids)
    # Once the tracks stop changing, the numbers settle on the nearest of them.
    for _ in range(3):
        sentences = last_sentences(
            encoder, make_frame(*(make_track(n, (0, ranges[n])) for n in ids))
        )
    assert len(sentences) == 100
    assert {int(each.name) for each in sentences} >= set(sorted(ids, key=ranges.get)[:75])


def test_a_track_that_was_hidden_gets_its_number_back():
    encoder = NmeaEncoder()
    both, one = make_frame(make_track(7), make_track(8)), make_frame(make_track(8))
    sentences = [
        [(s.target_number, s.status) for s in last_sentences(encoder, f)] for f in (both, one, both)
    ]
    assert [sorted(each) for each in sentences] == [[(0, s), (1, "T")] for s in "TLT"]
