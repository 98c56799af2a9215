"""Discovery of which Redis is the primary for each key, from Sentinel or from a Cluster."""

import asyncio
from bisect import bisect_left
from typing import NamedTuple

from redis.crc import REDIS_CLUSTER_HASH_SLOTS, key_slot
from redis.exceptions import RedisError

from tracker_service.store.pipeline import REDIS_FAILURES, PipelinedConnection
from tracker_service.store.url import NodeAddress, RedisUrl

# Seconds that one sentinel or Cluster node has to answer before the next is asked. Commands wait
# for discovery after a failure, so this is shorter than their own timeout.
DISCOVERY_TIMEOUT = 1.0


class SlotMap(NamedTuple):
    """The primary of each range of hash slots. Outside a Cluster, one range covers every slot."""

    last_slots: list[int]
    """The last slot of each range, in ascending order."""
    primaries: list[NodeAddress]
    """The primary of each range. One primary may serve several."""

    @classmethod
    def single(cls, address: NodeAddress) -> "SlotMap":
        """Return the map in which one primary holds every key."""
        return cls([REDIS_CLUSTER_HASH_SLOTS], [address])

    def primary(self, key: str) -> NodeAddress:
        """Return the address of the primary that holds this key or channel."""
        if len(self.primaries) == 1:
            return self.primaries[0]
        index = bisect_left(self.last_slots, key_slot(key.encode()))
        # A slot past the last range is unassigned. The last primary will answer with that error.
        return self.primaries[min(index, len(self.primaries) - 1)]


class TopologyDiscovery:
    """A client that asks the sentinels, or a Cluster's nodes, for the current primaries."""

    def __init__(self, url: RedisUrl) -> None:
        self._url = url
        # The nodes that can be asked, beginning with the one that was asked last.
        self._candidates = list(url.seeds)
        self._pipelines: dict[NodeAddress, PipelinedConnection] = {}

    async def discover(self, try_another_first: bool) -> SlotMap:
        """Return the first answer that a node gives, or raise the last of `REDIS_FAILURES`.

        Args:
            try_another_first: Ask the node that gave the previous answer last. It may be cut off
                from the others, and would then repeat an answer that is out of date.
        """
        if self._url.mode == "single":
            return SlotMap.single(self._candidates[0])
        query = self._query_sentinel if self._url.mode == "sentinel" else self._query_cluster_node
        failure: Exception = RedisError()
        for attempt in range(len(self._candidates)):
            if try_another_first or attempt > 0:
                self._candidates.append(self._candidates.pop(0))
            try:
                return await query(self._candidates[0])
            except REDIS_FAILURES as error:
                failure = error
        raise failure

    async def close(self) -> None:
        await asyncio.gather(*(pipeline.close() for pipeline in self._pipelines.values()))

    def _pipeline(self, address: NodeAddress, to_sentinel: bool = False) -> PipelinedConnection:
        if address not in self._pipelines:
            connection = self._url.new_connection(address, to_sentinel)
            self._pipelines[address] = PipelinedConnection(connection, timeout=DISCOVERY_TIMEOUT)
        return self._pipelines[address]

    async def _query_sentinel(self, sentinel: NodeAddress) -> SlotMap:
        """Ask for the primary, and check it with ROLE as Sentinel's client guidelines say."""
        name = self._url.primary_name
        (found,) = await self._pipeline(sentinel, to_sentinel=True).execute(
            ("SENTINEL", "get-master-addr-by-name", name)
        )
        if found is None:
            raise RedisError(f"the sentinels know no primary named {name!r}")
        address = found[0].decode(), int(found[1])
        ((role, *_),) = await self._pipeline(address).execute(("ROLE",))
        if role != b"master":
            raise RedisError("the primary is being replaced")
        return SlotMap.single(address)

    async def _query_cluster_node(self, node: NodeAddress) -> SlotMap:
        """Ask for the slot map, and keep the nodes that it names as candidates for next time."""
        (ranges,) = await self._pipeline(node).execute(("CLUSTER", "SLOTS"))
        if not ranges:
            raise RedisError("the cluster has no slots assigned")
        slot_map = SlotMap([], [])
        known = [node, *self._url.seeds]
        # Each range is its first slot, its last slot, its primary and then its replicas.
        for _, last_slot, *members in sorted(ranges, key=lambda slot_range: slot_range[0]):
            # A node that does not know its own host leaves it empty.
            addresses = [((host or b"").decode() or node[0], port) for host, port, *_ in members]
            slot_map.last_slots.append(last_slot)
            slot_map.primaries.append(addresses[0])
            known += addresses
        kept = [address for address in self._candidates if address in known]
        self._candidates = list(dict.fromkeys(kept + known))
        return slot_map
