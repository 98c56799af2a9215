"""Which Redis is the primary for each key: the only one, Sentinel's choice, or a Cluster's."""

import asyncio
from bisect import bisect_left
from typing import NamedTuple

from redis.crc import REDIS_CLUSTER_HASH_SLOTS, key_slot
from redis.exceptions import RedisError

from tracker_service.store.pipeline import FAILURES, Lane
from tracker_service.store.url import Address, Location

# Seconds for one sentinel or node to answer, before the next is asked.
TIMEOUT = 1.0


class Shards(NamedTuple):
    last_slots: list[int]  # rising
    primaries: list[Address]  # one for each of those

    @classmethod
    def single(cls, address: Address) -> "Shards":
        return cls([REDIS_CLUSTER_HASH_SLOTS], [address])

    def primary(self, key: str) -> Address:
        if len(self.primaries) == 1:
            return self.primaries[0]
        return self.primaries[
            min(bisect_left(self.last_slots, key_slot(key.encode())), len(self.primaries) - 1)
        ]


class Topology:
    def __init__(self, location: Location) -> None:
        self._location, self._informants = location, list(location.seeds)
        self._lanes: dict[Address, Lane] = {}

    async def discover(self, is_in_doubt: bool) -> Shards:
        """Raises one of `FAILURES`. If the last answer `is_in_doubt`, another is asked first."""
        if self._location.kind == "single":
            return Shards.single(self._informants[0])
        ask = self._ask_sentinel if self._location.kind == "sentinel" else self._ask_node
        failure: Exception = RedisError()
        for attempt in range(len(self._informants)):
            if is_in_doubt or attempt:
                self._informants.append(self._informants.pop(0))
            try:
                return await ask(self._informants[0])
            except FAILURES as error:
                failure = error
        raise failure

    async def close(self) -> None:
        await asyncio.gather(*(lane.close() for lane in self._lanes.values()))

    def _lane(self, address: Address, to_sentinel: bool = False) -> Lane:
        if address not in self._lanes:
            connection = self._location.connection(address, to_sentinel)
            self._lanes[address] = Lane(connection, timeout=TIMEOUT)
        return self._lanes[address]

    async def _ask_sentinel(self, sentinel: Address) -> Shards:
        """As Redis's specification for Sentinel clients has it: the answer is checked with ROLE."""
        service = self._location.service
        (found,) = await self._lane(sentinel, True).ask(
            ("SENTINEL", "get-master-addr-by-name", service)
        )
        if found is None:
            raise RedisError(f"the sentinels know no primary named {service!r}")
        address = found[0].decode(), int(found[1])
        ((role, *_),) = await self._lane(address).ask(("ROLE",))
        if role != b"master":
            raise RedisError("the primary is being replaced")
        return Shards.single(address)

    async def _ask_node(self, node: Address) -> Shards:
        (ranges,) = await self._lane(node).ask(("CLUSTER", "SLOTS"))
        if not ranges:
            raise RedisError("the cluster has no slots assigned")
        shards, known = Shards([], []), [node, *self._location.seeds]
        for _, last, *members in sorted(ranges, key=lambda each: each[0]):
            # A node that does not know its own address gives none.
            addresses = [((host or b"").decode() or node[0], port) for host, port, *_ in members]
            shards.last_slots.append(last)
            shards.primaries.append(addresses[0])
            known += addresses
        kept = [each for each in self._informants if each in known]
        self._informants = list(dict.fromkeys(kept + known))
        return shards
