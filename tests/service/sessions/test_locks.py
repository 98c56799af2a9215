"""A test of the order that the session locks keep when the store fails."""

import asyncio

from tests.support.processes import async_test
from tracker_service.errors import StoreError
from tracker_service.service.sessions.locks import SessionLocks


@async_test
async def test_no_scan_that_waits_behind_a_failed_one_overtakes_it():
    locks, done = SessionLocks(3), []

    async def scan(number):
        async with locks.hold("a"):
            await asyncio.sleep(0)
            if number == 1:
                raise StoreError("down")
            done.append(number)

    outcomes = await asyncio.gather(*map(scan, range(4)), return_exceptions=True)
    assert [getattr(each, "code", None) for each in outcomes] == [
        None,
        *["store_unavailable"] * 2,
        "overloaded",
    ]
    await scan(4)
    assert done == [0, 4]
