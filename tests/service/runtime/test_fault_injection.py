"""Whatever fails, every sensor's frames are those of an undisturbed run."""

import random
from collections import Counter

import pytest

from tests.support.fleet import Fleet
from tests.support.stores import ClusterStore, SentinelStore, StandaloneStore

# With their weights in a long run.
FAULTS = {
    Fleet.kill_server: 3,
    Fleet.stop_server: 1,
    Fleet.pause_server: 2,
    Fleet.cut_clients: 4,
    Fleet.cut_store: 4,
    Fleet.lose_primary: 2,
}


@pytest.mark.parametrize("kind", [StandaloneStore, SentinelStore, ClusterStore])
def test_no_frame_is_lost_doubled_or_reordered(kind, tmp_path, pytestconfig):
    chance, is_long = random.Random(kind.__name__), pytestconfig.getoption("long")
    faults = [Fleet.cut_store, Fleet.lose_primary, Fleet.cut_clients, Fleet.pause_server]
    faults += [Fleet.kill_server] * (kind is StandaloneStore)
    if is_long:
        faults = chance.choices(list(FAULTS), list(FAULTS.values()), k=170)
    filters = "gm-cphd", "pmb", "aco-gmphd"
    with (
        kind(tmp_path) as store,
        Fleet(tmp_path, store, 2 + is_long, filters, 0.1 if is_long else 0.02) as fleet,
    ):
        for fault in faults:
            fault(fleet, chance)
            fleet.wait_for_progress()
        fleet.finish()
    repeats = sum(ack["duplicate"] for each in fleet.sensors for ack in each.acks)
    assert repeats > 0
    counts = dict(Counter(fault.__name__ for fault in faults))
    scans = sum(each.sent for each in fleet.sensors)
    print(f"{kind.__name__}: {counts}; {scans} scans, {repeats} stored and sent again")
