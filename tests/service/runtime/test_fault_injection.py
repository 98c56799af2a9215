"""A test that no fault in a server, the network or the store changes any sensor's frames."""

import random
from collections import Counter

import pytest

from tests.support.fleet import Fleet
from tests.support.stores import ClusterStore, SentinelStore, StandaloneStore

# A long run draws its faults at random, with these relative weights.
FAULT_WEIGHTS = {
    Fleet.kill_server: 3,
    Fleet.stop_server: 1,
    Fleet.pause_server: 2,
    Fleet.cut_clients: 4,
    Fleet.cut_store: 4,
    Fleet.lose_primary: 2,
}


@pytest.mark.parametrize("store_type", [StandaloneStore, SentinelStore, ClusterStore])
def test_no_frame_is_lost_duplicated_or_reordered(store_type, tmp_path, pytestconfig):
    rng, is_long = random.Random(store_type.__name__), pytestconfig.getoption("long")
    faults = [Fleet.cut_store, Fleet.lose_primary, Fleet.cut_clients, Fleet.pause_server]
    faults += [Fleet.kill_server] * (store_type is StandaloneStore)
    if is_long:
        faults = rng.choices(list(FAULT_WEIGHTS), list(FAULT_WEIGHTS.values()), k=170)
    filters = "gm-cphd", "pmb", "aco-gmphd"
    with (
        store_type(tmp_path) as store,
        Fleet(tmp_path, store, 2 + is_long, filters, 0.1 if is_long else 0.02) as fleet,
    ):
        for fault in faults:
            fault(fleet, rng)
            fleet.wait_for_progress()
        fleet.finish()
    duplicates = sum(ack["duplicate"] for each in fleet.sensors for ack in each.acks)
    assert duplicates > 0
    counts = dict(Counter(fault.__name__ for fault in faults))
    scans = sum(each.sent for each in fleet.sensors)
    print(f"{store_type.__name__}: {counts}; {scans} scans, {duplicates} stored and sent again")
