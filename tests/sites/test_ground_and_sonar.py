"""The presets for a ground radar and for a passive sonar."""

import numpy as np

from tests.sites.scenes import (
    Site,
    each_filter_and_seed,
    held,
    ids_of,
    straight,
    tracks_on,
)
from tests.support.scenes import track

pytestmark = each_filter_and_seed


def test_a_vehicle_that_stops_and_a_walker_are_tracked_and_a_mast_is_not(filter_type, seed):
    vehicle, walker = straight((500, 500), 10, 90, stops_at=40), straight((-300, 200), 1.6, 10)
    mast = straight((0, -900), 0, 0)
    scans = Site([vehicle, walker, mast], noise=(3, 0.2), period=1, seconds=150).scans(seed)
    config = {"preset": "ground-radar", "filter": {"type": filter_type}}
    frames = track(config | {"sensor": {"noise_std": [3, 0.2]}}, scans)
    for path in (vehicle, walker):
        found = tracks_on(frames, path, 25)
        assert held(found[40:]) > 0.9
        assert len(ids_of(found)) == 1
    assert not any(tracks_on(frames, mast, 25)[-50:])


def test_a_contact_of_many_clicks_is_held_as_it_crosses_a_line_of_noise(filter_type, seed):
    random, scans = np.random.default_rng(seed), []
    contact = {number: 15 + 0.12 * (number - 220) for number in range(220, 340)}
    for number in range(340):
        bearings = [random.normal(22, 0.1), *random.uniform(0, 180, random.poisson(3))]
        if number in contact:
            bearings += random.normal(contact[number], 0.8, random.poisson(20)).tolist()
        scans.append({"time": 2.0 * number, "detections": np.reshape(bearings, (-1, 1))})
    frames = track({"preset": "passive-sonar", "filter": {"type": filter_type}}, scans)
    found = [
        any(abs(each["bearing"] - bearing) < 2 for each in frames[number]["tracks"])
        for number, bearing in contact.items()
    ]
    assert held(found) > 0.9
