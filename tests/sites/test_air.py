"""The air preset through outages, fades and stray plots, with the three main filters."""

import numpy as np

from tests.sites.scenes import Site, each_filter_and_seed, ids_of, straight, tracks_on
from tests.support.scenes import track

pytestmark = each_filter_and_seed
AIRCRAFT = [
    straight((40_000, 30_000), 230, 100),
    straight((-90_000, 120_000), 210, 200),
    straight((150_000, -60_000), 250, 310),
    straight((-200_000, -250_000), 220, 45),
]


def site(seconds, is_seen=lambda random, target, time: True, clutter=()):
    return Site(AIRCRAFT, clutter, noise=(50, 0.1), period=5, seconds=seconds, is_seen=is_seen)


def tracked(scans, filter_type):
    frames = track({"preset": "air-radar", "filter": {"type": filter_type}}, scans)
    return frames, [each for frame in frames for each in frame["tracks"]]


def test_an_aircraft_that_is_missed_after_an_outage_is_not_thrown(filter_type, seed):
    scans = site(350, lambda random, target, time: (target, time) != (1, 280)).scans(seed)
    _, shown = tracked([scan for scan in scans if not 145 < scan["time"] < 280], filter_type)
    assert len(ids_of(shown)) == len(AIRCRAFT)
    assert max(np.hypot(*each["velocity"]) for each in shown) < 400
    assert min(each["existence"] for each in shown) >= 0.2


def test_an_aircraft_that_fades_keeps_its_id(filter_type, seed):
    def is_seen(random, target, time):
        return target != 3 or time % 100 < 50

    frames, shown = tracked(site(450, is_seen).scans(seed), filter_type)
    assert len(ids_of(shown)) == len(AIRCRAFT)
    assert all(tracks_on(frames, AIRCRAFT[3], 3_000)[-5:])
    assert max(np.linalg.det(np.array(each["covariance"])[:2, :2]) for each in shown) < 2_000**4


def test_a_stray_plot_starts_no_track(filter_type, seed):
    def strays(random, time):
        return random.uniform(-250_000, 250_000, (int(time % 40 == 20), 2))

    _, shown = tracked(site(400, clutter=[strays]).scans(seed), filter_type)
    assert len(ids_of(shown)) == len(AIRCRAFT)
